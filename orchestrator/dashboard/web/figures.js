// The text that follows each view: the header, the headline figures and the log.

import { amount, byId, duration, html, pairKey, percent, protocolName, write } from "./dom.js";
import { awakeCapacity } from "./members.js";
import { volume } from "./rates.js";

// For each reason why the page may be out of date: the state, and the banner.
const TROUBLES = {
  stopped: ["■ stopped", "The lab was stopped. This is its last state, until a new lab starts at this address."],
  silent: ["! no answer", "Lost the lab. Reconnecting…"],
  token: ["! no access", "The lab has a new token. Open the address that `antlab list` shows."],
  broker: ["! no broker", "The lab has lost its broker, and is reconnecting. This is the last that it heard."],
};
let lastEvent, trouble;

export function showTrouble(reason) {
  trouble = TROUBLES[reason];
  write(byId("banner"), trouble?.[1] ?? "");
  byId("banner").hidden = !trouble;
  document.body.classList.toggle("lost", Boolean(trouble));
}

export function showFigures(view) {
  const [state, tone] = trouble ? [trouble[0], "bad"] : describe(view);
  const texts = {
    about: `${view.network} · ${protocolName(view)} · ${view.routers.length} routers · ${view.flows} flows`,
    state,
    saving: share(view.saving, 1),
    "igp-saving": share(view.igp_saving, 1),
    optics: `${share(opticsSaving(view, "off"), 2)} saved with them off · ${share(opticsSaving(view, "on"), 2)} with them on`,
    gap: view.unrouted ? "without the unrouted flows" : view.gap === null ? "" : `${(100 * Math.abs(view.gap)).toFixed(1)}% ${view.gap < -1e-9 ? "BELOW" : "above"} the lower bound`,
    power: `${amount(view.power)} ${view.power_unit ?? ""}`.trim(),
    spf: `spf ${amount(view.spf_power)}`,
    igp: view.phase === "joining" ? "" : `igp ${amount(view.igp_power)}`,
    unrouted: String(view.unrouted),
    unreachable: String(view.unreachable),
    ...sleepingDirections(view),
    ...(view.equipment && equipmentTexts(view)),
    changes: String(view.route_changes),
    rounds: view.rounds.toFixed(1),
    recovery: view.last_recovery === null ? "–" : roughly(view.last_recovery),
    "recovery-loss": lossText(view),
    pause: view.paused ? "Resume" : "Pause",
    ...(view.sleep && sleepTexts(view.sleep)),
    ...(view.igp && { "igp-state": igpText(view) }),
    overstated: overstatedText(view),
    parameters: (view.changed_parameters ?? []).map((name) => `${name}=${view.parameters[name] ?? "none"}`).join(", "),
    limits: (view.limits ?? []).map(limitText).join(" · "),
    ...(view.series && { series: seriesText(view.series) }),
    ...(view.packets && packetTexts(view.packets)),
    ...(view.radio && radioTexts(view)),
  };
  for (const [id, text] of Object.entries(texts)) write(byId(id), text);
  byId("state").dataset.tone = tone;
  byId("unrouted").className = view.unrouted ? "bad" : "";
  byId("unreachable").className = view.unreachable ? "warn" : "";
  byId("optics").parentElement.hidden = !(view.asleep || view.sleep?.members_asleep) || view.saving_optics_off === null;
  for (const id of ["overstated", "parameters"]) byId(id).parentElement.hidden = !texts[id];
  byId("clock-control").hidden = !(view.clock || view.sleep);
  byId("limits").parentElement.hidden = !view.limits;
  byId("limits").classList.toggle("bad", Boolean(view.limits?.some((row) => !row.met)));
  byId("series").parentElement.hidden = !view.series;
  byId("key-members").hidden = !view.sleep || view.sleep.members === view.sleep.links;
  byId("about").title = texts.about;
  document.title = `${view.network} · antlab`;
  showChoice(byId("speed"), view.round_interval, `${view.round_interval} s a round`);
  showChoice(byId("clock-speed"), view.clock_speed ?? 1, `${view.clock_speed} times`);
  showEvents(view.events);
}

