// A recorded flight, as station/outputs/playback.py packs it, and the scene at any moment of it.

import { routeAt } from "./routes.js";
import { countUntil, offPlan, placeAt } from "./series.js";

const TRAIL_S = 60;
const MOST_POINTS_IN_FULL = 60_000; // beyond this, only the chosen aircraft's whole track is drawn

/** Rows from columns of differences, which is how paths are packed. */
function unpack(columns, units = [0.01, 0.1, 0.1, 0.1]) {
  const sums = columns.map(() => 0);
  return columns[0].map((_, row) => columns.map((column, axis) => (sums[axis] += column[row]) * units[axis]));
}

export async function readRecording(base64) {
  const bytes = Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return new Recording(await new Response(stream).json());
}

class Recording {
  constructor(packed) {
    Object.assign(this, packed);
    for (const one of this.aircraft) {
      one.track = one.track.map((stretch) => unpack(stretch));
      for (const [, plan] of one.plans) plan.path = unpack(plan.path);
    }
    this.withId = new Map(this.aircraft.map((one) => [one.id, one]));
    this.events = this.events.map(([t_s, uav, level, text], number) => ({ number, t_s, uav, level, text }));
    this.small = this.aircraft.flatMap((one) => one.track).reduce((sum, each) => sum + each.length, 0) < MOST_POINTS_IN_FULL;
  }

  planAt(one, t, back = 0) {
    return one.plans[countUntil(one.plans, t) - 1 - back]?.[1];
  }

  /** Where the aircraft is at `t`. In a gap of its track it is stale, at its last known place. */
  stateAt(one, t) {
    const stretch = one.track.findLast((each) => each[0][0] <= t + 0.01);
    const lost = stretch && t > stretch.at(-1)[0] + 0.5;
    if (!stretch || (lost && stretch === one.track.at(-1))) return null;
    const at = Math.min(t, stretch.at(-1)[0]);
    const [position, before, after] = [at, at - 0.5, at + 0.5].map((when) => placeAt(stretch, when));
    const [east, north] = [after[0] - before[0], after[1] - before[1]];
    const trail = [...stretch.slice(countUntil(stretch, t - TRAIL_S), countUntil(stretch, t)), [t, ...position]];
    const course_rad = Math.hypot(east, north) > 0.5 ? Math.atan2(east, north) : 0;
    return { position, course_rad, trail, stale: lost, note: lost ? "no data" : "" };
  }

  sceneAt(t, selected) {
    const aircraft = this.aircraft.map((one) => {
      const state = this.stateAt(one, t);
      const plan = state && this.planAt(one, t);
      const flagged = plan?.standing === "emergency" || plan?.standing === "uncontrolled";
      const mission = routeAt(one.routes, t);
      return {
        ...one,
        ...state,
        ...(mission && !state?.note && { note: `${Math.round(100 * mission.share)}%` }),
        ...(flagged && { alarm: plan.standing === "emergency", note: plan.standing }),
        plan,
        oldPlan: one.id === selected && this.planAt(one, t, 1),
        goal: one.goals[countUntil(one.goals, t) - 1]?.[1],
        mission,
        track: this.small || one.id === selected ? one.track : [],
      };
    });
    return { t, selected, aircraft };
  }

  /** What `one` believed at `t`: for each peer, when it last learned something, the standing, and the plan. */
  knowledgeAt(one, t) {
    one.learnedRows ??= unpack(one.learned, [0.01, 1, 1, 1]);
    const known = new Map();
    for (const [since_s, peerId, standing, planIndex] of one.learnedRows.slice(0, countUntil(one.learnedRows, t))) {
      const plan = this.withId.get(peerId)?.plans[planIndex]?.[1];
      known.set(peerId, { since_s, standing: this.standings[standing], plan });
    }
    return known;
  }

  /** [t_s, metres from its plan] for the whole flight: the worst of each of some 600 spans. */
  trackingError(one) {
    const spanS = (this.until_s - this.from_s) / 600;
    const rows = [];
    for (const [t, ...position] of one.track.flat()) {
      const plan = this.planAt(one, t);
      const error = plan ? offPlan(plan, t, position) : null;
      if (!rows.length || t >= rows.at(-1)[0] + spanS) rows.push([t, error]);
      else if (error > rows.at(-1)[1]) rows.at(-1)[1] = error;
    }
    return rows;
  }
}
