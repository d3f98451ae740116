// The panel for one router or link: what can be done to it, and its tables.

import { get, inject } from "./api.js";
import { amount, byId, html, write } from "./dom.js";
import { awakeCapacity, igpState, membersText, sleepState } from "./members.js";
import { impairment, nameOf, toggle, whyDown } from "./parts.js";
import { rate } from "./rates.js";
import { routerTables, table } from "./tables.js";

const REFRESH_MS = 1000;

export class Inspector {
  // `onLink(router, name)` is called when the link to a neighbour is asked for.
  constructor(onLink) {
    Object.assign(this, { onLink, hint: [...byId("subject").children] });
  }

  reset(network) {
    Object.assign(this, { network, part: undefined });
    byId("subject").replaceChildren(...this.hint);
    byId("tables").replaceChildren();
  }

  open(part) {
    const isRouter = part.kind === "router";
    this.part = part;
    this.askedAt = -Infinity;
    this.toggle = html("button", { click: () => inject(toggle(part).event) });
    const title = html("h2", {}, nameOf(part));
    const controls = isRouter ? routerControls(part, this.network) : linkControls(part, this.network);
    const hello = isRouter && this.network.controls.includes("hello");
    const greet = hello ? [html("button", { click: () => inject({ action: "hello", router: part.name }) }, "Send hello")] : [];
    byId("subject").replaceChildren(html("div", { class: "row" }, title, ...greet, this.toggle), ...controls);
    byId("tables").replaceChildren();
    this.refresh();
  }

  refresh() {
    const { part } = this;
    if (!part || byId("inspector").hidden) return;
    const { verb, noun } = toggle(part);
    write(this.toggle, `${verb === "fail" ? "Fail" : "Restore"} ${noun}`);
    this.toggle.className = verb === "fail" ? "danger" : "";
    if (part.kind === "link") {
      const impaired = impairment(part.lanes[0].row);
      write(byId("impairment"), `Impaired: ${impaired}`);
      byId("impairment").parentElement.hidden = !impaired;
    }
    if (part.kind === "link" && this.network.radio) {
      const metres = Math.round(Math.hypot(part.a.x - part.b.x, part.a.y - part.b.y));
      const rows = part.lanes.map(({ row }) => [`${row.from} → ${row.to}`, amount(row.load)]);
      const apart = html("p", { class: "note" }, `${metres} m apart, ${part.lanes[0].row.away ? "out of" : "in"} range`);
      byId("tables").replaceChildren(apart, table(["", "packets/s"], rows));
    } else if (part.kind === "link") {
      const rows = part.lanes.map(({ row }) => [`${row.from} → ${row.to}`, row.asleep ? sleepState(row) : rate(row.load), rate(awakeCapacity(row)), amount(row.power, 3)]);
      const { row } = part.lanes[0];
      const state = whyDown(part) || (this.network.sleep && [membersText(row), igpState(row)].filter(Boolean).join(", "));
      const above = state ? [html("p", { class: !row.up ? "bad" : row.waking_members ? "warn" : "" }, state)] : [];
      byId("tables").replaceChildren(...above, table(["", "load", this.network.sleep ? "can carry" : "capacity", "power"], rows), ...kernelCounters(part.lanes));
    } else if (document.body.classList.contains("past")) {
      byId("tables").replaceChildren(html("p", { class: "note" }, "A router's tables are not recorded."));
    } else if (performance.now() - this.askedAt > REFRESH_MS) {
      this.#askRouter(part);
    }
  }

  async #askRouter(part) {
    this.askedAt = Infinity;
    const linkTo = (name) => html("button", { click: () => this.onLink(part, name), "aria-label": `Link to ${name}` }, name);
    const draw = (router) => routerTables(router, this.network.radio, linkTo);
    const content = await get(`api/router?name=${encodeURIComponent(part.name)}`).then(draw, (error) => [
      html("p", { class: "bad" }, part.up ? error.message : "This router is down, and has lost its tables."),
    ]);
    if (part !== this.part) return;
    this.askedAt = performance.now();
    if (document.body.classList.contains("past")) return;
    // New buttons must not take a click under way, or the focus, from the old ones.
    const tables = byId("tables");
    if (tables.querySelector("button:active")) return;
    const focused = tables.querySelector("button:focus")?.textContent;
    tables.replaceChildren(...content);
    if (focused) ([...tables.querySelectorAll("button")].find((button) => button.textContent === focused) ?? tables).focus({ preventScroll: true });
  }
}

// What the real interfaces of a lab with a data plane have sent, beside the model's load.
function kernelCounters(lanes) {
  const rows = lanes
    .filter(({ row }) => row.kernel)
    .map(({ row }) => [`${row.from} → ${row.to}`, amount(row.load), amount(row.kernel.rate, 3), amount(row.kernel.packets), amount(row.kernel.bytes / 1e6, 3)]);
  return rows.length ? [html("h3", {}, "Real packets"), table(["", "model", "kernel", "packets", "MB"], rows)] : [];
}

function routerControls({ name }, { controls }) {
  if (!controls.includes("pheromone")) return [];
  const field = (placeholder, label, kind) => html("input", { placeholder, "aria-label": label, required: "", autocomplete: "off", ...kind });
  const [to, via] = [field("To", "Destination", { list: "names" }), field("Via", "Neighbour", { list: "names" })];
  const value = field("1/s", "Pheromone value", { type: "number", min: 0, step: "any" });
  const submit = (event) => {
    event.preventDefault();
    inject({ action: "pheromone", router: name, to: to.value, via: via.value, value: Number(value.value) });
  };
  return [html("form", { class: "row", submit }, to, via, value, html("button", {}, "Lay pheromone"))];
}

function linkControls({ a, b }, { radio }) {
  const ends = { a: a.name, b: b.name };
  const field = (label, most) => html("input", { type: "number", min: 0, max: most, step: "any", placeholder: label, "aria-label": label });
  const [delay, loss] = [field("delay ms", 10000), field("loss %", 100)];
  const submit = (event) => {
    event.preventDefault();
    inject({ action: "impair", ...ends, delay_ms: delay.value ? Number(delay.value) : null, loss: loss.value ? loss.value / 100 : null });
  };
  const silently = html("button", { type: "button", class: "danger", click: () => inject({ action: "fail link", ...ends, silent: true }) }, "Fail silently");
  const clear = html("button", { click: () => inject({ action: "impair", ...ends }), "aria-label": "Clear the delay and the loss" }, "Clear");
  // A radio has no carrier to lose, so every failure there is silent.
  const form = html("form", { class: "row", submit }, delay, loss, html("button", {}, "Impair"), ...(radio ? [] : [silently]));
  return [form, html("div", { class: "row" }, html("p", { id: "impairment", class: "warn" }), clear)];
}
