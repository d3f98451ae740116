// Pan and zoom: from the layout's units to pixels. Only places scale, so lines and text keep their size.

const MARGIN_X = 64;
const MARGIN_Y = 28;
const DRAG_PIXELS = 5;

export class Camera {
  constructor(element, onMove) {
    Object.assign(this, { element, onMove, extent: { x: 1, y: 1 }, stretch: 1, zoom: 1, panX: 0, panY: 0 });
    element.addEventListener("wheel", (event) => {
      event.preventDefault();
      const box = element.getBoundingClientRect();
      this.zoomBy(Math.exp(-event.deltaY / 400), event.clientX - box.left, event.clientY - box.top);
    }, { passive: false });
    element.addEventListener("pointerdown", (event) => this.#drag(event));
    // A drag that ends on a link must not fail it.
    element.addEventListener("click", (event) => this.dragged && event.stopPropagation(), true);
    new ResizeObserver(() => this.#moved()).observe(element);
  }

  // A little stretch to fill the window costs less than crowding does, unless distances matter.
  frame(points, stretch = 1.5) {
    this.stretch = stretch;
    this.extent = { x: Math.max(...points.map((p) => p.x)), y: Math.max(...points.map((p) => p.y)) };
    this.zoomBy(0);
  }

  // A factor of 0 fits the whole network.
  zoomBy(factor, aboutX = this.width / 2, aboutY = this.height / 2) {
    const zoom = Math.min(Math.max(this.zoom * factor, 1), 40);
    const [x, y, change] = [aboutX - this.width / 2, aboutY - this.height / 2, zoom / this.zoom];
    [this.panX, this.panY] = zoom === 1 ? [0, 0] : [x - (x - this.panX) * change, y - (y - this.panY) * change];
    this.zoom = zoom;
    this.#moved();
  }

  reveal(x, y) {
    if (x > 0 && x < this.width && y > 0 && y < this.height) return;
    this.panX += this.width / 2 - x;
    this.panY += this.height / 2 - y;
    this.#moved();
  }

  project({ x, y }) {
    return [
      this.width / 2 + this.panX + (x - this.extent.x / 2) * this.scaleX,
      this.height / 2 + this.panY - (y - this.extent.y / 2) * this.scaleY,
    ];
  }

  #moved() {
    ({ width: this.width, height: this.height } = this.element.getBoundingClientRect());
    const fitX = (this.width - 2 * MARGIN_X) / Math.max(this.extent.x, 1e-6);
    const fitY = (this.height - 2 * MARGIN_Y) / Math.max(this.extent.y, 1e-6);
    this.scaleX = Math.min(fitX, this.stretch * fitY) * this.zoom;
    this.scaleY = Math.min(fitY, this.stretch * fitX) * this.zoom;
    this.onMove();
  }

  #drag(start) {
    const [fromX, fromY] = [this.panX, this.panY];
    const done = new AbortController();
    this.dragged = false;
    addEventListener("pointermove", (event) => {
      const [dx, dy] = [event.clientX - start.clientX, event.clientY - start.clientY];
      this.dragged ||= Math.hypot(dx, dy) > DRAG_PIXELS;
      if (!this.dragged) return;
      [this.panX, this.panY] = [fromX + dx, fromY + dy];
      this.#moved();
    }, { signal: done.signal });
    for (const end of ["pointerup", "pointercancel"]) addEventListener(end, () => done.abort(), { signal: done.signal });
  }
}