// Under a controller one direction of a link may sleep alone, which a count of links would hide.
function sleepingDirections({ links, asleep }) {
  const sleeping = new Set(links.filter((row) => row.asleep).map((row) => pairKey(row.from, row.to)));
  const whole = links.filter((row) => row.asleep && sleeping.has(pairKey(row.to, row.from))).length / 2;
  return { asleep: `${asleep} of ${links.length} directions`, "asleep-links": `${whole} whole links, ${asleep - 2 * whole} one way` };
}

function equipmentTexts(view) {
  const working = view.links.filter((row) => row.up);
  const sleeping = new Set(working.filter((row) => row.asleep).map((row) => pairKey(row.from, row.to)));
  // Each direction of a link stands for the ports at its start, and those sleep only if both directions do.
  const asleep = (row) => ("awake_members" in row ? row.members - row.awake_members - row.waking_members : row.members * (row.asleep && sleeping.has(pairKey(row.to, row.from))));
  const sum = (count) => working.reduce((total, row) => total + count(row), 0);
  const load = (row) => row.load / (awakeCapacity(row) || Infinity);
  const fullest = working.reduce((worst, row) => (load(row) > (worst ? load(worst) : 0) ? row : worst), null);
  const saved = view.igp_saving === null ? null : view.igp_power - view.power;
  return {
    watts: saved === null ? "–" : `${amount(Math.round(saved))} W`,
    "watts-share": `${share(view.igp_saving, 1)} of ${view.igp_power === null ? "an overload" : `${amount(view.igp_power)} W`}`,
    ports: String(sum(asleep)),
    "ports-of": `of ${sum((row) => row.members)}`,
    "worst-load": fullest ? percent(load(fullest)) : "–",
    "worst-link": fullest ? `${fullest.from} → ${fullest.to}` : "",
    clock: view.series ? view.series.end.split(" ").at(-1).slice(0, 5) : `${(view.clock ?? view).seconds.toFixed(0)} s`,
    date: view.series?.midnight ? view.series.end.split(" ")[0] : "",
  };
}

function lossText({ last_recovery_loss: loss = null, last_recovery_loss_seconds: seconds }) {
  return loss === null ? "" : `${seconds === null ? "≥ " : ""}${volume(loss)} lost`;
}

// The report's own savings are against spf. Where the IGP routes, those that are shown are against igp.
const opticsSaving = (view, state) => (view.igp && view.igp_saving !== null ? 1 - view[`power_optics_${state}`] / view.igp_power : view[`saving_optics_${state}`]);

function igpText({ igp, routers }) {
  const gone = routers.filter((router) => router.up && !router.agent).length;
  return [igp.converging ? "following a change" : "settled", igp.drained && `${igp.drained} drained`, gone && `${gone} with no agent`].filter(Boolean).join(" · ");
}

function overstatedText({ clock, sleep, series, igp }) {
  if (!(clock?.fastest > 1 && (sleep || series))) return "";
  if (igp) return "Loss is overstated, as messages keep their pace";
  const steps = clock.outrun_steps;
  return `Loss is overstated ${steps ? `because the clock outran the ants at ${steps} step${steps > 1 ? "s" : ""}` : "when the clock outruns the ants"}`;
}

function sleepTexts(sleep) {
  const members = [sleep.members > sleep.links && `${sleep.members_asleep}/${sleep.members} members`, sleep.members_waking && `${sleep.members_waking} waking`];
  const lost = sleep.throughput_lost ? `${amount(100 * sleep.throughput_lost, 2)}% of the traffic lost` : "no traffic lost";
  return {
    "links-asleep": `${sleep.links_asleep} of ${sleep.links} links`,
    "members-asleep": members.filter(Boolean).join(", "),
    "sleep-changes": `${sleep.changes} · ${lost}`,
  };
}

