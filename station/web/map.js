// The plan view, shared by the live page and the report.
//
// It draws a scene: { t, aircraft, selected, pairs, draft }. Each aircraft has id, name, kind, colour, hovers, zone,
// position, course_rad and trail, and may have plan, goal, route, mission, stale, alarm, note, track and oldPlan.

import { distance, roundStep } from "./format.js";
import { drawRoute } from "./routes.js";
import { pathFrom } from "./series.js";
import { DANGER, GRID, INK, MUTED, OUTSIDE, Surface } from "./surface.js";
import { drawSymbol, KINDS } from "./symbols.js";
import { Viewport } from "./viewport.js";

const REACH_PX = 24;
const CROWD = 12; // beyond this many aircraft, labels shrink to the id
const STALE = "#6b7280";

export class MapView {
  scene = { t: 0, aircraft: [] };
  airspace = { fence: [], keep_out: [] };
  tiles = null;

  /** `onTap` gets the [east, north] that was tapped, and the aircraft there if any. */
  constructor(canvas, { onTap, onChange }) {
    this.surface = new Surface(canvas, () => this.view.refit());
    this.view = new Viewport(this.surface, {
      onChange,
      onTap: (pixel) => onTap(this.view.toField(pixel), this.#aircraftAt(pixel)),
    });
  }

  draw(scene) {
    this.scene = scene;
    this.#ground();
    const chosen = scene.aircraft.filter((one) => one.id === scene.selected);
    const inOrder = [...scene.aircraft.filter((one) => one.id !== scene.selected), ...chosen];
    for (const one of inOrder) this.#paths(one, chosen.includes(one), chosen.length > 0);
    const placed = inOrder.filter((one) => one.position);
    for (const one of placed) this.#zone(one);
    for (const pair of scene.pairs ?? []) this.#pair(pair);
    this.#labels([...placed].reverse());
    for (const one of placed) this.#symbol(one, chosen.includes(one));
    if (scene.draft) this.#waypoints(scene.draft, INK, true);
    this.#scale();
  }

  #at = ([east, north]) => this.view.toScreen(east, north);
  #along = (path) => path.map(([, east, north]) => this.view.toScreen(east, north));

  #aircraftAt([x, y]) {
    let [nearest, least] = [null, REACH_PX];
    for (const one of this.scene.aircraft.filter((each) => each.position)) {
      const [ownX, ownY] = this.#at(one.position);
      const apart = Math.hypot(ownX - x, ownY - y);
      if (apart < least) [nearest, least] = [one, apart];
    }
    return nearest;
  }

