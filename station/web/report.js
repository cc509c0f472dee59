// The report: plays a recorded flight in the station's map view.

import { highest, loadChart, separationChart } from "./chart.js";
import { byId, choosable, el } from "./dom.js";
import { showEvents } from "./events.js";
import { clock, distance, ratio } from "./format.js";
import { believedScene, Knowledge } from "./knowledge.js";
import { Player } from "./player.js";
import { Profile } from "./profiles.js";
import { readRecording } from "./recording.js";
import { countUntil } from "./series.js";
import { Stage } from "./stage.js";
import { nameplate } from "./symbols.js";
import { Tiles } from "./tiles.js";

const EVENTS_SHOWN = 200;
const PAIR_SHOWN_S = 3;

const recording = await readRecording(byId("recording").textContent);
const { from_s: from, until_s: until } = recording;
let selected = null;
let drawing = 0;
let scrolledTo = 0;

const player = new Player(from, until, redraw);
const seek = (t) => player.seek(t);
const stage = new Stage(byId("view"), { onTap: (_, one) => choose(one?.id ?? null), onChange: redraw });
const knowledge = new Knowledge(recording, seek);
const charts = [
  [separationChart(byId("separation"), seek), recording.separation, Math.max(4, 3 * (recording.approaches[0]?.ratio ?? 0))],
  [loadChart(byId("load"), seek), recording.load, highest(recording.load, 0.1)],
];

const profiles = ["height", "ground-speed"].map((name, column) => {
  const lines = Object.entries(recording.profiles).map(([id, stretches]) => ({
    id: +id,
    colour: recording.withId.get(+id).colour,
    stretches: stretches.map((rows) => rows.map((row) => [row[0], row[column + 1]])),
  }));
  return new Profile(byId(name), lines, { from, until, onSeek: seek });
});

function choose(id) {
  selected = id;
  byId("choice").value = id ?? "";
  redraw();
}

function redraw() {
  drawing ||= requestAnimationFrame(draw);
}

function closePairs(scene) {
  const placeOf = (id) => scene.aircraft.find((one) => one.id === id).position;
  return recording.approaches
    .filter((each, rank) => each.ratio < 2 || rank === 0)
    .filter((each) => Math.abs(each.t_s - scene.t) < PAIR_SHOWN_S && each.uav_ids.every(placeOf))
    .map((each) => {
      const [a, b] = each.uav_ids.map(placeOf);
      return { from: a, to: b, text: distance(Math.hypot(a[0] - b[0], a[1] - b[1])), alarm: each.ratio < 1 };
    });
}

function draw() {
  drawing = 0;
  const { t } = player;
  const scene = recording.sceneAt(t, selected);
  const known = selected === null ? null : recording.knowledgeAt(recording.withId.get(selected), t);
  const believing = known && byId("believed").checked && !byId("chosen-peers").hidden;
  stage.draw(believing ? believedScene(scene, known) : { ...scene, pairs: closePairs(scene) });
  byId("belief-note").hidden = !believing;
  knowledge.show(scene, known);
  for (const [chart, rows, top] of charts) chart.draw({ rows, from, until, top, now: t });
  for (const profile of profiles) profile.draw(t, selected);

  const events = recording.events.filter((event) => selected === null || event.uav === selected);
  const past = countUntil(events.map((event) => [event.t_s]), t);
  const first = Math.max(0, Math.min(past - EVENTS_SHOWN / 2, events.length - EVENTS_SHOWN));
  showEvents(byId("events"), events.slice(first, first + EVENTS_SHOWN), {
    now: t,
    onChoose: (event) => {
      seek(event.t_s + 0.01);
      choose(recording.withId.has(event.uav) ? event.uav : null);
    },
  });
  if (past !== scrolledTo && !byId("events").matches(":hover")) {
    scrolledTo = past;
    const [list, latest] = [byId("events"), byId("events").children[past - first - 1]];
    list.scrollTop = latest ? latest.offsetTop - list.offsetTop - list.clientHeight / 2 : 0;
  }
  byId("events-more").hidden = events.length <= EVENTS_SHOWN;
}

function approachRow({ uav_ids: pair, t_s, ratio: least, horizontal_m, vertical_m }) {
  const names = el("td", {}, ...pair.map((id) => nameplate(recording.withId.get(id))));
  const figures = [ratio(least), distance(horizontal_m), distance(vertical_m), clock(t_s)];
  const row = el("tr", { className: least < 1 ? "alarm" : "" }, names, ...figures.map((text) => el("td", {}, text)));
  return choosable(row, () => seek(t_s));
}

const option = (one) => el("option", { value: one.id }, one.kind === "traffic" ? one.name : `${one.id} ${one.name}`);
byId("choice").append(...recording.aircraft.map(option));
byId("choice").onchange = ({ target }) => choose(target.value ? +target.value : null);
for (const one of document.querySelectorAll("#incidents details")) one.firstElementChild.onclick = () => seek(+one.dataset.at);
byId("believed").onchange = redraw;
byId("approaches").append(...recording.approaches.map(approachRow));
byId("separation-card").hidden = !recording.approaches.length;
byId("load-card").hidden = !recording.load.length;
byId("events-card").hidden = !recording.events.length;
stage.map.tiles = recording.tiles && new Tiles(recording.tiles, redraw);
stage.show(recording.airspace, recording.bounds, [...new Set(recording.aircraft.map((one) => one.kind))]);
seek(recording.approaches[0]?.t_s ?? from);
