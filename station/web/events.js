// The list of what happened. An event is { number, t_s, uav, level, text }.

import { choosable, el, syncRows } from "./dom.js";
import { clock } from "./format.js";

export function showEvents(list, events, { now = Infinity, onChoose }) {
  const create = (event) =>
    choosable(el("li", {}, el("time", {}, clock(event.t_s)), el("span", {}, event.text)), () => onChoose(event));
  syncRows(list, events, (event) => `${event.number} ${event.t_s}`, create, (row, event) => {
    row.className = `${event.level}${event.t_s > now ? " future" : ""}`;
  });
}
