// A router's tables, for each kind of protocol.

import { amount, html } from "./dom.js";
import { shortMembers, sleepState } from "./members.js";
import { rate } from "./rates.js";

const MOST_ROWS = 150;
const MOST_WAYS = 3;

// `linkTo(name)` makes the control that opens the link to a neighbour.
export function routerTables(router, onRadio, linkTo) {
  if (router.guard?.ports) return guardTables(router);
  if (!("held_packets" in router)) return [wiredLinks(router), ...flowTables(router)];
  const neighbours = onRadio
    ? [html("h3", {}, `${router.neighbours.length} neighbours heard`), html("div", { class: "chips" }, ...router.neighbours.map((link) => link.name).sort(byName).map(linkTo))]
    : [wiredLinks(router)];
  return [html("p", { class: "note" }, `Packets waiting for a route: ${router.held_packets}`), ...neighbours, ...packetTables(router)];
}

const byName = new Intl.Collator("en", { numeric: true }).compare;

const members = (link) => (link.members > 1 && link.awake_members < link.members ? ` ${shortMembers(link)}` : "");
const state = (link) => (link.asleep ? sleepState(link) : link.up ? "up" : "down") + members(link);

function guardTables({ neighbours, guard }) {
  const lines = [
    guard.last_stage && `${guard.stage} of the plan's ${guard.last_stage} links are off${guard.stage < guard.last_stage ? `. Towards the next: ${guard.step}` : ""}.`,
    guard.alarms && `Alarm ${guard.alarms}: ${guard.last_alarm}.`,
  ];
  const links = neighbours.map((link, i) => [link.name, state(link), guard.ports[i].wanted, rate(link.load), guard.ports[i].cost]);
  return [
    ...(guard.faults ? [html("p", { class: "bad" }, `Faults: ${guard.faults}`)] : []),
    ...lines.filter(Boolean).map((line) => html("p", { class: "note" }, line)),
    table(["neighbour", "state", "wants", "load", "cost"], links),
    ...section("Reasons", "Why each port last changed.", ["neighbour", ""], guard.ports.filter((port) => port.reason),
      (port) => [port.neighbour, html("td", { class: "words" }, port.reason)]),
  ];
}

function wiredLinks(router) {
  const links = router.neighbours.map((link) => [link.name, state(link), link.flows, rate(link.load), amount(link.power, 3)]);
  return table(["neighbour", "state", "flows", "load", "power"], links);
}

function flowTables(router) {
  const names = router.neighbours.map((link) => link.name);
  const byNeighbour = (label, format, pick) => (row) => {
    const best = pick(...Object.values(row.via).filter((value) => value !== null));
    return [label(row), ...names.map((name) => (name in row.via ? html("td", { class: row.via[name] === best ? "best" : "" }, format(row.via[name])) : "–"))];
  };
  const limit = router.rule_limit ? ` The table holds ${router.rule_limit}.` : "";
  return [
    ...section("Rules", `The first that matches decides.${limit}`, ["source", "destination", "next hop"], router.rules ?? [], (rule) => rule),
    ...section("Goodness", "How much a flow's ants like each next hop.", ["", ...names], router.goodness,
      byNeighbour((row) => `${row.from} → ${row.to}`, (share) => share.toFixed(2), Math.max), "by-neighbour"),
    ...section("Pheromone", "Each neighbour's price for a unit of traffic.", ["", ...names], router.pheromone,
      byNeighbour((row) => row.to, (price) => amount(price, 2), Math.min), "by-neighbour"),
  ];
}

// A node has too many neighbours for a column each, so a row names the best.
function packetTables(router) {
  const inOrder = (rows = []) => rows.toSorted((a, b) => byName(a.to, b.to));
  const sequence = router.distances?.some((row) => "sequence" in row) ? ["sequence"] : [];
  return [
    ...section("Pheromone", "The best next hops, in 1/s: more is better. Data follows regular pheromone; virtual only guides ants.",
      ["to", "regular", "virtual"], inOrder(router.pheromone), (row) => [row.to, ways(row.via), ways(row.virtual)], "ways"),
    ...section("Routes", "The next hop to each destination.", ["to", "via", "hops", ...sequence], inOrder(router.distances),
      (row) => [row.to, row.via, row.hops, ...sequence.map((key) => row[key] ?? "–")]),
  ];
}

function ways(values = {}) {
  const ranked = Object.entries(values).sort((a, b) => b[1] - a[1]);
  const words = ranked.map(([name, value]) => `${name} ${amount(value, 3)}`);
  const shown = ranked.slice(0, MOST_WAYS).flatMap(([name, value]) => [html("span", {}, html("b", {}, name), ` ${amount(value, 3)}`), " "]);
  return html("td", { title: words.join(", ") }, ...shown, words.length > MOST_WAYS ? `+${words.length - MOST_WAYS}` : words.length ? "" : "–");
}

function section(title, meaning, headings, rows, cells, kind = "") {
  if (!rows.length) return [];
  const more = rows.length > MOST_ROWS ? ` The first ${MOST_ROWS} of ${rows.length}.` : "";
  return [html("h3", {}, title), html("p", { class: "note" }, meaning + more), table(headings, rows.slice(0, MOST_ROWS).map(cells), kind)];
}

export function table(headings, rows, kind = "") {
  const cell = (value) => (value instanceof Node ? value : html("td", {}, String(value)));
  return html("table", { class: kind },
    html("thead", {}, html("tr", {}, ...headings.map((text) => html("th", { scope: "col", title: text }, text)))),
    html("tbody", {}, ...rows.map(([head, ...rest]) => html("tr", {}, html("th", { scope: "row", title: head }, head), ...rest.map(cell)))));
}
