// One aircraft's side of the story: why it flies what it flies, and what it knows of its peers.

import { Chart, highest } from "./chart.js";
import { byId, el, setText, syncRows } from "./dom.js";
import { age, clock, place } from "./format.js";
import { countUntil, placeAt } from "./series.js";
import { nameplate } from "./symbols.js";

/** The scene as the chosen aircraft believed it to be: each peer on the plan that it had last heard. */
export function believedScene(scene, known) {
  const aircraft = scene.aircraft.flatMap((one) => {
    if (one.id === scene.selected || one.kind === "traffic") return [one];
    const { plan, standing } = known.get(one.id) ?? {};
    if (!plan || standing === "gone") return [];
    const holding = scene.t >= plan.path.at(-1)[0];
    const [position, ahead] = [scene.t, scene.t + 1].map((t) => (holding ? plan.hold : placeAt(plan.path, t)));
    const course_rad = Math.atan2(ahead[0] - position[0], ahead[1] - position[1]);
    const note = plan !== one.plan ? "old plan" : holding ? "in this hold" : "";
    return [{ ...one, position, course_rad, plan, note, stale: plan !== one.plan, trail: null, track: [], goal: null, mission: null }];
  });
  return { ...scene, aircraft };
}

function belief(known, peer, t) {
  if (!known) return ["not heard yet", ""];
  const since = `${age(t - known.since_s)} ago`;
  if (known.standing === "gone") return ["gone, or forgotten", since];
  const standing = known.standing === "normal" ? "" : `, ${known.standing}`;
  if (!known.plan) return [`a plan that is in no log${standing}`, since];
  return [`${known.plan === peer.plan ? "its current plan" : "an OLD plan"}${standing}`, since];
}

export class Knowledge {
  #shownId = null;

  constructor(recording, onSeek) {
    this.recording = recording;
    this.chart = new Chart(byId("tracking"), { label: (metres) => `${metres} m`, onSeek });
  }

  show(scene, known) {
    const { recording } = this;
    const one = scene.aircraft.find((each) => each.id === scene.selected);
    byId("chosen").hidden = !one;
    if (!one) return;
    if (this.#shownId !== one.id) {
      this.#shownId = one.id;
      this.errors = recording.trackingError(one);
      byId("chosen-name").replaceChildren(nameplate(one));
    }
    setText(byId("chosen-place"), one.position ? `${one.stale ? "Last seen at" : "At"} ${place(one.position)}.` : "Not in the record at this moment.");
    const done = one.mission?.byLegs ? "legs flown" : "waypoints passed";
    setText(byId("chosen-progress"), one.mission ? `${Math.round(100 * one.mission.share)}% of its ${done}.` : "");
    const cleared = one.clearances[countUntil(one.clearances, scene.t) - 1]?.[1] ?? "";
    const why = one.plan ? `Plan of ${clock(one.plan.adopted_s)}: ${one.plan.why}.` : "";
    setText(byId("chosen-why"), one.plans.length ? `${why} ${cleared}` : "Its log holds no plans.");
    byId("chosen-plans").hidden = !one.plans.length;
    byId("chosen-peers").hidden = !one.learned[0].length;
    const marks = one.plans.map(([t]) => [t, one.colour]);
    const { from_s: from, until_s: until } = recording;
    this.chart.draw({ rows: this.errors, from, until, top: highest(this.errors, 10), now: scene.t, marks });

    const peers = scene.aircraft.filter((peer) => peer !== one && (peer.plan || known.has(peer.id)));
    const create = (peer) => el("tr", {}, el("td", {}, nameplate(peer)), el("td"), el("td"));
    syncRows(byId("peers"), peers, (peer) => peer.id, create, (row, peer) => {
      const [what, since] = belief(known.get(peer.id), peer, scene.t);
      row.className = what.startsWith("its current") ? "" : "warning";
      setText(row.cells[1], what);
      setText(row.cells[2], since);
    });
  }
}
