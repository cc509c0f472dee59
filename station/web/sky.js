// From the station's newest state to a scene for the map: trails, and smooth motion between states.

import { routeUpTo } from "./routes.js";

const TRAIL_S = 60;
const TRAIL_STEP_S = 0.5;
const MOST_AHEAD_S = 0.5; // of the wall clock; after that the picture stands still rather than guess
export const LOST_S = 2;

export class Sky {
  #trails = new Map();
  #run = null;

  remember({ run, t_s: t, aircraft }) {
    const old = run === this.#run ? this.#trails : new Map();
    this.#run = run;
    this.#trails = new Map();
    for (const one of aircraft) {
      const trail = (one.trail ?? old.get(one.id) ?? []).filter(([then]) => then > t - TRAIL_S);
      if (one.position && !one.stale && !(trail.at(-1)?.[0] > t - TRAIL_STEP_S)) trail.push([t, ...one.position]);
      this.#trails.set(one.id, trail);
    }
  }

  scene(feed, selected) {
    const { state } = feed;
    const ahead = Math.min(feed.ageS, MOST_AHEAD_S) * state.rate;
    const t = state.t_s + ahead;
    const alarmed = new Set(state.alarms.flatMap((alarm) => (alarm.level === "alarm" ? alarm.uavs : [])));
    const aircraft = state.aircraft.map((one) => {
      const position = one.position?.map((metres, axis) => metres + (one.stale ? 0 : ahead * one.velocity_mps[axis]));
      const [east, north] = one.velocity_mps;
      const ownRoute = feed.routes.get(one.id);
      const progress = one.share_done ? `${Math.floor(100 * one.share_done)}%` : "";
      return {
        ...one,
        mission: ownRoute?.length ? routeUpTo(ownRoute, one.share_done ?? 0) : null,
        position,
        course_rad: Math.hypot(east, north) > 0.5 ? Math.atan2(east, north) : 0,
        trail: position && [...this.#trails.get(one.id), [t, ...position]],
        plan: one.plan_age_s == null ? null : feed.plans.get(one.id),
        stale: one.stale || feed.ageS > LOST_S,
        alarm: alarmed.has(one.id),
        note: one.stale ? `silent ${Math.round(one.heard_s)} s` : one.flag || progress,
      };
    });
    const placeOf = (id) => aircraft.find((one) => one.id === id)?.position;
    const pairs = state.alarms
      .filter((alarm) => alarm.topic === "overlap" && alarm.uavs.every(placeOf))
      .map(({ uavs }) => ({ from: placeOf(uavs[0]), to: placeOf(uavs[1]), alarm: true }));
    return { t, selected, aircraft, pairs };
  }
}
