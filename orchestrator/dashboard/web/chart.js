// Power over time against spf and igp. A lab is mostly at rest, so long stretches in which nothing happens are folded away.

import { dayClock } from "./day.js";
import { amount, protocolName, set, svg } from "./dom.js";

export const PAD = { left: 66, right: 70, top: 26, bottom: 24 };
const LONG_REST_SECONDS = 4;
const FOLD_PIXELS = 14;
const NAME_PIXELS = 14;
// However many the folds are, they take no more than this share of the width.
const MOST_FOLDED = 0.4;
const MOST_SERIES_BURSTS = 8;
const SHORTEST_BY_CLOCK = 600;
const CLOCK_STEPS = [1, 5, 15, 30, 60, 120, 180, 360, 720, 1440].map((minutes) => 60 * minutes);

export const isMarked = (event) => event.kind === "injected" || event.kind === "router";

// Returns the time scale. It spans all of the lab's life.
export function drawChart(element, view) {
  const { width, height } = element.getBoundingClientRect();
  // Every step of a series is a new matrix, which is no news.
  const marks = view.events.filter((event) => isMarked(event) && !(view.series && event.text.startsWith("new traffic matrix")));
  const bursts = findBursts(view, marks);
  const clock = view.series && (view.clock?.seconds ?? view.seconds) > SHORTEST_BY_CLOCK ? dayClock(view) : undefined;
  const { history } = view;
  const values = history.flatMap((sample) => [sample.unrouted ? null : sample.power, sample.spf_power, sample.igp_power]).filter((value) => value !== null);
  const [right, bottom] = [width - PAD.right, height - PAD.bottom];
  const x = timeScale(bursts, PAD.left, right);
  const ticks = niceTicks(Math.min(...values), Math.max(...values));
  const y = (value) => bottom - ((value - ticks[0]) / (ticks.at(-1) - ticks[0])) * (bottom - PAD.top);
  const steps = (key) =>
    history.flatMap((sample, i) => {
      const level = sample[key] === null ? PAD.top : y(sample[key]);
      return [[x(sample.seconds), level], [i + 1 < history.length ? x(history[i + 1].seconds) : right, level]];
    });
  const [power, spf, igp] = [steps("power"), steps("spf_power"), steps("igp_power")];
  // igp has no power where it overloads a link, or where a large lab did not stay long enough to work it out.
  const withIgp = stretches(history, (sample) => sample.igp_power !== null);
  // While flows are unrouted the power is low only because their traffic is not carried, so none is drawn.
  const routed = stretches(history, (sample) => !sample.unrouted);
  const during = (points, [first, last]) => points.slice(2 * first, 2 * last + 2);
  const band = (name, from, to) => svg("rect", { class: name, x: from, y: PAD.top, width: Math.max(to - from, 1.5), height: bottom - PAD.top });
  const bands = (name, test) => stretches(history, test).map(([first, last]) => band(name, power[2 * first][0], power[2 * last + 1][0]));
  const parts = [
    ...bursts.slice(1).map((burst, i) => band("pause", x(bursts[i].end), x(burst.start))),
    ...bands("overload", (sample) => sample.power === null),
    ...bands("healing", (sample) => sample.unrouted),
    ...ticks.flatMap((tick) => [
      svg("line", { class: "grid", x1: PAD.left, x2: right, y1: y(tick), y2: y(tick) }),
      svg("text", { x: PAD.left - 8, y: y(tick) + 4, "text-anchor": "end" }, amount(tick, 3)),
    ]),
    ...(clock ? clockLabels(bursts, x, clock) : timeLabels(bursts, x)).map(([left, text]) => svg("text", { x: left, y: height - 7, "text-anchor": "middle" }, text)),
  ];
  if (history.length) {
    const names = [
      { text: "spf", look: "name", y: spf.at(-1)[1] },
      ...(history.at(-1).igp_power === null ? [] : [{ text: "igp", look: "name of-igp", y: igp.at(-1)[1] }]),
      { text: protocolName(view).replace(/\.py$|^.*\.py:/, ""), look: "name own", y: (routed.length ? during(power, routed.at(-1)) : spf).at(-1)[1] },
    ];
    parts.push(
      ...routed.map((stretch) => svg("polygon", { class: "saved", points: [...during(spf, stretch), ...during(power, stretch).reverse()].join(" ") })),
      svg("polyline", { class: "spf", points: spf.join(" ") }),
      ...withIgp.map((stretch) => svg("polyline", { class: "igp", points: during(igp, stretch).join(" ") })),
      ...routed.map((stretch) => svg("polyline", { class: "power", points: during(power, stretch).join(" ") })),
      ...spreadOut(names, bottom).map((name) => svg("text", { class: name.look, x: right + 6, y: name.y + 4 }, name.text)),
    );
  }
  parts.push(...marks.map((event, i) => mark(event, x(event.seconds), marks[i + 1] ? x(marks[i + 1].seconds) : right, bottom)));
  if (history.some((sample) => sample.unrouted)) {
    parts.push(svg("rect", { class: "healing", x: right + 6, y: 7, width: 6, height: 10 }), svg("text", { x: right + 15, y: 16 }, "unrouted"));
  }
  parts.push(svg("text", { class: "name", x: 10, y: 16 }, view.power_unit === "W" ? "Watts" : "Power"));
  element.replaceChildren(...parts);
  set(element, { "aria-label": `Power over time: now ${amount(view.power)}, against ${amount(view.spf_power)} for spf and ${amount(view.igp_power)} for igp` });
  return { x, start: bursts[0].start, end: bursts.at(-1).end, clock: clock && ((seconds) => clock.text(clock.day(seconds))) };
}

