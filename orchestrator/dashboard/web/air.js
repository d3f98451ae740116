// The ground of a mobile network: its area, a node's range, and a thin line for each pair in range.
// Those can be thousands, all moving, so they go on a canvas and not into the page.

import { amount, clearedPen, pairKey } from "./dom.js";

export class Air {
  constructor(canvas, camera, { range, area: [left, bottom, right, top] }) {
    Object.assign(this, { canvas, camera, range, left, bottom, size: { x: right - left, y: top - bottom }, lanes: new Map() });
  }

  show(rows, routers) {
    const known = this.lanes;
    this.lanes = new Map();
    for (const row of rows) {
      const key = pairKey(row.from, row.to);
      const lane = known.get(key) ?? new Lane(routers.get(row.from), routers.get(row.to));
      lane.row = row;
      this.lanes.set(key, lane);
    }
    const style = getComputedStyle(this.canvas);
    [this.faint, this.accent, this.dim] = [style.color, style.outlineColor, style.caretColor];
  }

  draw(chosen) {
    const { camera, size } = this;
    const pen = clearedPen(this.canvas, camera.width, camera.height);
    if (!this.faint) return;
    const [[left, bottom], [right, top]] = [camera.project({ x: 0, y: 0 }), camera.project(size)];
    [pen.strokeStyle, pen.fillStyle, pen.lineWidth, pen.globalAlpha] = [this.faint, this.dim, 1, 1];
    pen.strokeRect(left, top, right - left, bottom - top);
    pen.font = "11px system-ui, sans-serif";
    pen.fillText(`${amount(size.x)} × ${amount(size.y)} m, range ${amount(this.range)} m`, left, bottom + 18);
    pen.globalAlpha = 0.55;
    this.#strokeLanes(pen, ({ from, to }) => from.name < to.name);
    if (chosen?.kind !== "router") return;
    pen.strokeStyle = pen.fillStyle = this.accent;
    this.#strokeLanes(pen, ({ from }) => from === chosen);
    pen.beginPath();
    pen.arc(chosen.px, chosen.py, this.range * camera.scaleX, 0, 2 * Math.PI);
    pen.stroke();
    pen.globalAlpha = 0.08;
    pen.fill();
  }

  // One stroke each: a single path that crosses itself a thousand times is far slower to fill in.
  #strokeLanes(pen, wanted) {
    for (const lane of this.lanes.values()) {
      if (!lane.row.up || !wanted(lane)) continue;
      pen.beginPath();
      pen.moveTo(lane.from.px, lane.from.py);
      pen.lineTo(lane.to.px, lane.to.py);
      pen.stroke();
    }
  }
}

class Lane {
  constructor(from, to) {
    Object.assign(this, { from, to });
  }

  get line() {
    return { x1: this.from.px, y1: this.from.py, x2: this.to.px, y2: this.to.py };
  }
}
