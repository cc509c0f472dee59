// The buttons for the whole exercise, and the line that says what to do next.

import { ask, confirmed, send } from "./dialogs.js";
import { byId, el, setText } from "./dom.js";
import { clock } from "./format.js";

const PHASES = {
  waiting: ["Waiting", "Listening for the real aircraft, whose GPS time the virtual ones need."],
  ready: ["Ready", "Press Go, and every aircraft sets off for its goal."],
  staging: ["Staging", "When all are staged at their starts, press Go."],
  flying: ["Flying", "No alarms."],
  holding: ["Holding", "No alarms. Resume goes on from where each stopped, and Stage sends all to their starts."],
  ending: ["Ending", "Writing the report…"],
  ended: ["Ended", "The exercise has ended, and nothing more is recorded."],
};

export function adviceFor({ phase, aircraft }) {
  const fleet = aircraft.filter((one) => one.kind !== "traffic");
  const counted = (test) => `${fleet.filter(test).length} of ${fleet.length}`;
  const unheard = fleet.filter((one) => !one.local && one.heard_s == null).map((one) => one.name);
  const isStaged = (one) => one.state.startsWith("staged");
  if (phase === "staging" && fleet.every(isStaged)) return "All are staged. Press Go.";
  if (phase === "staging") return `${counted(isStaged)} staged. ${PHASES.staging[1]}`;
  if (phase !== "flying") return PHASES[phase][1];
  const held = fleet.some((one) => one.held) ? ` ${counted((one) => one.held)} held.` : "";
  return (unheard.length ? `Not heard yet: ${unheard.join(", ")}.` : PHASES.flying[1]) + held;
}

export class Controls {
  constructor(feed) {
    for (const action of ["stage", "go", "hold", "new"]) byId(action).onclick = () => send({ action });
    byId("resume").onclick = () => send({ action: "resume", all: true });
    byId("end").onclick = async () => {
      // With real aircraft the station puts a question of its own.
      const asksItself = feed.state.aircraft.some((one) => one.kind === "real" && one.position);
      if (asksItself || (await confirmed("End the exercise and write its report?"))) send({ action: "end" });
    };
    byId("pause").onclick = () => send({ action: feed.state.paused ? "resume" : "pause" });
    byId("speed").onchange = ({ target }) => {
      send({ action: "speed", factor: +target.value });
      target.blur();
    };
    byId("conditions").onclick = () => this.#setConditions(feed.state.conditions);
  }

  show(state, usable) {
    const { phase } = state;
    const running = usable && !["ending", "ended"].includes(phase);
    setText(byId("clock"), clock(state.t_s - (state.go_s ?? 0)));
    setText(byId("phase"), state.paused && running && phase !== "ready" ? "Paused" : PHASES[phase][0]);
    for (const id of ["stage", "go", "end"]) byId(id).disabled = !running || phase === "waiting";
    byId("resume").disabled = !running || !state.aircraft.some((one) => one.held);
    byId("hold").disabled = !usable || !state.aircraft.some((one) => one.position && (running || !one.local));
    for (const id of ["add", "conditions"]) byId(id).disabled = !running || phase === "waiting";
    byId("pause").disabled = byId("speed").disabled = !running;
    byId("pace").hidden = state.real_time || phase === "ended";
    setText(byId("pause"), state.paused && phase !== "ready" ? "Run" : "Pause");
    byId("pause").disabled ||= phase === "ready";
    byId("go").classList.toggle("primary", phase !== "flying" && phase !== "holding");
    byId("resume").classList.toggle("primary", phase === "holding");
    byId("orders").hidden = phase === "ended";
    byId("after").hidden = phase !== "ended";
    byId("report").hidden = !state.report;
    byId("new").disabled = !usable;
    const speed = byId("speed");
    if (document.activeElement !== speed && +speed.value !== state.speed) {
      const listed = [...speed.options].some((option) => +option.value === state.speed);
      if (!listed) speed.append(el("option", { value: state.speed }, `${state.speed}×`));
      speed.value = state.speed;
    }
  }

  async #setConditions(now) {
    const { elements } = byId("set-conditions").firstElementChild;
    for (const [name, value] of Object.entries({ ...now, loss: Math.round(100 * now.loss) })) elements[name].value = value;
    const form = await ask("set-conditions");
    if (!form) return;
    const wind = { speed_mps: +form.speed_mps, from_deg: +form.from_deg, gust_mps: +form.gust_mps };
    if (await send({ action: "wind", ...wind })) send({ action: "loss", share: form.loss / 100, burst_s: +form.burst_s });
  }
}
