// What the operator does to one aircraft: a goal or a route by clicking the map, a hold, a fault, adding and removing.

import { placeFromDegrees } from "./api.js";
import { ask, send, toast } from "./dialogs.js";
import { byId, setText } from "./dom.js";
import { place } from "./format.js";
import { sendMission } from "./missions.js";
import { nameplate } from "./symbols.js";

const position = ([east_m, north_m, up_m]) => ({ east_m, north_m, up_m });

export class Tasking {
  selected = null;
  draft = []; // the places clicked so far
  #mode = null; // what the next click on the map means: "goal", "route" or "add"
  #shownId = null;

  constructor(feed) {
    this.feed = feed;
    const forChosen = (action) => () => send({ action, uav: this.selected });
    byId("pick-goal").onclick = () => this.#begin("goal");
    byId("pick-route").onclick = () => this.#begin("route");
    byId("send-route").onclick = () => this.#sendRoute();
    byId("undo").onclick = () => this.draft.pop();
    byId("cancel").onclick = () => this.#begin(null);
    byId("unchoose").onclick = () => this.choose(null);
    byId("hold-one").onclick = forChosen("hold");
    byId("go-one").onclick = forChosen("go");
    byId("resume-one").onclick = forChosen("resume");
    byId("drop-task").onclick = () => send({ action: "go", uav: this.selected, drop_task: true });
    byId("pick-mission").onclick = () => sendMission(this.#chosen, feed.state.phase);
    byId("typed-place").onsubmit = (event) => this.#takeTypedPlace(event);
    byId("remove").onclick = forChosen("remove");
    byId("forget").onclick = forChosen("forget");
    byId("fault").onclick = () => this.#injectFault();
    byId("add").onclick = () => {
      this.choose(null);
      this.#begin("add");
    };
    addEventListener("keydown", ({ key }) => {
      if (key === "Escape" && !document.querySelector("dialog[open]")) this.choose(this.#mode ? this.selected : null);
    });
  }

  get advice() {
    const name = this.#chosen?.name;
    if (this.#mode === "goal") return `Click the map where ${name} is to go.`;
    if (this.#mode === "route") return `Click each waypoint for ${name}, then Send route.`;
    if (this.#mode === "add") return `Click where the new aircraft ${this.draft.length ? "is to go" : "starts"}.`;
    return "";
  }

  choose(id) {
    this.selected = id;
    this.#begin(null);
  }

  tap([east, north, up], one) {
    if (!this.#mode) return this.choose(one && one.kind !== "traffic" ? one.id : null);
    if (this.#mode !== "add" && !byId("height").reportValidity()) return;
    this.draft.push([Math.round(east), Math.round(north), up ?? +byId("height").value]);
    if (this.#mode === "goal") this.#sendRoute();
    if (this.#mode === "add" && this.draft.length === 2) this.#add();
  }

  show(usable) {
    const one = this.#chosen;
    if (!one && this.selected !== null) this.choose(null);
    byId("chosen").hidden = !one || Boolean(this.#mode);
    byId("picking").hidden = !this.#mode;
    byId("unchosen").hidden = Boolean(one || this.#mode);
    byId("height-label").hidden = this.#mode === "add" || this.feed.field.fixed_altitude;
    for (const id of ["send-route", "undo", "patrol-label"]) byId(id).hidden = this.#mode !== "route";
    byId("send-route").disabled = byId("undo").disabled = !this.draft.length;
    byId("map").classList.toggle("picking", Boolean(this.#mode));
    setText(byId("picking-advice"), this.advice);
    if (one && this.#shownId !== one.id) byId("chosen-name").replaceChildren(nameplate(one));
    this.#shownId = one?.id;
    if (!one) return;
    setText(byId("chosen-place"), one.position ? place(one.position) : "");
    byId("chosen-buttons").disabled = !usable;
    const over = ["ending", "ended"].includes(this.feed.state.phase);
    for (const id of ["pick-mission", "go-one", "resume-one", "drop-task", "fault"]) byId(id).disabled = over;
    byId("hold-one").hidden = one.held;
    byId("resume-one").hidden = !one.held;
    byId("drop-task").hidden = !one.diverted;
    byId("go-one").hidden = one.diverted && !one.state.startsWith("arrived");
    byId("fault").hidden = !one.local && !this.feed.state.rehearsal;
    byId("remove").hidden = !one.local;
    byId("forget").hidden = one.local || !one.stale;
  }

  get #chosen() {
    return this.feed.state?.aircraft.find((one) => one.id === this.selected);
  }

  #begin(mode) {
    this.#mode = mode;
    this.draft = [];
    byId("patrol").checked = false;
    const { floor_m: floor, ceiling_m: ceiling } = this.feed.field.airspace;
    const one = this.#chosen;
    byId("height").value = Math.round((one?.goal ?? one?.position)?.[2] ?? (floor + ceiling) / 2);
  }

  async #takeTypedPlace(event) {
    event.preventDefault();
    const { position: typed, error } = await placeFromDegrees(event.target.elements.degrees.value);
    if (error) return toast(error, "bad");
    event.target.reset();
    if (this.#mode) this.tap(typed, null);
  }

  async #sendRoute() {
    const waypoints = this.draft.map(position);
    const patrol = byId("patrol").checked;
    const taken = await send({ action: "task", uav: this.selected, waypoints, patrol });
    if (taken || this.#mode === "goal") this.#begin(null);
  }

  async #add() {
    const { elements } = byId("add-aircraft").firstElementChild;
    elements.up_m.value = Math.round(this.feed.state.aircraft.find((one) => one.goal)?.goal[2] ?? this.draft[0][2]);
    const form = await ask("add-aircraft");
    const [start, goal] = this.draft.map(([east, north]) => position([east, north, +form?.up_m]));
    this.#begin(null);
    if (!form) return;
    send({ action: "add", start, goal, name: form.name, airframe: form.airframe, ...(form.uav && { uav: +form.uav }) });
  }

  async #injectFault() {
    const uav = this.selected;
    for (const option of document.querySelectorAll("#inject-fault .rehearsed")) option.hidden = this.#chosen.local;
    const form = await ask("inject-fault");
    if (!form) return;
    const [for_s, direction_deg, speed_mps] = [+form.for_s, +form.direction_deg, +form.speed_mps];
    send({ action: "fault", uav, kind: form.kind, for_s, direction_deg, speed_mps });
  }
}
