// Each aircraft's height or speed over time. A line is { id, colour, stretches }, with rows of [t_s, value].

import { clock, roundStep } from "./format.js";
import { GRID, MUTED, Surface } from "./surface.js";

const [LEFT, RIGHT, TOP, BOTTOM] = [42, 8, 8, 18];
const TIME_STEPS_S = [5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600, 86400];
const LEAST_SPAN = 10;

export class Profile {
  constructor(canvas, lines, { from, until, onSeek }) {
    this.lines = lines;
    this.from = from;
    this.spanS = until - from || 1;
    const values = lines.flatMap((line) => line.stretches.flat().map((row) => row[1]));
    const [least, most] = [Math.min, Math.max].map((pick) => values.reduce((a, b) => pick(a, b), values[0] ?? 0));
    const spare = Math.max(0.05 * (most - least), (LEAST_SPAN - (most - least)) / 2);
    this.low = least >= 0 ? Math.max(0, least - spare) : least - spare;
    this.high = most + spare;
    this.now = from;
    this.selected = null;
    this.surface = new Surface(canvas, () => this.draw(this.now, this.selected));
    canvas.onclick = ({ offsetX }) => onSeek(from + ((offsetX - LEFT) / (this.surface.width - LEFT - RIGHT)) * this.spanS);
  }

  draw(now, selected) {
    [this.now, this.selected] = [now, selected];
    const { surface, low, high, from } = this;
    if (!surface.width) return;
    const [right, bottom] = [surface.width - RIGHT, surface.height - BOTTOM];
    const xOf = (t) => LEFT + ((t - from) / this.spanS) * (right - LEFT);
    const yOf = (value) => bottom - ((value - low) / (high - low)) * (bottom - TOP);
    const tick = { colour: MUTED, size: 11, plate: "" };
    surface.clear();
    const step = roundStep(((high - low) * 16) / (bottom - TOP));
    for (let value = Math.ceil(low / step) * step; value <= high; value += step) {
      surface.line([[LEFT, yOf(value)], [right, yOf(value)]], { stroke: GRID });
      surface.text(String(+value.toPrecision(6)), [LEFT - 5, yOf(value)], { ...tick, align: "right" });
    }
    const stepS = TIME_STEPS_S.find((each) => xOf(from + each) - LEFT > 55) ?? this.spanS;
    for (let t = Math.ceil(from / stepS) * stepS; xOf(t) < right - 10; t += stepS) {
      surface.text(clock(t), [xOf(t), bottom + 10], { ...tick, align: "center" });
    }
    for (const { id, colour, stretches } of this.lines) {
      const style = { stroke: colour, width: id === selected ? 2.5 : 1.5, alpha: [null, id].includes(selected) ? 1 : 0.2 };
      for (const rows of stretches) surface.line(rows.map(([t, value]) => [xOf(t), yOf(value)]), style);
    }
    surface.line([[xOf(now), TOP], [xOf(now), bottom]], { stroke: "#0b57d0", width: 2 });
  }
}
