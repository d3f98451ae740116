// Rates with their units. The lab sends them as bare numbers, in its network's unit.

import { amount } from "./dom.js";

const BIT_UNITS = ["bps", "kbps", "Mbps", "Gbps", "Tbps"];
let own = "Mbps";

// A wired network that names no unit counts in Mbps, as it does on the command line.
export function countIn(unit) {
  own = unit ?? "Mbps";
}

export const units = () => (BIT_UNITS.includes(own) ? BIT_UNITS : [own]);

const inUnit = (value, unit) => value * 1000 ** (units().indexOf(own) - units().indexOf(unit));

// The largest unit in which the value is at least 1.
export const unitFor = (value) => (value ? (units().findLast((unit) => inUnit(value, unit) >= 1) ?? units()[0]) : own);

export const rate = (value, digits) => (value ? `${amount(inUnit(value, unitFor(value)), digits)} ${unitFor(value)}` : amount(value));

// A rate × seconds.
export const volume = (value) => rate(value, 3).replace(/ps$|\/s$/, "");

// What was typed, as the lab is to read it. A unit in the text wins over the one that is offered beside it.
export const typedRate = (text, unit) => (BIT_UNITS.includes(unit) && Number.isFinite(Number(text)) ? `${text.trim()} ${unit}` : text);
