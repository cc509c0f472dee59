// The same scene from the south. It lies under the map and shares its east axis.

import { roundStep } from "./format.js";
import { pathFrom } from "./series.js";
import { DANGER, GRID, INK, MUTED, OUTSIDE, Surface } from "./surface.js";

export class HeightView {
  constructor(canvas, map) {
    this.map = map;
    this.surface = new Surface(canvas, () => map.view.onChange());
  }

  draw(scene) {
    const { surface, map } = this;
    const { floor_m: floor, ceiling_m: ceiling } = map.airspace;
    const placed = scene.aircraft.filter((one) => one.position);
    const limited = ceiling > floor;
    const heights = [...placed.map((one) => one.position[2]), ...(limited ? [floor, ceiling] : [0, 50])];
    const [low, high] = [Math.min(...heights), Math.max(...heights)];
    const yOf = (up) => 18 + ((high - up) / (high - low)) * (surface.height - 28);
    const xOf = (east) => map.view.toScreen(east, 0)[0];
    const level = (up, style) => surface.line([[0, yOf(up)], [surface.width, yOf(up)]], style);

    surface.clear(limited ? OUTSIDE : "#fff");
    surface.box(0, yOf(ceiling), surface.width, yOf(floor), { fill: "#fff" });
    const step = roundStep((22 * (high - low)) / Math.max(surface.height - 28, 22));
    for (let up = Math.ceil(low / step) * step; up <= high; up += step) {
      level(up, { stroke: GRID });
      if (up > low && up < high) surface.text(`${up} m`, [6, yOf(up)], { colour: MUTED, size: 12 });
    }
    for (const [word, up] of limited ? [["floor", floor], ["ceiling", ceiling]] : []) {
      level(up, { stroke: INK, width: 1.5 });
      surface.text(`${word} ${Math.round(up)} m`, [surface.width - 6, yOf(up)], { align: "right", size: 12, plate: "#fff" });
    }
    surface.text("Heights, seen from the south", [surface.width / 2, 8], { size: 11, bold: true, align: "center", plate: null });
    for (const one of placed) {
      const colour = one.alarm ? DANGER : one.stale ? MUTED : one.colour;
      const [east, , up] = one.position;
      const { radius_m: radius, half_height_m: half } = one.zone;
      const ahead = one.plan ? pathFrom(one.plan.path, scene.t) : [];
      surface.line(ahead.map((point) => [xOf(point[1]), yOf(point[3])]), { stroke: colour, alpha: 0.6 });
      const look = { fill: colour, fillAlpha: 0.12, stroke: colour, width: one.id === scene.selected ? 3 : 1 };
      surface.box(xOf(east - radius), yOf(up + half), xOf(east + radius), yOf(up - half), look);
    }
    const taken = [];
    for (const one of placed) {
      // Aircraft that are in line from the south get their ids side by side, if there is room.
      const [x, y] = [xOf(one.position[0]), yOf(one.position[2])];
      const free = (place) => taken.every((other) => Math.abs(other[0] - place[0]) > 16 || Math.abs(other[1] - y) > 13);
      taken.push([0, 17, -17].map((shift) => [x + shift, y]).find(free) ?? [x, y]);
      const look = { colour: "#fff", plate: one.stale ? MUTED : one.colour, align: "center", bold: true, size: 11 };
      surface.text(one.kind === "traffic" ? "T" : String(one.id), taken.at(-1), look);
    }
  }
}
