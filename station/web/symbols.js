// How aircraft are told apart. Colour says which one; shape, outline and a word say what kind.

import { el } from "./dom.js";
import { INK } from "./surface.js";

export const KINDS = {
  real: { word: "REAL", zoneDash: [], zoneWidth: 3 },
  sitl: { word: "SITL", zoneDash: [12, 3, 2, 3], zoneWidth: 2 },
  virtual: { word: "virtual", zoneDash: [], zoneWidth: 1 },
  traffic: { word: "traffic", zoneDash: [2, 4], zoneWidth: 2 },
};

const WING = new Path2D("M0-13 2.5-9 2.5-4 13 1 13 4.5 2.5 2.5 2 8 6 10.5 6 13 0 11.5-6 13-6 10.5-2 8-2.5 2.5-13 4.5-13 1-2.5-4-2.5-9Z");
const ROTOR = new Path2D("M0-4 3-7A4.5 4.5 0 1 1 7-3L4 0 7 3A4.5 4.5 0 1 1 3 7L0 4-3 7A4.5 4.5 0 1 1-7 3L-4 0-7-3A4.5 4.5 0 1 1-3-7Z");
const ARROW = new Path2D("M0-13 9 11 0 6-9 11Z");

/** Real: white on a solid disc. SITL: solid, in a square. Virtual: hollow. Traffic: a plain arrow. */
export function drawSymbol(surface, [x, y], { kind, hovers }, courseRad, colour, scale = 1) {
  const { pen } = surface;
  const size = 15 * scale;
  if (kind === "real") surface.circle([x, y], size + 2, { fill: colour, stroke: INK, width: 2 });
  if (kind === "sitl") surface.box(x - size, y - size, x + size, y + size, { fill: "#fff", stroke: colour, width: 2 });
  const shape = kind === "traffic" ? ARROW : hovers ? ROTOR : WING;
  pen.save();
  pen.translate(x, y);
  pen.rotate(courseRad);
  pen.scale(scale, scale);
  pen.fillStyle = kind === "real" || kind === "virtual" ? "#fff" : colour;
  pen.fill(shape);
  if (kind === "virtual") Object.assign(pen, { strokeStyle: colour, lineWidth: 2 }).stroke(shape);
  pen.restore();
}

/** The id on the aircraft's colour, then its name and kind, for tables and headings. */
export function nameplate(aircraft) {
  const id = el("span", { className: "id" }, aircraft.kind === "traffic" ? "T" : String(aircraft.id));
  id.style.background = aircraft.colour;
  const name = el("bdi", { className: "name", title: aircraft.name }, aircraft.name);
  const kind = el("span", { className: `kind ${aircraft.kind}` }, KINDS[aircraft.kind].word);
  return el("span", { className: "nameplate" }, id, name, kind);
}
