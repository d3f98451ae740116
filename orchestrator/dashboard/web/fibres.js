// The fibres under a network, drawn as a second plane below it. Pointing at either layer lights up the other.

import { pairKey, set, svg } from "./dom.js";

export class Fibres {
  // `makeInteractive(fibre)` gives a fibre the map's clicks, keys and tip.
  constructor({ sites, fibers, lightpaths }, camera, makeInteractive) {
    this.camera = camera;
    this.sites = new Map(sites.map((site) => [site.name, { ...site, node: svg("circle", { class: "site", r: 3.5 }), label: svg("text", { class: "site-name", "text-anchor": "middle" }, site.name) }]));
    this.fibres = fibers.map(([a, b]) => this.#make(this.sites.get(a), this.sites.get(b), makeInteractive));
    this.byEnds = new Map(this.fibres.flatMap((fibre) => [[pairKey(fibre.a.name, fibre.b.name), fibre], [pairKey(fibre.b.name, fibre.a.name), fibre]]));
    this.lightpaths = lightpaths;
    this.titles = ["IP links", "Fibres"].map((text) => svg("text", { class: "plane" }, text));
    const sitesOf = [...this.sites.values()];
    this.node = svg("g", {}, ...this.titles, ...this.fibres.map((fibre) => fibre.node), ...sitesOf.flatMap((site) => [site.node, site.label]));
  }

  // `links` are the map's, each of which learns which fibres it rides.
  join(links) {
    const paths = new Map(this.lightpaths.map(({ from, to, path }) => [pairKey(from, to), path]));
    for (const link of links) {
      const path = paths.get(pairKey(link.a.name, link.b.name));
      link.lit = path.slice(1).map((name, hop) => this.byEnds.get(pairKey(path[hop], name)));
      for (const fibre of link.lit) fibre.lit.push(link);
    }
    for (const fibre of this.fibres) set(fibre.bed, { "stroke-width": Math.min(1 + 1.5 * fibre.lit.length, 9) });
  }

  show(view) {
    for (const { from, to, up } of view.fibers) {
      const fibre = this.byEnds.get(pairKey(from, to));
      fibre.failed = !up;
      fibre.node.classList.toggle("failed", !up);
      set(fibre.node, { "aria-label": `Fibre ${from} – ${to}, ${up ? "whole" : "cut"}` });
    }
  }

  place(routers, named) {
    const sites = [...this.sites.values()];
    for (const site of sites) {
      [site.px, site.py] = this.camera.project(site);
      set(site.node, { cx: site.px, cy: site.py });
      set(site.label, { x: site.px, y: site.py - 8, display: named ? "block" : "none" });
    }
    for (const fibre of this.fibres) {
      const { a, b } = fibre;
      [fibre.px, fibre.py] = [(a.px + b.px) / 2, (a.py + b.py) / 2];
      for (const line of [fibre.grip, fibre.bed]) set(line, { x1: a.px, y1: a.py, x2: b.px, y2: b.py });
      set(fibre.mark, { transform: `translate(${fibre.px} ${fibre.py})` });
    }
    [routers, sites].forEach((plane, index) => set(this.titles[index], { x: 10, y: Math.max(...plane.map((part) => part.py)) }));
  }

  #make(a, b, makeInteractive) {
    const [grip, bed] = [svg("line", { class: "grip" }), svg("line", { class: "bed" })];
    const mark = svg("path", { class: "cross", d: "M-6 -6L6 6M-6 6L6 -6" });
    const node = svg("g", { class: "fibre", "data-a": a.name, "data-b": b.name }, grip, bed, mark);
    return makeInteractive({ kind: "fiber", a, b, node, grip, bed, mark, lit: [] });
  }
}
