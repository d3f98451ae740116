// The traffic panel: the list of flows, the chosen one's path, and setting and scaling rates.

import { get, inject } from "./api.js";
import { byId, duration, html, pairKey, percent, set, write } from "./dom.js";
import { rate, typedRate, unitFor, units } from "./rates.js";

const MOST_ROWS = 200;
const REFRESH_MS = 700;

const key = (flow) => pairKey(flow.from, flow.to);

export class Flows {
  // `onFollow(flow)` is called when one of its ants is asked for.
  constructor(map, onFollow) {
    Object.assign(this, { map, onFollow, all: [], shown: [], chosen: null, list: byId("flow-list"), fields: byId("add-flow").elements });
    byId("filter").addEventListener("input", () => this.#draw());
    this.list.addEventListener("keydown", (event) => this.#onKey(event));
    // The rows are redrawn as routes change, possibly between a press and its release.
    this.list.addEventListener("pointerdown", (event) => {
      const flow = this.shown[event.target.closest("[role=option]")?.dataset.index];
      if (flow) this.#choose(key(flow) === this.chosen ? null : flow);
    });
    byId("add-flow").addEventListener("input", () => this.#nameButton());
    onSubmit("add-flow", ({ from, to, rate, unit }) => ({ action: "flow set", from, to, rate: typedRate(rate, unit) }));
    onSubmit("scale-flows", ({ factor }) => ({ action: "flow scale", factor: Number(factor) }));
  }

  reset(network) {
    byId("names").replaceChildren(...network.routers.map(({ name }) => html("option", { value: name })));
    this.canFollow = network.controls.includes("follow");
    this.ofPackets = network.packets;
    this.version = undefined;
    this.all = [];
    this.fields.unit.replaceChildren();
    this.#choose(null);
  }

  // The list can be long, so it is fetched only when the view hints that it has changed.
  async refresh(view) {
    const version = [view.route_changes, view.unrouted, view.unreachable, view.converged, view.phase, view.events.at(-1)?.number, view.packets?.sent, view.dataplane?.flows].join();
    if (version === this.version || this.fetching) return;
    this.fetching = true;
    try {
      const flows = await get("api/flows");
      if (!document.body.classList.contains("past")) this.show(flows, version);
    } catch {
      // The banner says so if the lab is gone, and the next view tries again.
    }
    setTimeout(() => (this.fetching = false), REFRESH_MS);
  }

  // Flows of the past have no `version`, so those of the present are fetched again afterwards.
  show(flows, version) {
    // Packets lose and find their paths too often for the rows to follow that.
    this.all = flows.sort((a, b) => (this.ofPackets ? 0 : !b.path - !a.path) || b.rate - a.rate);
    this.version = version;
    // The unit is chosen once, so that it never changes under a number that is being typed.
    if (!this.fields.unit.length) {
      this.fields.unit.append(...units().map((unit) => html("option", {}, unit)));
      this.fields.unit.value = unitFor(flows[Math.floor(flows.length / 2)]?.rate);
    }
    this.#draw();
  }

  #nameButton() {
    const { from, to, send } = this.fields;
    write(send, this.all.some((flow) => flow.from === from.value && flow.to === to.value) ? "Set" : "Add");
  }

  #onKey(event) {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (event.key === "Escape" && !document.body.classList.contains("past")) this.#choose(null);
    if (!step) return;
    event.preventDefault();
    const index = this.shown.findIndex((flow) => key(flow) === this.chosen);
    this.#choose(this.shown[Math.min(Math.max(index + step, 0), this.shown.length - 1)]);
    this.list.querySelector("[aria-selected=true]")?.scrollIntoView({ block: "nearest" });
  }

  #choose(flow) {
    this.chosen = flow ? key(flow) : null;
    [this.route, this.tally] = [html("p"), html("div", { class: "note" })];
    if (flow) {
      const { from, to, unit } = this.fields;
      [from.value, to.value, unit.value] = [flow.from, flow.to, unitFor(flow.rate)];
      const follow = this.canFollow ? [html("button", { class: "changes primary", title: "Launch one ant, and step through its journey", click: () => this.onFollow(flow) }, "Follow")] : [];
      const remove = html("button", { class: "changes", click: () => inject({ action: "flow remove", from: flow.from, to: flow.to }) }, "Remove");
      const close = html("button", { click: () => this.#choose(null), "aria-label": "Hide the path" }, "✕");
      byId("chosen-flow").replaceChildren(html("div", { class: "row" }, html("h2", {}, `${flow.from} → ${flow.to}`), ...follow, remove, close), this.route, this.tally);
    }
    this.#draw();
  }

  #draw() {
    const words = byId("filter").value.toLowerCase().split(/\s+/);
    const matching = this.all.filter((flow) => words.every((word) => `${flow.from} ${flow.to}`.toLowerCase().includes(word)));
    this.shown = matching.slice(0, MOST_ROWS);
    const rows = this.shown.map((flow, index) =>
      html("div", { role: "option", id: `flow-${index}`, "data-index": index, "aria-selected": key(flow) === this.chosen },
        html("span", {}, `${flow.from} → ${flow.to}`),
        html("span", { class: !flow.reachable ? "warn" : flow.path || flow.packets ? "note" : "bad" }, standing(flow)),
        html("span", {}, rate(flow.rate))));
    const more = matching.length - rows.length;
    this.list.replaceChildren(...rows, ...(more ? [html("p", { class: "note" }, `${more} smaller flows: find them by name.`)] : []));
    set(this.list, { "aria-activedescendant": this.list.querySelector("[aria-selected=true]")?.id ?? "" });
    const flow = this.all.find((other) => key(other) === this.chosen);
    byId("chosen-flow").hidden = !flow;
    if (flow) write(this.route, flow.path?.join(" → ") ?? whyNoPath(flow));
    this.tally.hidden = !flow?.packets;
    if (flow?.packets) {
      const { delivered, sent, mean_delay: mean, median_delay: median, jitter } = flow.packets;
      write(this.tally, `${delivered} of ${sent} delivered · mean delay ${duration(mean)} · median ${duration(median)} · jitter ${duration(jitter)}`);
    }
    this.#nameButton();
    this.map.showPath(flow?.path ?? []);
  }
}

const hops = (count) => `${count} hop${count === 1 ? "" : "s"}`;

function standing({ path, packets, reachable, measured }) {
  if (!packets) return path ? hops(path.length - 1) + (measured ? " · real" : "") : reachable ? "unrouted" : "unreachable";
  if (!packets.sent) return "nothing sent yet";
  return `${path ? hops(path.length - 1) : reachable ? "between paths" : "unreachable"} · ${percent(packets.delivery_ratio)}`;
}

function whyNoPath({ packets, reachable }) {
  if (!reachable) return "No route is possible.";
  return packets ? "Waiting for a packet to show the path." : "Looking for a route.";
}

function onSubmit(id, makeEvent) {
  byId(id).addEventListener("submit", (event) => {
    event.preventDefault();
    inject(makeEvent(Object.fromEntries(new FormData(event.target))));
  });
}