function limitText({ limit, value, measured, met }) {
  const texts = {
    max_utilisation: `load ${percent(measured)}, limit ${amount(100 * value)}%`,
    max_stretch: `stretch ${amount(measured, 3)}, limit ${amount(value)}`,
    max_added_delay: `added delay ${amount(measured, 3)} ms, limit ${amount(value)} ms`,
    protect: met ? "protected" : `${measured} unprotected`,
  };
  return `${met ? "✓" : "!"} ${texts[limit]}`;
}

const seriesText = (series) =>
  `to ${series.end}: ${share(series.saving, 2)} of the energy saved${series.asleep_share ? ` · ${percent(series.asleep_share)} of port-hours asleep` : ""}`;

function packetTexts(packets) {
  const drops = Object.entries(packets.drops).sort((a, b) => b[1] - a[1]);
  return {
    delivery: percent(packets.delivery_ratio),
    sent: `${packets.delivered} of ${packets.sent} packets`,
    delay: duration(packets.mean_delay),
    p99: `median ${duration(packets.median_delay)}\np99 ${duration(packets.p99_delay)}`,
    jitter: duration(packets.jitter),
    overhead: packets.overhead === null ? "–" : amount(packets.overhead, 3),
    "in-flight": String(packets.in_flight),
    dropped: String(packets.dropped),
    drops: drops.map(([cause, count]) => `${count} ${cause.replaceAll("_", " ")}`).join(" · ") || "none",
  };
}

function radioTexts({ radio, flows, unrouted, unreachable }) {
  return {
    channel: `${radio.frames} frames · ${radio.retries} retries · ${radio.collisions} collisions`,
    paths: `${flows - unrouted - unreachable} on a path · ${unrouted} between paths · ${unreachable} unreachable`,
  };
}

function describe(view) {
  if (view.phase === "joining") return [`… ${view.routers.filter((router) => router.agent ?? router.up).length} routers connected`, "warn"];
  if (view.phase === "routing") return ["… setting up paths", "warn"];
  // Moving nodes break routes all the time, so such a lab neither heals nor converges.
  if (view.radio) return view.paused ? ["‖ proactive ants paused", "warn"] : ["✓ on the air", "good"];
  if (view.unrouted) return ["! healing", "bad"];
  if (view.paused) return ["‖ paused", "warn"];
  if (view.sleep?.members_waking) return ["… waking ports", "warn"];
  if (view.power === null) return [view.converged ? "! converged, overloaded" : "! overloaded", "bad"];
  if (view.igp?.converging) return ["… the IGP is converging", "warn"];
  if (view.sleep?.waiting) return ["… waiting on a port's timer", "warn"];
  if (view.converged && view.limits?.some((row) => !row.met)) return ["! converged, a limit is not met", "bad"];
  return view.converged ? ["✓ converged", "good"] : [view.rounds ? "… searching" : "… settling", "warn"];
}

// Rounding first keeps a tiny loss from showing as -0.0%.
const share = (value, digits) => (value === null ? "–" : `${Number((100 * value).toFixed(digits)).toFixed(digits)}%`);

const roughly = (seconds) => (seconds < 1 ? `${Math.round(1000 * seconds)} ms` : `${seconds.toFixed(1)} s`);

// `label` is for a value that the menu does not offer.
function showChoice(select, value, label) {
  if (select.dataset.known === String(value)) return;
  if (![...select.options].some((option) => Number(option.value) === value)) select.append(html("option", { value }, label));
  select.value = select.dataset.known = String(value);
}

function showEvents(events) {
  const newest = JSON.stringify(events.at(-1) ?? null);
  if (newest === lastEvent) return;
  lastEvent = newest;
  const line = (event) => html("li", { class: event.kind }, html("time", {}, `${event.seconds.toFixed(1)} s`), html("span", {}, event.text));
  byId("event-list").replaceChildren(...events.toReversed().map(line));
}
