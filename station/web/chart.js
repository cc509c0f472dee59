// One measure over time, with the limit that it must keep to. Rows are [t_s, value], with null where there is none.

import { clock, roundStep } from "./format.js";
import { DANGER, GRID, INK, MUTED, Surface } from "./surface.js";

const [LEFT, RIGHT, TOP, BOTTOM] = [42, 8, 8, 18];
const TIME_STEPS_S = [5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600, 86400];

export class Chart {
  /** `forbidden` is the [low, high] band to shade; `onSeek` gets the time that was clicked. */
  constructor(canvas, { label, forbidden, onSeek }) {
    Object.assign(this, { label, forbidden });
    this.surface = new Surface(canvas, () => this.shown && this.draw(this.shown));
    canvas.onclick = ({ offsetX }) => {
      const { from, until } = this.shown;
      onSeek?.(from + ((offsetX - LEFT) / (this.surface.width - LEFT - RIGHT)) * (until - from));
    };
  }

  /** `marks` are [t_s, colour] ticks along the time axis. Values over `top` are drawn at the top. */
  draw(shown) {
    this.shown = shown;
    const { rows, from, until, top, now, marks = [] } = shown;
    const { surface } = this;
    if (!surface.width) return;
    const [right, bottom] = [surface.width - RIGHT, surface.height - BOTTOM];
    const xOf = (t) => LEFT + ((t - from) / (until - from || 1)) * (right - LEFT);
    const yOf = (value) => bottom - (Math.min(value, top) / top) * (bottom - TOP);
    const tick = { colour: MUTED, size: 11, plate: null };
    surface.clear();
    if (this.forbidden && this.forbidden[0] < top) {
      surface.box(LEFT, yOf(this.forbidden[1]), right, yOf(this.forbidden[0]), { fill: DANGER, fillAlpha: 0.16 });
    }
    const step = roundStep((top * 14) / (bottom - TOP));
    for (let value = 0; value <= top * 1.001; value += step) {
      surface.line([[LEFT, yOf(value)], [right, yOf(value)]], { stroke: GRID });
      const more = value > top * 0.999 && rows.some((row) => row[1] > top) ? "≥" : "";
      surface.text(more + this.label(+value.toPrecision(6)), [LEFT - 5, yOf(value)], { ...tick, align: "right" });
    }
    const stepS = TIME_STEPS_S.find((each) => xOf(from + each) - LEFT > 55) ?? until - from;
    for (let t = Math.ceil(from / stepS) * stepS; xOf(t) < right - 10; t += stepS) {
      surface.text(clock(t), [xOf(t), bottom + 10], { ...tick, align: "center" });
    }
    for (const [t, stroke] of marks) surface.line([[xOf(t), bottom], [xOf(t), bottom - 8]], { stroke, width: 2 });
    let stretch = [];
    for (const [t, value] of [...rows, [until, null]]) {
      if (value == null) {
        surface.line(stretch, { stroke: INK, width: 2 });
        stretch = [];
      } else if (t >= from) stretch.push([xOf(t), yOf(value)]);
    }
    if (now != null) surface.line([[xOf(now), TOP], [xOf(now), bottom]], { stroke: "#0b57d0", width: 2 });
  }
}

export const separationChart = (canvas, onSeek) => new Chart(canvas, { label: String, forbidden: [0, 1], onSeek });

export const loadChart = (canvas, onSeek) =>
  new Chart(canvas, { label: (share) => `${Math.round(100 * share)}%`, forbidden: [1, Infinity], onSeek });

export const highest = (rows, least) => rows.reduce((most, [, value]) => Math.max(most, 1.1 * (value ?? 0)), least);
