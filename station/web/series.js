// Looking things up by time. A path is a list of [t_s, east_m, north_m, up_m].

/** How many of the rows, which begin with their time, are at or before `t`. */
export function countUntil(rows, t) {
  let [low, high] = [0, rows.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (rows[middle][0] <= t) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** [east, north, up] at `t`, held at the ends of the path. */
export function placeAt(path, t) {
  const next = countUntil(path, t);
  const [before, after] = [path[Math.max(next - 1, 0)], path[Math.min(next, path.length - 1)]];
  const share = after[0] > before[0] ? (t - before[0]) / (after[0] - before[0]) : 0;
  return [1, 2, 3].map((axis) => before[axis] + share * (after[axis] - before[axis]));
}

/** What is left of a path from `t` on. */
export function pathFrom(path, t) {
  return [[t, ...placeAt(path, t)], ...path.slice(countUntil(path, t))];
}

/** How far `position` is, over the ground, from where the plan has the aircraft at `t`. */
export function offPlan(plan, t, [east, north]) {
  const holding = t >= plan.path.at(-1)[0];
  const [wantedEast, wantedNorth] = holding ? plan.hold : placeAt(plan.path, t);
  return Math.abs(Math.hypot(east - wantedEast, north - wantedNorth) - (holding ? plan.hold_radius_m : 0));
}
