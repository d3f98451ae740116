// Joins the parts of the dashboard to the lab and to each other.

import { Ants } from "./ants.js";
import { absence, inject, toast, watch } from "./api.js";
import { drawChart } from "./chart.js";
import { rampGradient, watchTheme } from "./colour.js";
import { drawDelivery } from "./delivery.js";
import { byId, set, write } from "./dom.js";
import { showFigures, showTrouble } from "./figures.js";
import { Flows } from "./flows.js";
import { Inspector } from "./inspector.js";
import { Journey } from "./journey.js";
import { NetworkMap } from "./map.js";
import { opensPanel, toggle } from "./parts.js";
import { countIn } from "./rates.js";
import { replay } from "./recorded.js";
import { colouringThatVaries } from "./scales.js";
import { Timeline } from "./timeline.js";

const map = new NetworkMap(byId("map"), act);
const ants = new Ants(byId("ants"), map);
const journey = new Journey(map);
const flows = new Flows(map, async (flow) => {
  if (!(await journey.launch(flow))) return;
  openTab(byId("tab-ant"));
  byId("ant-next").focus();
});
const timeline = new Timeline(showMoment);
const inspector = new Inspector((router, name) => {
  const link = map.linkBetween(router.name, name);
  map.choose(link);
  draw();
  inspector.open(link);
});
const tabs = [...document.querySelectorAll("[role=tab]")];
// `view` is what is shown, which may be the past. The chart then stays as it was when we left the present.
let view, present, charted, drawnNetwork, colourChosen;

function act(part, shifted) {
  if (!view) return;
  if (!opensPanel(part, shifted)) return inject(toggle(part).event);
  map.choose(part);
  openTab(byId("tab-inspector"));
  inspector.open(part);
}

function openTab(chosen) {
  for (const tab of tabs) {
    set(tab, { "aria-selected": tab === chosen, tabindex: tab === chosen ? 0 : -1 });
    byId(tab.getAttribute("aria-controls")).hidden = tab !== chosen;
  }
  document.body.dataset.tab = chosen.getAttribute("aria-controls");
  journey.place();
}

function draw() {
  if (!view) return;
  countIn(view.rate_unit);
  showFigures(view);
  if (!colourChosen) byId("colour").value = colouringThatVaries(view);
  write(byId("ramp-top"), map.show(view, byId("colour").value));
  byId("ramp").style.background = rampGradient();
  const ofPackets = view.packets && (view.radio || byId("plotted").value === "packets");
  timeline.fit((ofPackets ? drawDelivery : drawChart)(byId("chart"), charted));
}

function showPresent() {
  view = charted = present;
  draw();
  ants.count();
  flows.refresh(view);
  inspector.refresh();
}

function showMoment(moment) {
  document.body.classList.toggle("past", Boolean(moment));
  ants.forget();
  if (!moment) return showPresent();
  view = { ...moment.view, events: charted.events.filter((event) => event.seconds <= moment.view.seconds) };
  draw();
  flows.show(moment.flows);
  inspector.refresh();
}

function start(network) {
  if (JSON.stringify(network) === drawnNetwork) return;
  drawnNetwork = JSON.stringify(network);
  timeline.leave();
  view = undefined;
  journey.reset();
  openTab(tabs[0]);
  inspector.reset(network);
  fitTo(network);
  map.build(network);
  flows.reset(network);
}

// An element's `data-for` lists what the lab must have for it to mean anything.
function fitTo(network) {
  const has = [network.radio ? "radio" : "wires", network.packets ? "packets" : network.controller ? "rules" : network.igp ? "igp" : "rates", ...network.controls];
  if (!network.radio) has.push(network.equipment ? "equipment" : "curves");
  if (network.sleep) has.push("sleep");
  if (network.sleep || network.controller) has.push("standby");
  if (network.optical) has.push("fibres");
  if (!network.controller && !network.igp) has.push("ants");
  if (!network.igp) has.push("paths");
  for (const node of document.querySelectorAll("[data-for]")) node.hidden = !node.dataset.for.split(" ").every((need) => has.includes(need));
}

// A menu whose choice was refused goes back to what the lab has.
function pacesBy(id, key) {
  byId(id).addEventListener("change", async ({ target }) => {
    if (!(await inject({ action: "pace", [key]: Number(target.value) }))) target.value = target.dataset.known;
  });
}

tabs.forEach((tab) => {
  tab.addEventListener("click", () => openTab(tab));
  tab.addEventListener("keydown", (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (!step) return;
    const offered = tabs.filter((other) => !other.hidden);
    const next = offered.at((offered.indexOf(tab) + step) % offered.length);
    openTab(next);
    next.focus();
  });
});
openTab(tabs[0]);
watchTheme(byId("theme"), draw);
new ResizeObserver(draw).observe(byId("chart"));
byId("colour").addEventListener("change", () => (colourChosen = true));
for (const id of ["colour", "plotted"]) byId(id).addEventListener("change", draw);
byId("pause").addEventListener("click", () => inject({ action: "pace", paused: !view?.paused }));
byId("step").addEventListener("click", () => inject({ action: "pace", step: true }));
pacesBy("speed", "round_interval");
pacesBy("clock-speed", "clock_speed");
byId("rewind").addEventListener("click", () => inject({ action: "rewind" }));
byId("save").addEventListener("click", (event) => {
  if (!absence) return;
  event.preventDefault();
  toast(absence, true);
});
for (const button of byId("zoom").children) button.addEventListener("click", () => map.camera.zoomBy(Number(button.dataset.zoom)));

if (replay) {
  document.body.classList.add("replay");
  start(replay.network);
  charted = replay.view;
  timeline.goToEnd();
} else {
  // The cookie now holds the token, which should not end up in a screenshot or a bookmark.
  history.replaceState(null, "", location.pathname);
  watch({
    onStart: start,
    onView(latest) {
      present = latest;
      showTrouble(present.broker_connected ? null : "broker");
      if (!timeline.inPast) showPresent();
    },
    onLost(trouble) {
      showTrouble(trouble);
      draw();
    },
  });
}
