// A router, link or fibre in words: the state that it is in, and what a click does to it.

import { whyFrozen } from "./api.js";
import { amount, duration } from "./dom.js";
import { awakeCapacity, igpState, isBundle, isOverloaded, membersText, sleepState } from "./members.js";
import { rate } from "./rates.js";
import { replay } from "./recorded.js";

export const nameOf = (part) => part.name ?? `${part.a.name} – ${part.b.name}`;

const cutFibres = (part) => (part.kind === "link" && part.lit?.filter((fibre) => fibre.failed)) || [];

// The `event` that fails a part or brings it back, with the `verb` and the `noun` for it.
// A link that fell with a fibre comes back only with that fibre.
export function toggle(part) {
  if (part.kind === "router") {
    const verb = part.up && part.agent !== false ? "fail" : "restore";
    return { verb, noun: "router", event: { action: `${verb} node`, router: part.name } };
  }
  const { kind, failed, a, b } = cutFibres(part)[0] ?? part;
  const verb = failed ? "restore" : "fail";
  return { verb, noun: kind === "fiber" ? "fibre" : kind, event: { action: `${verb} ${kind}`, a: a.name, b: b.name } };
}

// A link is there to be broken, and a router to be looked into. Shift asks for the other. A fibre has no panel.
export const opensPanel = (part, shifted) => part.kind !== "fiber" && (Boolean(replay) || (part.kind === "link") === shifted);

// The delay and the loss that `impair` has set, or "".
export const impairment = (row) =>
  ["delay_ms" in row && `delay ${duration(row.delay_ms / 1000)}`, "loss" in row && `loss ${amount(100 * row.loss, 3)}%`].filter(Boolean).join(", ");

// Why a link carries nothing, or "" if it works.
export function whyDown(link) {
  const { row } = link.lanes[0];
  if (row.up) return "";
  const [cut, dead] = [cutFibres(link), [link.a, link.b].filter((router) => !router.up)];
  const members = row.members > 1 ? `, all ${row.members} members` : "";
  if (cut.length) return `Down${members}, with the cut fibre ${cut.map(nameOf).join(" and ")}`;
  if (link.failed) return `Failed${members}`;
  if (dead.length) return `Down${members}, with the router ${dead.map(nameOf).join(" and ")}`;
  return row.away ? "Out of range" : "Down: it loses every frame";
}

export const routerState = ({ up, asleep, agent }) => (!up ? "down" : asleep ? "asleep" : agent === false ? "up, but its agent is gone" : "up");

export function tipText(part, onRadio) {
  const state = part.kind === "link" ? linkLines(part, onRadio) : part.kind === "fiber" ? fibreLines(part) : [`${part.name}: ${routerState(part)}`];
  return [...state, ...clickLines(part)].filter(Boolean).join("\n");
}

function linkLines(link, onRadio) {
  const { row } = link.lanes[0];
  if (!row.up) return [`Link ${nameOf(link)}`, whyDown(link), impairment(row)];
  const lanes = link.lanes.map(({ row }) => `${row.from} → ${row.to}: ${onRadio ? rate(row.load) : row.asleep ? sleepState(row) : loadText(row)}`);
  return [...lanes, isBundle(row) && membersText(row), impairment(row)];
}

const loadText = (row) =>
  `load ${rate(row.load)}${row.capacity ? ` of ${rate(awakeCapacity(row))}` : ""}, ${isOverloaded(row) ? "overloaded" : `power ${amount(row.power, 3)}`}${igpState(row) && `, ${igpState(row)}`}`;

const fibreLines = (fibre) => [
  `Fibre ${nameOf(fibre)}: ${fibre.failed ? "cut" : "whole"}`,
  `${fibre.failed ? "Links that fell with it" : "Links on it"}: ${fibre.lit.map(nameOf).join(", ") || "none"}`,
];

function clickLines(part) {
  const { verb, noun } = toggle(part);
  const change = `${verb} ${noun === "fibre" && part.kind === "link" ? `the fibre ${nameOf(cutFibres(part)[0])}` : `the ${noun}`}`;
  const line = (click, shifted) => (opensPanel(part, shifted) ? `${click} for its panel` : whyFrozen() || `${click} to ${change}`);
  if (part.kind === "fiber") return [line("Click", false)];
  return [line("Click", false), replay ? whyFrozen() : line("Shift-click", true)];
}
