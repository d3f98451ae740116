// The panel for one router or link: what can be done to it, and its tables.

import { get, inject } from "./api.js";
import { amount, byId, html } from "./dom.js";

const REFRESH_MS = 1000;
const MOST_ROWS = 150;

export function toggleEvent(part) {
  if (part.kind === "router") return { action: part.up ? "fail node" : "restore node", router: part.name };
  return { action: part.failed ? "restore link" : "fail link", a: part.a.name, b: part.b.name };
}

export class Inspector {
  open(part) {
    const isRouter = part.kind === "router";
    this.part = part;
    this.askedAt = -Infinity;
    this.toggle = html("button", { click: () => inject(toggleEvent(part)) });
    const title = html("h2", {}, isRouter ? part.name : `${part.a.name} – ${part.b.name}`);
    byId("subject").replaceChildren(html("div", { class: "row" }, title, this.toggle), ...(isRouter ? [] : linkControls(part)));
    byId("tables").replaceChildren();
    this.refresh();
  }

  refresh() {
    const { part } = this;
    if (!part || byId("inspector").hidden) return;
    const failing = toggleEvent(part).action.startsWith("fail");
    this.toggle.textContent = `${failing ? "Fail" : "Restore"} ${part.kind}`;
    this.toggle.className = failing ? "danger" : "";
    if (part.kind === "link") {
      const rows = part.lanes.map(({ row }) => [`${row.from} → ${row.to}`, amount(row.load), amount(row.capacity), amount(row.power, 3)]);
      byId("tables").replaceChildren(table(["", "load", "capacity", "power"], rows));
    } else if (performance.now() - this.askedAt > REFRESH_MS) {
      this.#askRouter(part);
    }
  }

  async #askRouter(part) {
    this.askedAt = Infinity;
    const content = await get(`api/router?name=${encodeURIComponent(part.name)}`).then(routerTables, (error) => [
      html("p", { class: "bad" }, part.up ? error.message : "This router is down, and has lost its tables."),
    ]);
    if (part !== this.part) return;
    this.askedAt = performance.now();
    byId("tables").replaceChildren(...content);
  }
}

function linkControls({ a, b }) {
  const ends = { a: a.name, b: b.name };
  const field = (label, most) => html("input", { type: "number", min: 0, max: most, step: "any", placeholder: label, "aria-label": label });
  const [delay, loss] = [field("ms", 10000), field("loss %", 100)];
  const submit = (event) => {
    event.preventDefault();
    inject({ action: "impair", ...ends, delay_ms: delay.value ? Number(delay.value) : null, loss: loss.value ? loss.value / 100 : null });
  };
  const silently = html("button", { type: "button", class: "danger", click: () => inject({ action: "fail link", ...ends, silent: true }) }, "Fail silently");
  return [html("form", { class: "row", submit }, delay, loss, html("button", {}, "Impair"), silently)];
}

function routerTables(router) {
  const names = router.neighbours.map((link) => link.name);
  const links = router.neighbours.map((link) => [link.name, link.up ? "up" : "down", link.flows, amount(link.load), amount(link.power, 3)]);
  const byNeighbour = (title, meaning, rows, label, format, pick) => {
    if (!rows.length) return [];
    const cells = (row) => {
      const best = pick(...Object.values(row.via).filter((value) => value !== null));
      return names.map((name) => (name in row.via ? html("td", { class: row.via[name] === best ? "best" : "" }, format(row.via[name])) : "–"));
    };
    const more = rows.length > MOST_ROWS ? ` The first ${MOST_ROWS} of ${rows.length}.` : "";
    const body = rows.slice(0, MOST_ROWS).map((row) => [label(row), ...cells(row)]);
    return [html("h3", {}, title), html("p", { class: "note" }, meaning + more), table(["", ...names], body)];
  };
  return [
    table(["neighbour", "state", "flows", "load", "power"], links),
    ...byNeighbour("Pheromone", "Each neighbour's price for a unit of traffic.", router.pheromone, (row) => row.to, (price) => amount(price, 2), Math.min),
    ...byNeighbour("Goodness", "How much a flow's ants like each next hop.", router.goodness, (row) => `${row.from} → ${row.to}`, (share) => share.toFixed(2), Math.max),
  ];
}

function table(headings, rows) {
  const cell = (value) => (value instanceof Node ? value : html("td", {}, String(value)));
  return html("table", {},
    html("thead", {}, html("tr", {}, ...headings.map((text) => html("th", { scope: "col", title: text }, text)))),
    html("tbody", {}, ...rows.map(([head, ...rest]) => html("tr", {}, html("th", { scope: "row", title: head }, head), ...rest.map(cell)))));
}
