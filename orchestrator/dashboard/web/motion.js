// Glides the nodes of a mobile network from one view's positions to the next's.

const FRAME_MS = 30;
// Drawing a smaller step would only take time from the routers, which may share this machine.
const SMALLEST_STEP_PIXELS = 0.4;
const LONGEST_GLIDE_MS = 1000;
const still = matchMedia("(prefers-reduced-motion: reduce)");

export class Motion {
  constructor(camera, onMove) {
    Object.assign(this, { camera, onMove, legs: [], startedAt: -Infinity, drawnAt: 0, running: false });
  }

  // `goals` holds [router, x, y].
  head(goals) {
    const now = performance.now();
    const gap = now - this.startedAt;
    // A little longer than the last gap, so that a late view does not make the nodes stop and start.
    this.lasts = still.matches || gap === Infinity ? 0 : Math.min(1.3 * gap, LONGEST_GLIDE_MS);
    this.startedAt = now;
    this.legs = goals.filter(([router, x, y]) => router.x !== x || router.y !== y).map(([router, x, y]) => [router, router.x, router.y, x, y]);
    this.farthest = Math.max(0, ...this.legs.map(([, fromX, fromY, x, y]) => Math.hypot(x - fromX, y - fromY)));
    if (!this.lasts) this.#advance(now);
    else if (!this.running) this.#schedule();
  }

  #advance(now) {
    const share = this.lasts ? Math.min((now - this.startedAt) / this.lasts, 1) : 1;
    for (const [router, fromX, fromY, x, y] of this.legs) [router.x, router.y] = [x + (fromX - x) * (1 - share), y + (fromY - y) * (1 - share)];
    if (share === 1) this.legs = [];
  }

  #schedule() {
    this.running = this.legs.length > 0;
    if (!this.running) return;
    requestAnimationFrame(() => {
      const now = performance.now();
      const pixels = (this.farthest * this.camera.scaleX * (now - this.drawnAt)) / this.lasts;
      if (now - this.drawnAt >= FRAME_MS && (pixels >= SMALLEST_STEP_PIXELS || now >= this.startedAt + this.lasts)) {
        this.drawnAt = now;
        this.#advance(now);
        this.onMove();
      }
      this.#schedule();
    });
  }
}
