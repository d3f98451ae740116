// The network. Each link is two lanes, one for each direction, as wide as their load.
// On a mobile network only the links that matter just now are drawn so, and the rest are left to `Air`.

import { Air } from "./air.js";
import { Camera } from "./camera.js";
import { ramp } from "./colour.js";
import { byId, pairKey, set, svg, write } from "./dom.js";
import { Fibres } from "./fibres.js";
import { placeLabels } from "./labels.js";
import { isBundle, isOverloaded, membersText, shortMembers, sleepState } from "./members.js";
import { Motion } from "./motion.js";
import { nearestPart } from "./nearest.js";
import { impairment, nameOf, routerState, tipText } from "./parts.js";
import { Peaks, widestLane } from "./scales.js";

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const SHORTEST_COUNTED = 44;
const cross = (size) => svg("path", { class: "cross", d: `M${-size} ${-size}L${size} ${size}M${-size} ${size}L${size} ${-size}` });

export class NetworkMap {
  // `onAct(part, shifted)` is called for a click or Enter on a router or a link.
  constructor(element, onAct) {
    Object.assign(this, { element, onAct, routers: new Map(), links: [], lanes: new Map(), path: [] });
    // Each has a `layer` that lies on the map, and is told to `place` it whenever the routers move.
    this.overlays = [];
    this.camera = new Camera(element, () => this.#place());
    for (const type of ["pointermove", "pointerover"]) element.addEventListener(type, (event) => this.#point(this.#partAt(event)));
    element.addEventListener("pointerleave", () => this.#point());
    element.addEventListener("click", (event) => this.#onClick(event));
  }

  build(network) {
    this.routers = new Map(network.routers.map((router) => [router.name, this.#makeRouter(router)]));
    this.lanes.clear();
    this.links = network.links.map(([a, b]) => this.#makeLink(this.routers.get(a), this.routers.get(b)));
    for (const { from, to } of this.lanes.values()) from.neighbours.push(to);
    this.chosen = undefined;
    this.#point();
    this.path = [];
    this.air = network.radio && new Air(byId("air"), this.camera, network.radio);
    this.optical = network.optical && new Fibres(network.optical, this.camera, (fibre) => this.#interactive(fibre));
    this.optical?.join(this.links);
    this.motion = new Motion(this.camera, () => this.#place());
    this.trace = svg("polyline", { class: "path" });
    this.peak = new Peaks();
    const routers = [...this.routers.values()];
    const nodes = (parts) => parts.map((part) => part.node);
    this.element.replaceChildren(...nodes(this.links), ...this.links.map((link) => link.badge), this.trace, ...nodes(routers), ...routers.map((r) => r.label), ...this.overlays.map((one) => one.layer));
    if (this.optical) this.element.prepend(this.optical.node);
    set(this.parts[0].node, { tabindex: 0 });
    if (this.air) this.camera.frame([this.air.size], 1);
    else this.camera.frame([...routers, ...(this.optical?.sites.values() ?? [])], this.optical ? 2.5 : 1.5);
  }

  get parts() {
    return [...this.routers.values(), ...this.links, ...(this.optical?.fibres ?? [])];
  }

  // Returns the value at the top of the colour ramp, as text.
  show(view, colourBy) {
    const rows = this.air ? this.#follow(view) : view.links;
    const traffic = this.air ? view.events.findLast((event) => event.kind === "injected")?.number : view.spf_power;
    if (this.peak.traffic !== traffic) this.peak = new Peaks(traffic);
    this.peak.include(rows);
    for (const row of rows) {
      const lane = this.lanes.get(pairKey(row.from, row.to));
      lane.row = row;
      const overloaded = !this.air && isOverloaded(row);
      lane.node.style.stroke = this.air ? "var(--accent)" : row.asleep ? "" : overloaded ? "var(--bad)" : ramp(this.peak.share(row, colourBy));
      lane.node.classList.toggle("overloaded", overloaded);
    }
    for (const link of this.links) this.#showLink(link);
    this.optical?.show(view);
    for (const { name, up, asleep, agent } of view.routers) {
      const router = this.routers.get(name);
      Object.assign(router, { up, asleep, agent });
      router.node.classList.toggle("down", !up);
      router.node.classList.toggle("asleep", up && asleep);
      router.node.classList.toggle("no-agent", up && agent === false);
      set(router.node, { "aria-label": `Router ${name}, ${routerState(router)}` });
    }
    if (this.air) this.#place();
    this.#showTip();
    return this.peak.top(colourBy, view.sleep);
  }

  choose(part) {
    this.chosen = part;
    for (const other of this.parts) other.node.classList.toggle("chosen", other === part);
    if (this.air) this.#place();
  }

  // The link between two nodes of a mobile network, which is made if it is not on the map.
  linkBetween(...names) {
    const [a, b] = names.sort().map((name) => this.routers.get(name));
    let link = this.lanes.get(pairKey(a.name, b.name))?.link;
    if (!link) {
      this.links.push((link = this.#makeLink(a, b)));
      this.trace.before(link.node);
    }
    return link;
  }

  showPath(names) {
    this.path = names;
    this.element.classList.toggle("tracing", names.length > 0);
    set(this.trace, { points: names.map((name) => this.routers.get(name)).map(({ px, py }) => `${px},${py}`).join(" ") });
  }

  // Moves the nodes, and keeps the links that carry data, have failed or are in the user's hands. Returns their rows.
  #follow(view) {
    const { air } = this;
    this.motion.head(view.routers.map(({ name, position: [x, y] }) => [this.routers.get(name), x - air.left, y - air.bottom]));
    air.show(view.links, this.routers);
    const failed = new Set(view.obstacles.map(([a, b]) => this.linkBetween(a, b)));
    const busy = new Set(view.links.filter((row) => row.load && row.up).map((row) => this.linkBetween(row.from, row.to)));
    const inHand = (link) => link === this.chosen || link === this.pointed || link.node === document.activeElement;
    this.links = this.links.filter((link) => {
      if (failed.has(link) || busy.has(link) || inHand(link)) return true;
      if (link.node.tabIndex === 0) set(link.a.node, { tabindex: 0 });
      for (const { from, to } of link.lanes) this.lanes.delete(pairKey(from.name, to.name));
      link.node.remove();
      return false;
    });
    return [...this.lanes].map(([key, { from, to, link }]) =>
      air.lanes.get(key)?.row ?? { from: from.name, to: to.name, up: false, away: true, failed: failed.has(link), load: 0, power: 0 });
  }

  #makeRouter(router) {
    const node = svg("g", { class: "router", "data-router": router.name }, svg("circle", { class: "grip" }), svg("circle", { class: "body" }), cross(3.5));
    const label = svg("text", { "text-anchor": "middle", "aria-hidden": true }, router.name);
    return this.#interactive({ ...router, kind: "router", node, label, neighbours: [], up: true });
  }

  #makeLink(a, b) {
    const lanes = [[a, b], [b, a]].map(([from, to]) => ({ from, to, node: svg("line", { class: "lane" }), width: 0 }));
    const [grip, bed, mark] = [svg("line", { class: "grip" }), svg("line", { class: "bed" }), cross(6)];
    const node = svg("g", { class: "link", "data-a": a.name, "data-b": b.name }, grip, bed, ...lanes.map((lane) => lane.node), mark);
    const badge = svg("text", { class: "members", "text-anchor": "middle", "dominant-baseline": "central", "aria-hidden": true });
    const link = this.#interactive({ kind: "link", a, b, lanes, node, grip, bed, mark, badge });
    for (const lane of lanes) this.lanes.set(pairKey(lane.from.name, lane.to.name), Object.assign(lane, { link }));
    return link;
  }

  #interactive(part) {
    set(part.node, { role: "button", tabindex: -1 });
    part.node.addEventListener("keydown", (event) => this.#onKey(part, event));
    // A press of the mouse gives the focus to whatever was drawn last, which may not be what it points at.
    part.node.addEventListener("focus", () => part.node.matches(":focus-visible") && this.#point(part));
    part.node.addEventListener("blur", () => part === this.pointed && !this.element.matches(":hover") && this.#point());
    return part;
  }

  #partAt({ clientX, clientY }) {
    const { left, top } = this.element.getBoundingClientRect();
    return nearestPart(this.parts, clientX - left, clientY - top, this.grip);
  }

  // The click of a screen reader has a target, but no place.
  #onClick(event) {
    const part = event.detail ? this.#partAt(event) : this.parts.find(({ node }) => node.contains(event.target));
    if (!part) return;
    part.node.focus({ preventScroll: true, focusVisible: false });
    this.onAct(part, event.shiftKey);
  }

  // The map is one stop for Tab. Arrow keys go to the nearest router or link in their direction.
  #onKey(part, event) {
    if (event.key === "Enter" || event.key === " ") {
      this.onAct(part, event.shiftKey);
    } else if (event.key in ARROWS) {
      const [dx, dy] = ARROWS[event.key];
      const effort = (other) => {
        const [x, y] = [other.px - part.px, other.py - part.py];
        const ahead = x * dx + y * dy;
        return ahead > 0.5 ? ahead + 2 * Math.abs(x * dy - y * dx) : Infinity;
      };
      const next = this.parts.reduce((best, other) => (effort(other) < effort(best) ? other : best), part);
      set(part.node, { tabindex: -1 });
      set(next.node, { tabindex: 0 });
      this.camera.reveal(next.px, next.py);
      next.node.focus();
    } else return;
    event.preventDefault();
  }

  // Marks the part that a click would act on, and over fibres what belongs to it in the other layer.
  #point(part) {
    if (part === this.pointed) return;
    for (const [one, on] of [[this.pointed, false], [part, true]]) {
      one?.node.classList.toggle("pointed", on);
      for (const other of one?.lit ?? []) other.node.classList.toggle("lit", on);
    }
    this.pointed = part;
    this.element.classList.toggle("pointing", Boolean(part));
    this.#showTip();
  }

  #showTip() {
    const [tip, part] = [byId("tip"), this.pointed];
    tip.hidden = !part || (part.kind === "link" && !part.lanes[0].row);
    if (tip.hidden) return;
    write(tip, tipText(part, Boolean(this.air)));
    tip.style.left = `${Math.max(Math.min(part.px + 14, this.camera.width - tip.offsetWidth - 4), 4)}px`;
    tip.style.top = `${part.py + 18 + tip.offsetHeight > this.camera.height ? part.py - 18 - tip.offsetHeight : part.py + 18}px`;
  }

  #showLink(link) {
    const rows = link.lanes.map((lane) => lane.row);
    const state = !rows[0].up ? "down" : rows.every((row) => row.asleep) ? sleepState(rows[0]) : rows.some((row) => row.drained) ? "drained" : "up";
    link.failed = rows[0].failed;
    for (const name of ["down", "asleep", "waking", "drained"]) link.node.classList.toggle(name, state === name);
    link.node.classList.toggle("failed", link.failed);
    link.node.classList.toggle("away", Boolean(rows[0].away));
    const bundle = isBundle(rows[0]) && rows[0].up;
    set(link.node, { "aria-label": [`Link ${nameOf(link)}`, state, bundle && membersText(rows[0]), impairment(rows[0])].filter(Boolean).join(", ") });
    write(link.badge, [bundle && shortMembers(rows[0]), state === "drained" && state, rows[0].up && impairment(rows[0])].filter(Boolean).join(", "));
    link.badge.classList.toggle("waking", Boolean(rows[0].waking_members) || state === "drained");
    link.badge.classList.toggle("off", state === "asleep");
    for (const lane of link.lanes) {
      const { load, up } = lane.row;
      // A direction that sleeps alone is drawn as a link that sleeps is, on its own side.
      const dozes = up && lane.row.asleep && state === "up";
      lane.node.classList.toggle("asleep", dozes);
      lane.width = dozes ? 2.5 : load && up ? 1 + Math.round((4 * this.widest * load) / this.peak.load) / 4 : 0;
      const [dx, dy] = [lane.to.px - lane.from.px, lane.to.py - lane.from.py];
      const right = (lane.width / 2 + (dozes ? 2.5 : 0.5)) / (Math.hypot(dx, dy) || 1);
      const [x, y] = [-dy * right, dx * right];
      lane.line = { x1: lane.from.px + x, y1: lane.from.py + y, x2: lane.to.px + x, y2: lane.to.py + y };
      set(lane.node, { ...lane.line, "stroke-width": lane.width });
    }
  }

  #place() {
    const { width, height, zoom } = this.camera;
    const routers = [...this.routers.values()];
    if (!routers.length) return;
    const { extent, scaleX } = this.camera;
    const ground = this.air ? Math.max(extent.x * extent.y * (scaleX / zoom) ** 2, (width * height) / 4) : width * height;
    const room = Math.sqrt(ground / routers.length) * zoom;
    const dense = room < 75;
    const radius = Math.min(Math.max(room / 20, 2.5), 8);
    this.grip = radius + 5;
    this.element.classList.toggle("dense", dense);
    for (const router of routers) {
      [router.px, router.py] = this.camera.project(router);
      set(router.node, { transform: `translate(${router.px} ${router.py})` });
      set(router.node.children[0], { r: this.grip });
      set(router.node.children[1], { r: radius });
    }
    this.widest = this.air ? Math.min(Math.max(room / 11, 3), 5) : widestLane(routers, this.links, this.optical ? 5 : 10);
    for (const link of this.links) {
      const { a, b } = link;
      [link.px, link.py] = [(a.px + b.px) / 2, (a.py + b.py) / 2];
      for (const line of [link.grip, link.bed]) set(line, { x1: a.px, y1: a.py, x2: b.px, y2: b.py });
      set(link.mark, { transform: `translate(${link.px} ${link.py})` });
      // On a short link the count would hide the link itself. It appears on zooming in.
      set(link.badge, { x: link.px, y: link.py, display: Math.hypot(a.px - b.px, a.py - b.py) < SHORTEST_COUNTED ? "none" : "block" });
      if (link.lanes[0].row) this.#showLink(link);
    }
    this.optical?.place(routers, room >= 110);
    // In a crowd, names would hide the links. They appear on zooming in.
    if (this.air) {
      // A name that looked for the clearest side would jump about as its node moves.
      const named = (router) => room >= 62 || router === this.chosen || this.path.includes(router.name);
      for (const router of routers) set(router.label, named(router) ? { display: "block", x: router.px, y: router.py - radius - 5 } : { display: "none" });
      this.air.draw(this.chosen);
    } else placeLabels(routers, radius + 2, dense ? 10 : 12, room < 62 ? 0 : width, height);
    this.showPath(this.path);
    for (const overlay of this.overlays) overlay.place();
    this.#showTip();
  }
}
