// One followed ant, hop by hop: a panel that explains each step, and its trail on the map.

import { post, toast } from "./api.js";
import { amount, byId, html, set, svg, write } from "./dom.js";
import { table } from "./tables.js";

const SCORE_PIXELS = 70;

const number = (value) => (value === null || value === undefined ? "–" : amount(value, 3));
const capital = (text) => text[0].toUpperCase() + text.slice(1);

export class Journey {
  constructor(map) {
    Object.assign(this, { map, journey: null, step: 0, layer: svg("g", { id: "trail" }) });
    byId("ant-back").addEventListener("click", () => this.#go(this.step - 1));
    byId("ant-next").addEventListener("click", () => this.#go(this.step + 1));
    byId("ant-again").addEventListener("click", () => this.launch(this.journey));
    map.overlays.push(this);
  }

  // True once the ant is back. The journey is over by then, and the steps retell it.
  async launch({ from, to }) {
    try {
      this.journey = await post("api/follow", { from, to });
    } catch (error) {
      toast(error.message, true);
      return false;
    }
    byId("tab-ant").hidden = false;
    write(byId("ant-title"), `${capital(this.journey.legend?.ant ?? "ant")} of ${from} → ${to}`);
    this.#go(0);
    return true;
  }

  reset() {
    this.journey = null;
    byId("tab-ant").hidden = true;
  }

  // The trail is on the map only while its panel is open.
  place() {
    const open = this.journey && !byId("ant").hidden;
    this.map.element.classList.toggle("following", Boolean(open));
    this.layer.replaceChildren(...(open ? this.#trail() : []));
  }

  #go(step) {
    const { hops } = this.journey;
    this.step = Math.min(Math.max(step, 0), hops.length);
    const hop = hops[this.step];
    write(byId("ant-step"), hop ? `Hop ${this.step + 1} of ${hops.length}` : "The outcome");
    set(byId("ant-back"), { "aria-disabled": this.step === 0 });
    set(byId("ant-next"), { "aria-disabled": !hop });
    byId("ant-story").replaceChildren(...(!hop ? this.#outcome() : hop.direction === "out" ? this.#choosing(hop) : this.#returning(hop)));
    this.place();
  }

  #choosing(hop) {
    const cell = (row, text, kind = "") => html("td", { class: `${kind} ${row.neighbour === hop.to ? "best" : ""}` }, text);
    const rows = hop.choices.map((row) => [row.neighbour, cell(row, number(row.score)), cell(row, row.note, "note")]);
    return [
      html("h3", {}, `Out: ${hop.from} → ${hop.to}`),
      html("p", {}, hop.why),
      table(["neighbour", "score", ""], rows),
      html("p", { class: "note" }, `A score is ${this.journey.legend.score}.`),
    ];
  }

  #returning(hop) {
    const { legend } = this.journey;
    const { before = {}, after = {} } = hop.entries ?? {};
    const names = Object.keys({ ...before, ...after });
    const changed = (name) => before[name] !== after[name];
    const rows = names.map((name) => [name, number(before[name]), html("td", { class: changed(name) ? "best" : "" }, number(after[name]))]);
    const effect = !names.length ? "" : names.some(changed) ? `It changes the ${legend.table} at ${hop.to}.` : `The ${legend.table} at ${hop.to} stays as it is.`;
    return [
      html("h3", {}, `Home: ${hop.from} → ${hop.to}`),
      html("p", {}, hop.entries ? `${capital(legend.cost)} from ${hop.to} to ${hop.from}: ${amount(hop.cost, 3)}. ${effect}` : "It did not arrive."),
      ...(rows.length ? [table(["neighbour", "before", "after"], rows)] : []),
      ...(legend.home ? [html("p", { class: "note" }, legend.home)] : []),
    ];
  }

  #outcome() {
    const { outcome, reason, path_before: before, path_after: after } = this.journey;
    const path = (name, routers) => html("p", {}, html("span", { class: "note" }, `${name} `), routers.join(" → "));
    const paths = !before ? [] : String(before) === String(after) ? [path("Path", before)] : [path("Before", before), path("After", after)];
    return [html("h3", {}, capital(outcome)), html("p", {}, reason), ...paths];
  }

  #trail() {
    const { hops, from, path_before: before, path_after: after } = this.journey;
    const at = (name) => this.map.routers.get(name);
    const hop = hops[this.step];
    const path = (hop ? before : after) ?? [];
    const line = (one, look) => svg("line", { class: `${one.direction} ${look}`, "data-from": one.from, "data-to": one.to, ...beside(at(one.from), at(one.to)) });
    const here = at(hop?.from ?? hops.at(-1)?.to ?? from);
    const scores = (hop?.choices ?? []).filter((row) => row.score !== null).map((row) => {
      const there = at(row.neighbour);
      const share = Math.min(SCORE_PIXELS / Math.hypot(there.px - here.px, there.py - here.py), 0.6);
      const [x, y] = [here.px + (there.px - here.px) * share, here.py + (there.py - here.py) * share];
      return svg("text", { class: row.neighbour === hop.to ? "score taken" : "score", x, y, "text-anchor": "middle", "dominant-baseline": "central" }, number(row.score));
    });
    return [
      svg("polyline", { class: "flow", points: path.map(at).map(({ px, py }) => `${px},${py}`).join(" ") }),
      ...hops.slice(0, this.step).map((one) => line(one, "walked")),
      ...(hop ? [line(hop, "next")] : []),
      svg("circle", { class: "ant", cx: here.px, cy: here.py, r: 9 }),
      ...scores,
    ];
  }
}

// Keeping right, so that the way out and the way home both show.
function beside(a, b) {
  const right = 3 / (Math.hypot(b.px - a.px, b.py - a.py) || 1);
  const [x, y] = [(a.py - b.py) * right, (b.px - a.px) * right];
  return { x1: a.px + x, y1: a.py + y, x2: b.px + x, y2: b.py + y };
}
