// The live page: wires the station's feed to the views and the controls.

import { Alarms } from "./alarms.js";
import { Feed, hasToken } from "./api.js";
import { highest, loadChart, separationChart } from "./chart.js";
import { adviceFor, Controls } from "./controls.js";
import { byId, setText } from "./dom.js";
import { showEvents } from "./events.js";
import { showFleet } from "./fleet.js";
import { percent, ratio } from "./format.js";
import { LOST_S, Sky } from "./sky.js";
import { Stage } from "./stage.js";
import { Tasking } from "./tasking.js";
import { Tiles } from "./tiles.js";

const CHART_SPAN_S = 180;
const FRAME_MS = 30; // smooth enough, and it spares a laptop's battery
const LATE_FRAME_MS = 500; // an old picture stands still, and a slow computer needs the time to fetch a new one
const VIEW_ONLY = "View only. To give commands, open the address that the station printed, with its token.";

const feed = new Feed();
const sky = new Sky();
const alarms = new Alarms();
const controls = new Controls(feed);
const tasking = new Tasking(feed);
const stage = new Stage(byId("view"), { onTap: (place, one) => feed.state && tasking.tap(place, one) });
const [separation, load] = [separationChart(byId("separation")), loadChart(byId("load"))];
let shownField = null;
let drawnMs = 0;

function showField(field) {
  const same = JSON.stringify(field) === JSON.stringify(shownField);
  shownField = field;
  if (same) return; // a restarted station leaves the operator's view of the map as it is
  setText(byId("name"), field.name);
  stage.map.tiles = field.tiles && new Tiles(field.tiles);
  stage.show(field.airspace, field.bounds, ["real", "sitl", "virtual"]);
}

/** On the page, time counts from the order to go once it has been given, as it will in the report. */
const sinceGo = (items) => items.map((item) => ({ ...item, t_s: item.t_s - (feed.state.go_s ?? 0) }));

function showCharts({ separation: least, closest, channel_load: share }) {
  const samples = sinceGo(feed.samples);
  const from = Math.max(samples[0]?.t_s ?? 0, (samples.at(-1)?.t_s ?? 0) - CHART_SPAN_S);
  const span = { from, until: from + CHART_SPAN_S };
  const rowsOf = (key) => samples.map((sample) => [sample.t_s, sample[key]]);
  separation.draw({ ...span, rows: rowsOf("separation"), top: 4 });
  load.draw({ ...span, rows: rowsOf("channel_load"), top: highest(rowsOf("channel_load"), 0.1) });
  setText(byId("separation-now"), ratio(least));
  setText(byId("separation-worst"), `least ${ratio(closest)}; under 1 is an overlap`);
  setText(byId("load-now"), percent(share));
}

function connectionAlarm() {
  const trouble = feed.state?.age_s > LOST_S / 2 ? "The station is RUNNING BEHIND" : "NO CONTACT with the station";
  const age = feed.state ? `: this picture is ${Math.round(feed.ageS)} s OLD` : "";
  return { topic: "connection", uavs: [], level: "alarm", text: `${trouble}${age}. Real aircraft keep apart without it.` };
}

function showState() {
  const { state } = feed;
  const lost = !state || feed.ageS > LOST_S;
  alarms.show(lost ? [connectionAlarm()] : state.alarms, `${feed.field?.name ?? "CLAD-PP"} · ground station`);
  document.body.classList.toggle("lost", lost);
  if (!state) return;
  document.body.classList.toggle("rehearsal", state.rehearsal);
  if (shownField !== feed.field) showField(feed.field);
  const usable = hasToken() && !lost;
  controls.show(state, usable);
  tasking.show(usable);
  showFleet(state, tasking.selected, (id) => tasking.choose(id));
  showCharts(state);
  showEvents(byId("events"), sinceGo(feed.events).reverse().sort((a, b) => b.t_s - a.t_s), { onChoose: ({ uav }) => tasking.choose(uav || null) });
  const advice = !hasToken() ? VIEW_ONLY : tasking.advice || adviceFor(state);
  setText(byId("advice"), advice);
  setText(byId("link"), state.link);
  byId("link").title = state.radio ?? "";
}

function animate(nowMs) {
  requestAnimationFrame(animate);
  if (!feed.state || nowMs - drawnMs < (feed.ageS > LOST_S / 2 ? LATE_FRAME_MS : FRAME_MS)) return;
  drawnMs = nowMs;
  stage.draw({ ...sky.scene(feed, tasking.selected), draft: tasking.draft });
}

feed.follow(() => {
  if (feed.state) sky.remember(feed.state);
  showState();
});
// The feed is silent while a request hangs, and that is when the page most needs to say so.
setInterval(() => feed.state && feed.ageS > LOST_S && showState(), 250);
addEventListener("click", () => feed.state && showState());
requestAnimationFrame(animate);