  #ground() {
    const { surface, view, airspace } = this;
    const fence = airspace.fence.map(this.#at);
    surface.clear(fence.length ? OUTSIDE : "#fff");
    surface.line(fence, { closed: true, fill: "#fff" });
    this.tiles?.draw(surface, view);
    const step = roundStep(70 / view.pxPerM);
    const [[west, north], [east, south]] = [view.toField([0, 0]), view.toField([surface.width, surface.height])];
    const rule = (from, to) => surface.line([this.#at(from), this.#at(to)], { stroke: GRID });
    for (let at = Math.ceil(west / step) * step; at < east; at += step) rule([at, south], [at, north]);
    for (let at = Math.ceil(south / step) * step; at < north; at += step) rule([west, at], [east, at]);
    surface.line(fence, { closed: true, stroke: INK, width: 2.5 });
    for (const area of airspace.keep_out) {
      const corners = area.map(this.#at);
      surface.line(corners, { closed: true, fill: MUTED, fillAlpha: 0.3, stroke: INK, width: 2 });
      const middle = [0, 1].map((axis) => corners.reduce((sum, corner) => sum + corner[axis], 0) / corners.length);
      surface.text("KEEP OUT", middle, { align: "center", size: 11, bold: true, plate: null });
    }
  }

  #paths(one, chosen, anyChosen) {
    const { surface } = this;
    const stroke = one.stale ? STALE : one.colour;
    const alpha = anyChosen && !chosen ? 0.6 : 1;
    const width = chosen ? 3 : this.scene.aircraft.length > CROWD ? 1.2 : 2;
    if (one.mission) drawRoute(surface, this.#at, one.mission, stroke);
    for (const stretch of one.track ?? []) surface.line(this.#along(stretch), { stroke, alpha: 0.35 * alpha });
    if (one.oldPlan) surface.line(this.#along(one.oldPlan.path), { stroke: MUTED, width: 2, dash: [2, 4] });
    if (one.trail) surface.line(this.#along(one.trail), { stroke, width, alpha: 0.8 * alpha });
    if (one.plan) {
      // Drawn from its end, so that the dashes stand still while the aircraft eats them up.
      const path = chosen ? one.plan.path : pathFrom(one.plan.path, this.scene.t);
      const style = { stroke, width, alpha, dash: [8, 5] };
      surface.line(this.#along(path).reverse(), style);
      surface.circle(this.#at(one.plan.hold), Math.max(4, one.plan.hold_radius_m * this.view.pxPerM), style);
    }
    if (one.goal && one.position && !one.plan) {
      surface.line([one.position, one.goal].map(this.#at), { stroke, dash: [1, 4] });
    }
    if (one.route?.length) this.#waypoints(one.route, stroke, false);
    if (one.goal) this.#waypoints([one.goal], stroke, false);
  }

  #waypoints(places, colour, numbered) {
    const { surface } = this;
    const points = places.map(this.#at);
    surface.line(points, { stroke: colour, width: numbered ? 2 : 1, dash: [2, 4] });
    points.forEach(([x, y], index) => {
      const size = index === points.length - 1 ? 7 : 4;
      const diamond = [[x, y - size], [x + size, y], [x, y + size], [x - size, y]];
      surface.line(diamond, { closed: true, fill: colour, stroke: "#fff" });
      if (numbered && points.length > 1) surface.text(String(index + 1), [x + 12, y - 10], { bold: true });
    });
  }

  #zone(one) {
    const colour = one.alarm ? DANGER : one.stale ? STALE : one.colour;
    const { zoneDash, zoneWidth } = KINDS[one.kind];
    this.surface.circle(this.#at(one.position), one.zone.radius_m * this.view.pxPerM, {
      fill: colour,
      fillAlpha: one.alarm ? 0.25 : 0.1,
      stroke: colour,
      width: zoneWidth,
      dash: one.stale ? [3, 5] : zoneDash,
    });
  }

  #pair({ from, to, text, alarm }) {
    const ends = [this.#at(from), this.#at(to)];
    const colour = alarm ? DANGER : INK;
    this.surface.line(ends, { stroke: colour, width: alarm ? 3 : 1 });
    const middle = [0, 1].map((axis) => (ends[0][axis] + ends[1][axis]) / 2);
    if (text) this.surface.text(text, middle, { colour, align: "center", bold: true, size: 12 });
  }

  #symbol(one, chosen) {
    const at = this.#at(one.position);
    const scale = this.scene.aircraft.length > CROWD && !chosen ? 0.7 : 1;
    // Brackets, because any circle would be taken for a zone.
    for (const [right, down] of chosen ? [[-1, -1], [-1, 1], [1, -1], [1, 1]] : []) {
      const corner = [[10, 20], [20, 20], [20, 10]].map(([x, y]) => [at[0] + right * x, at[1] + down * y]);
      this.surface.line(corner, { stroke: INK, width: 3 });
    }
    drawSymbol(this.surface, at, one, one.course_rad, one.stale ? STALE : one.colour, scale);
  }

  /** Each label takes the first corner of its aircraft that hides no aircraft and no earlier label.
   * That of an aircraft beyond the edge of the map stays on it, and points the way. */
  #labels(aircraft) {
    const { surface } = this;
    const taken = aircraft.map((one) => this.#at(one.position)).map(([x, y]) => [x - 14, y, 28]);
    for (const one of aircraft) {
      const brief = aircraft.length > CROWD && one.id !== this.scene.selected;
      const name = one.name.length > 18 ? `${one.name.slice(0, 17)}…` : one.name;
      const [x, y] = this.#at(one.position);
      const beyond = x < 0 ? "◀" : x > surface.width ? "▶" : y < 0 ? "▲" : y > surface.height && "▼";
      if (beyond && one.kind === "traffic") continue;
      const words = [
        beyond,
        one.kind !== "traffic" && one.id,
        (!brief || one.kind === "traffic") && name,
        one.kind !== "virtual" && KINDS[one.kind].word,
        one.note && `· ${one.note}`,
      ].filter(Boolean).join(" ");
      const [width, gap] = [surface.measure(words, 13, true), brief ? 12 : 27];
      const corners = [gap, -gap - width].flatMap((right) => [[right, -0.7 * gap], [right, 0.7 * gap]]);
      const within = (value, most) => Math.max(10, Math.min(value, most - 10));
      const places = corners.map(([right, down]) => [
        within(x + right, surface.width - width),
        within(y + down, surface.height),
        width,
      ]);
      const clashes = ([left, top]) =>
        taken.some((other) => Math.abs(top - other[1]) < 17 && left < other[0] + other[2] && other[0] < left + width);
      taken.push(places.find((corner) => !clashes(corner)) ?? places[0]);
      const look = one.alarm ? { colour: "#fff", plate: DANGER } : { colour: one.stale ? MUTED : one.colour };
      surface.text(words, taken.at(-1), { bold: true, ...look });
    }
  }

  #scale() {
    const { surface, view } = this;
    const metres = roundStep(70 / view.pxPerM);
    const [left, right, y] = [14, 14 + metres * view.pxPerM, surface.height - 12];
    surface.line([[left, y - 6], [left, y], [right, y], [right, y - 6]], { stroke: INK, width: 2 });
    surface.text(`${distance(metres)} · north is up`, [left + 6, y - 16], { bold: true, size: 12 });
    if (this.tiles?.credit) surface.text(this.tiles.credit, [surface.width - 6, 10], { align: "right", size: 11 });
  }
}
