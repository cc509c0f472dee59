// The fleet table, in order of priority.

import { byId, choosable, el, setText, syncRows } from "./dom.js";
import { age, distance, percent, place } from "./format.js";
import { nameplate } from "./symbols.js";
import { showVitals } from "./vitals.js";

const ORDER_MARKS = { pending: "…", accepted: "✓", refused: "✕", unanswered: "?" };

function createRow(one, onChoose) {
  const state = el("td", { className: "state" }, el("b"), el("span", { className: "order" }), el("span"));
  const figures = Array.from({ length: 4 }, () => el("td"));
  return choosable(el("tr", {}, el("td", {}, nameplate(one)), state, ...figures, el("td", { className: "vitals" })), () => onChoose(one.id));
}

const orderText = ({ what, status, reason }) =>
  `${ORDER_MARKS[status]} ${what}: ${status}${reason ? `, ${reason}` : ""}`;

export function showFleet({ aircraft, alarms }, selected, onChoose) {
  const fleet = aircraft.filter((one) => one.kind !== "traffic");
  const levelOf = (one) => alarms.find((alarm) => alarm.uavs.includes(one.id))?.level ?? "";
  const keyOf = (one) => `${one.id} ${one.kind} ${one.name}`;
  syncRows(byId("fleet"), fleet, keyOf, (one) => createRow(one, onChoose), (row, one) => {
    const [, state, goal, plan, heard, loss, vitals] = row.cells;
    row.className = `${levelOf(one)} ${one.stale || !one.position ? "stale" : ""} ${one.id === selected ? "selected" : ""}`;
    setText(state.firstChild, one.state);
    setText(state.children[1], one.stale ? "" : one.clearance);
    setText(state.lastChild, one.order ? orderText(one.order) : "");
    state.lastChild.className = `order ${one.order?.status}`;
    const toGo = one.goal && one.position && Math.hypot(one.goal[0] - one.position[0], one.goal[1] - one.position[1]);
    setText(goal, toGo == null ? "–" : distance(toGo));
    goal.title = one.goal ? place(one.goal) : "";
    setText(plan, age(one.plan_age_s));
    setText(heard, one.heard_s == null ? "never" : age(one.heard_s));
    setText(loss, percent(one.stale ? null : one.loss));
    showVitals(vitals, one, alarms);
  });
}