// The lines' names, moved apart where they would overlap, and none below `bottom`.
function spreadOut(names, bottom) {
  const sorted = names.toSorted((a, b) => a.y - b.y);
  for (let i = 1; i < sorted.length; i++) sorted[i].y = Math.max(sorted[i].y, sorted[i - 1].y + NAME_PIXELS);
  return sorted.map((name, i) => ({ ...name, y: Math.min(name.y, bottom - NAME_PIXELS * (sorted.length - 1 - i)) }));
}

export function mark(event, left, next, bottom) {
  const fits = Math.floor((next - left - 20) / 6.2);
  const text = event.text.length <= fits ? event.text : fits > 5 ? `${event.text.slice(0, fits - 1)}…` : "";
  return svg("g", { class: "mark" },
    svg("title", {}, `${event.seconds.toFixed(1)} s: ${event.text}`),
    svg("line", { x1: left, x2: left, y1: 16, y2: bottom }),
    svg("path", { d: `M${left - 5} 8h10l-5 9z` }),
    svg("text", { x: left + 9, y: 16 }, text));
}

// The first and last index of each run of samples that pass `test`.
function stretches(samples, test) {
  const found = [];
  samples.forEach((sample, i) => {
    if (!test(sample)) return;
    if (found.at(-1)?.[1] === i - 1) found.at(-1)[1] = i;
    else found.push([i, i]);
  });
  return found;
}

function findBursts(view, marks) {
  const times = [...view.history, ...marks].map((item) => item.seconds).sort((a, b) => a - b);
  if (!(view.converged || view.paused) || !times.length) times.push(view.seconds);
  const bursts = [];
  for (const time of times) {
    const last = bursts.at(-1);
    if (last && time - last.end < LONG_REST_SECONDS + 2 * view.round_interval) last.end = time;
    else bursts.push({ start: time, end: time });
  }
  for (const burst of bursts) burst.end += 0.5;
  // A series is read by its clock, which folds would distort.
  return view.series && bursts.length > MOST_SERIES_BURSTS ? [{ start: bursts[0].start, end: bursts.at(-1).end }] : bursts;
}

function timeScale(bursts, left, right) {
  const seconds = bursts.reduce((sum, burst) => sum + burst.end - burst.start, 0);
  const fold = Math.min(FOLD_PIXELS, (MOST_FOLDED * (right - left)) / bursts.length);
  const pixelsPerSecond = (right - left - fold * (bursts.length - 1)) / seconds;
  return (time) => {
    let place = left;
    for (const { start, end } of bursts) {
      if (time <= end) return place + Math.max(time - start, 0) * pixelsPerSecond;
      place += (end - start) * pixelsPerSecond + fold;
    }
    return right;
  };
}

// The labels stand at round times of the day, whatever its speed.
function clockLabels(bursts, x, clock) {
  const spans = bursts.map(({ start, end }) => ({ start: clock.day(start), end: clock.day(end) }));
  return timeLabels(spans, (day) => x(clock.when(day)), clock.text);
}

export function timeLabels(bursts, x, clock) {
  const rough = bursts.reduce((sum, burst) => sum + burst.end - burst.start, 0) / 10;
  const step = clock ? (CLOCK_STEPS.find((seconds) => seconds >= rough) ?? 86_400 * Math.ceil(rough / 86_400)) : niceStep(rough);
  const labels = [];
  for (const { start, end } of bursts) {
    for (let tick = Math.ceil(start / step); tick * step <= end; tick++) {
      if (!labels.length || x(tick * step) - labels.at(-1)[0] > (clock ? 76 : 52)) labels.push([x(tick * step), clock?.(tick * step) ?? `${amount(tick * step, 7)} s`]);
    }
  }
  return labels;
}

function niceStep(rough) {
  const unit = 10 ** Math.floor(Math.log10(rough));
  return unit * [1, 2, 5, 10].find((multiple) => multiple * unit >= rough);
}

function niceTicks(low, high) {
  if (!(high > 0)) return [0, 1];
  const step = niceStep(Math.max(high - low, high / 10) / 4);
  const first = Math.max(Math.floor(low / step - 0.05), 0);
  return Array.from({ length: Math.ceil(high / step + 0.05) - first + 1 }, (_, i) => (first + i) * step);
}
