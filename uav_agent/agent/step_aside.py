"""A hovering multirotor leaves the path of an unsteered aircraft sideways.

Such an aircraft is avoided for only the next minute. If it is slow, a place straight ahead of it is safe for that long
too, and a planner that is free to choose it is driven along in front of the aircraft.
"""

import math
from collections.abc import Iterable

from msgspec.structs import replace

from planner import Hold, Obstacle, Position, Query, Trajectory, Zone, first_conflict_s

_STEP_M = 15.0
_STEPS = 24  # to each side
_ARRIVAL_RADIUS_M = 5.0


def stepping_aside(now_s: float, query: Query) -> Query:
    """The query of an aircraft that holds at its goal. If that is in the way, the goal is moved to the nearer side."""
    zone, goal = query.zone + query.margin + Zone(_ARRIVAL_RADIUS_M, 0.0), query.goal
    predicted = [obstacle.trajectory for obstacle in query.obstacles if obstacle.growth]
    # A lower priority's plan and reservations are avoided only for a time too, but that peer gives way.
    passing = [
        one for one in query.obstacles if one.until_s is not None and (one.weight < 1 or one.trajectory in predicted)
    ]
    if (first := _first_conflict(now_s, goal, zone, passing)) is None:
        return query
    course_rad, here = first[1].trajectory.state_at(first[0]).course_rad, query.lead_in.start
    to_right = math.cos(course_rad), -math.sin(course_rad)
    offsets_m = (side * step * _STEP_M for step in range(1, _STEPS + 1) for side in (1, -1))
    places = [Position(goal.east_m + to_right[0] * by, goal.north_m + to_right[1] * by, goal.up_m) for by in offsets_m]
    # What grows is the room round a predicted path. The place must be clear of all of that path.
    whole_paths = [replace(one, until_s=None) if one.growth else one for one in (first[1], *query.obstacles)]
    for place in sorted(places, key=lambda one: one.ground_distance_m(goal) + one.ground_distance_m(here)):
        has_room = query.airspace.clearance_m(place.east_m, place.north_m) > query.margin.radius_m + _ARRIVAL_RADIUS_M
        if has_room and all(_first_conflict(now_s, place, zone, [one]) is None for one in whole_paths):
            return replace(query, goal=place, arrival_radius_m=_ARRIVAL_RADIUS_M)
    return query


def _first_conflict(
    now_s: float, place: Position, zone: Zone, obstacles: Iterable[Obstacle]
) -> tuple[float, Obstacle] | None:
    hover = Trajectory(now_s, place, 0.0, 0.0, 1.0, Hold.HOVER)
    times = ((first_conflict_s(hover, zone, obstacle, now_s), obstacle) for obstacle in obstacles)
    return min(((at_s, one) for at_s, one in times if at_s is not None), key=lambda pair: pair[0], default=None)
