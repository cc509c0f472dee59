// The map with its buttons, its legend and the height view: the part that both pages have in common.

import { el } from "./dom.js";
import { HeightView } from "./heights.js";
import { MapView } from "./map.js";
import { INK, Surface } from "./surface.js";
import { drawSymbol } from "./symbols.js";

const MARKS = {
  flown: (surface) => surface.line([[2, 14], [26, 14]], { stroke: INK, width: 2 }),
  announced: (surface) => surface.line([[2, 14], [26, 14]], { stroke: INK, width: 2, dash: [6, 3] }),
  route: (surface) => surface.line([[2, 14], [26, 14]], { stroke: INK, dash: [1, 3] }),
  "route done": (surface) => surface.line([[2, 14], [26, 14]], { stroke: INK, width: 8, alpha: 0.28 }),
  hold: (surface) => surface.circle([14, 14], 8, { stroke: INK, width: 2, dash: [6, 3] }),
  zone: (surface) => surface.circle([14, 14], 10, { stroke: INK, fill: INK, fillAlpha: 0.1 }),
  goal: (surface) => surface.line([[14, 7], [21, 14], [14, 21], [7, 14]], { fill: INK }),
};

function legendItem(word, draw) {
  const surface = new Surface(el("canvas"), () => {
    surface.clear();
    draw(surface);
  });
  return el("span", {}, surface.canvas, word);
}

export class Stage {
  bounds = [-500, -500, 500, 500];

  constructor(parent, { onTap, onChange = () => {} }) {
    const [plan, side] = [el("canvas", { id: "map" }), el("canvas", { id: "heights" })];
    plan.ariaLabel = "Map of the field";
    side.ariaLabel = "Heights of the aircraft";
    const button = (text, title, onclick) => el("button", { title, ariaLabel: title, onclick }, text);
    const tools = el(
      "div",
      { className: "map-tools" },
      button("+", "Zoom in", () => this.map.view.zoom(1.5)),
      button("−", "Zoom out", () => this.map.view.zoom(1 / 1.5)),
      button("Fit", "Fit the flight", () => this.#fit()),
    );
    this.legend = el("div", { className: "legend" });
    parent.prepend(el("div", { className: "map" }, plan, tools), this.legend, side);
    this.map = new MapView(plan, { onTap, onChange });
    this.heights = new HeightView(side, this.map);
  }

  show(airspace, bounds, kinds) {
    this.map.airspace = airspace;
    this.bounds = bounds;
    this.map.view.fit(bounds);
    const symbol = (kind) => (surface) => drawSymbol(surface, [14, 14], { kind }, 0, INK, 0.7);
    this.legend.replaceChildren(
      ...kinds.map((kind) => legendItem(kind === "sitl" ? "SITL" : kind, symbol(kind))),
      ...Object.entries(MARKS).map(([word, draw]) => legendItem(word, draw)),
    );
  }

  /** The exercise, and any aircraft or route that is outside it. */
  #fit() {
    const places = this.map.scene.aircraft.filter((one) => one.position && one.kind !== "traffic");
    const reach = (axis, sign) =>
      places.flatMap((one) => [one.position, ...(one.mission?.places ?? [])].map((at) => at[axis] + sign * one.zone.radius_m));
    const [west, south, east, north] = this.bounds;
    this.map.view.fit([
      Math.min(west, ...reach(0, -1)),
      Math.min(south, ...reach(1, -1)),
      Math.max(east, ...reach(0, 1)),
      Math.max(north, ...reach(1, 1)),
    ]);
  }

  draw(scene) {
    this.map.draw(scene);
    this.heights.draw(scene);
  }
}
