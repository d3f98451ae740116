// Going back in time: dragging along the chart, stepping with the keys, and playing.

import { toast } from "./api.js";
import { PAD } from "./chart.js";
import { amount, byId, set, write } from "./dom.js";
import { momentAt, recordedTimes, replay } from "./recorded.js";

const PLAY_MS = 160;

export class Timeline {
  // `onMoment(moment)` shows the past, and `onMoment(null)` the present again.
  constructor(onMoment) {
    Object.assign(this, { onMoment, element: byId("scrubber"), times: [], place: null, shown: null, scale: null });
    this.element.addEventListener("pointerdown", (event) => this.#drag(event));
    this.element.addEventListener("keydown", (event) => this.#onKey(event));
    addEventListener("keydown", (event) => event.key === "Escape" && this.leave());
    byId("live").addEventListener("click", () => this.leave());
    byId("play").addEventListener("click", () => (this.player ? this.#stop() : this.#play()));
  }

  get inPast() {
    return this.place !== null;
  }

  // `scale` has the chart's `x(seconds)`, the `start` and `end` of what it shows, and perhaps a `clock(seconds)`.
  fit(scale) {
    this.scale = scale;
    const seconds = this.inPast ? this.times[this.place] : scale.end;
    const text = this.inPast ? (scale.clock?.(seconds) ?? `${amount(seconds, 3)} s`) : "now";
    set(this.element, { "aria-valuemin": scale.start, "aria-valuemax": scale.end, "aria-valuenow": seconds, "aria-valuetext": text });
    byId("cursor").hidden = !this.inPast;
    byId("cursor").style.left = `${scale.x(seconds)}px`;
    write(byId("cursor").firstElementChild, text);
    byId("live").hidden = !this.inPast || Boolean(replay);
    byId("play").hidden = !this.inPast;
    byId("drag-hint").hidden = this.inPast && !replay;
  }

  leave() {
    if (replay || !this.inPast) return;
    this.#stop();
    this.dragging?.abort();
    this.place = this.shown = null;
    this.onMoment(null);
  }

  async goToEnd() {
    await this.#enter();
    this.#go(Infinity);
  }

  // The list of moments stands still while we are in the past, as the chart does.
  async #enter() {
    if (!this.inPast) this.times = await recordedTimes().catch((error) => toast(error.message, true)) ?? [];
  }

  #go(place) {
    if (!this.times.length) return;
    this.place = Math.min(Math.max(place, 0), this.times.length - 1);
    if (!this.loading) this.#load();
  }

  // One request at a time, so that a quick drag skips moments and does not queue them.
  async #load() {
    this.loading = true;
    try {
      while (this.inPast && this.shown !== this.place) {
        const place = this.place;
        const moment = await momentAt(this.times[place]);
        if (!this.inPast) break;
        this.shown = place;
        this.onMoment(moment);
      }
    } catch (error) {
      toast(error.message, true);
    }
    this.loading = false;
  }

  async #drag(start) {
    this.#stop();
    this.element.setPointerCapture(start.pointerId);
    const [done, entering] = [new AbortController(), this.#enter()];
    this.dragging = done;
    const follow = async (event) => {
      await entering;
      const left = Math.max(event.clientX - byId("chart").getBoundingClientRect().left, PAD.left);
      this.#go(this.times.findLastIndex((time) => this.scale.x(time) <= left));
    };
    this.element.addEventListener("pointermove", follow, { signal: done.signal });
    this.element.addEventListener("lostpointercapture", () => done.abort(), { signal: done.signal });
    await follow(start);
  }

  async #onKey(event) {
    const step = { ArrowLeft: -1, ArrowRight: 1, PageUp: -10, PageDown: 10, Home: -Infinity, End: Infinity }[event.key];
    if (!step) return;
    event.preventDefault();
    this.#stop();
    await this.#enter();
    this.#go((this.place ?? this.times.length - 1) + step);
  }

  #play() {
    if (this.place === this.times.length - 1) this.#go(0);
    this.player = setInterval(() => (this.place < this.times.length - 1 ? this.#go(this.place + 1) : this.#stop()), PLAY_MS);
    write(byId("play"), "Stop");
  }

  #stop() {
    this.player = clearInterval(this.player);
    write(byId("play"), "Play");
  }
}
