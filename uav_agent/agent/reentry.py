"""Rule 9: an aircraft that is outside the airspace gets back into it before it goes on with its task.

The planner works only inside an airspace. So each query is given an interim goal, and an airspace without the limits
that are broken already. Peers, traffic and the other keep-out areas are avoided as always.
"""

import math
from enum import Enum

from msgspec.structs import replace

from planner import Airspace, Position, Query, Trajectory, Zone
from planner.airspace import Polygon
from uav_agent.agent.holding_place import height_inside_m, hold_room_m, nearest_hold, turn_radius_m
from uav_agent.events import Command, Level, Notice

_HEIGHT_NOISE_M = 1.0  # an aircraft that flies on the floor or the ceiling is not outside
_ARRIVAL_RADIUS_M = 20.0
_LOOK_AHEAD_S = 10
_STEP_AHEAD_M = 10.0
_ROOM_OUTSIDE_M = 5000.0


class ReentryStage(Enum):
    """The steps back into the airspace, in the order in which they are flown. Each value is the pilot's warning."""

    CLIMB = "Below the floor: climbing first"
    RETURN = "Outside the airspace: flying back in"
    DESCEND = "Above the ceiling: descending first"


def is_outside(airspace: Airspace, place: Position) -> bool:
    """Whether to raise the alarm. Being low does not count, since every take-off and landing is."""
    return place.up_m > airspace.ceiling_m + _HEIGHT_NOISE_M or airspace.clearance_m(place.east_m, place.north_m) < 0


class Reentry:
    def __init__(self, airspace: Airspace) -> None:
        self._airspace = airspace
        self._told: ReentryStage | None = None
        self.flown: ReentryStage | None = None  # the stage of the plan that is being flown

    def restart(self) -> None:
        self.flown = self._told = None

    def warn(self, stage: ReentryStage | None) -> list[Command]:
        told, self._told = self._told, stage
        return [Notice(Level.WARNING, f"reentry-{stage.name.lower()}", stage.value)] if stage and stage != told else []

    def stage_is_over(self, now_s: float, plan: Trajectory, margin: Zone) -> bool:
        """Whether the aircraft is half a margin inside the limit that it was heading for, and stays there."""
        if self.flown is None:
            return False
        airspace = self._airspace
        if self.flown == ReentryStage.RETURN:
            places = _ahead(now_s, plan)
            return all(airspace.clearance_m(at.east_m, at.north_m) > margin.radius_m / 2 for at in places)
        up_m = plan.position_at(now_s).up_m
        gap_m = height_inside_m(airspace, up_m, margin.half_height_m / 2) - up_m
        return gap_m < _HEIGHT_NOISE_M if self.flown == ReentryStage.CLIMB else gap_m > -_HEIGHT_NOISE_M

    def redirect(
        self, now_s: float, plan: Trajectory, query: Query, open_from_s: float
    ) -> tuple[ReentryStage | None, Query]:
        """The stage that is due and its query, or else None and `query` itself. `plan` is the one being flown."""
        root = query.lead_in.position_at(open_from_s)
        unfinished = None if self.stage_is_over(now_s, plan, query.margin) else self.flown
        places = [query.lead_in.start, root, *(_ahead(now_s, plan) if unfinished == ReentryStage.RETURN else ())]
        relaxed = _without_broken_limits(self._airspace, places)

        stage = None
        if unfinished == ReentryStage.CLIMB or root.up_m < self._airspace.floor_m - _HEIGHT_NOISE_M:
            stage = ReentryStage.CLIMB
        elif unfinished == ReentryStage.RETURN or relaxed != self._airspace:
            stage = ReentryStage.RETURN
        elif unfinished == ReentryStage.DESCEND or root.up_m > self._airspace.ceiling_m + _HEIGHT_NOISE_M:
            stage = ReentryStage.DESCEND
        if stage is None:
            return None, query
        goal = (
            self._way_in(query, open_from_s)
            if stage == ReentryStage.RETURN
            else _change_of_height(query, relaxed, root)
        )
        return stage, replace(query, goal=goal, airspace=relaxed, arrival_radius_m=_ARRIVAL_RADIUS_M)

    def _way_in(self, query: Query, open_from_s: float) -> Position:
        """The nearest place to hold inside, seen from as far ahead as the aircraft needs to turn or to stop."""
        state = query.lead_in.state_at(open_from_s)
        start = query.lead_in.hold_centre
        if not query.airframe.hovers:
            root = query.lead_in.position_at(open_from_s)
            start = _moved(root, state.course_rad, turn_radius_m(query.airframe, query.wind))
        up_m = query.goal.up_m if query.fixed_altitude else state.up_m
        return _free_hold(query, self._airspace, replace(start, up_m=up_m))


def _change_of_height(query: Query, airspace: Airspace, root: Position) -> Position:
    """Straight up or down for a multirotor. A wing flies straight on, and circles where the airspace ends."""
    lead_in, airframe = query.lead_in, query.airframe
    up_m = height_inside_m(airspace, root.up_m, query.margin.half_height_m)
    if airframe.hovers:
        above = replace(lead_in.hold_centre, up_m=up_m)
        return _free_hold(query, airspace, above, room_m=query.margin.radius_m / 2)

    state = lead_in.state_at(lead_in.hold_from_s)
    fastest_mps = state.ground_speed_mps + max(0.0, airframe.cruise_airspeed_mps - state.airspeed_mps)
    length_m = fastest_mps * abs(up_m - root.up_m) / airframe.planned_climb_mps + 2 * _ARRIVAL_RADIUS_M
    room_m = hold_room_m(airframe, query.wind, query.margin)
    start = furthest = Position(state.east_m, state.north_m, up_m)
    for step in range(1, math.ceil(length_m / _STEP_AHEAD_M) + 1):
        place = _moved(start, state.course_rad, step * _STEP_AHEAD_M)
        clearance_m = airspace.clearance_m(place.east_m, place.north_m)
        if clearance_m <= 0:
            break
        if clearance_m >= room_m:
            furthest = place
    return _free_hold(query, airspace, furthest)


def _free_hold(query: Query, airspace: Airspace, near: Position, room_m: float | None = None) -> Position:
    """The nearest place at which to hold inside `airspace`, and not where a peer holds."""
    near = replace(near, up_m=height_inside_m(airspace, near.up_m, query.margin.half_height_m))
    hold_m = hold_room_m(query.airframe, query.wind, query.margin)
    taken = []
    for obstacle in query.obstacles:
        other, both = obstacle.trajectory, query.zone + query.margin + obstacle.zone
        if obstacle.until_s is None and abs(other.hold_centre.up_m - near.up_m) < both.half_height_m:
            taken.append((other.hold_centre, other.hold_radius_m + both.radius_m + hold_m))
    room_m = hold_m if room_m is None else room_m
    return nearest_hold(airspace, near, room_m, taken) or nearest_hold(airspace, near, room_m / 2) or query.goal


def _without_broken_limits(airspace: Airspace, places: list[Position]) -> Airspace:
    """The floor and the ceiling stay: from beyond them, the planner only ever climbs or sinks towards them."""
    if all(airspace.clearance_m(place.east_m, place.north_m) > 0 for place in places):
        return airspace

    def sides(polygon: Polygon) -> set[bool]:
        enclosed = Airspace(polygon, airspace.floor_m, airspace.ceiling_m)
        return {enclosed.clearance_m(place.east_m, place.north_m) > 0 for place in places}

    fence = airspace.fence
    if False in sides(fence):
        easts_m, norths_m = zip(*fence, *((place.east_m, place.north_m) for place in places), strict=True)
        west_m, east_m = min(easts_m) - _ROOM_OUTSIDE_M, max(easts_m) + _ROOM_OUTSIDE_M
        south_m, north_m = min(norths_m) - _ROOM_OUTSIDE_M, max(norths_m) + _ROOM_OUTSIDE_M
        fence = ((west_m, south_m), (east_m, south_m), (east_m, north_m), (west_m, north_m))
    return replace(airspace, fence=fence, keep_out=tuple(area for area in airspace.keep_out if True not in sides(area)))


def _ahead(now_s: float, plan: Trajectory) -> list[Position]:
    return [plan.position_at(now_s + ahead_s) for ahead_s in range(_LOOK_AHEAD_S + 1)]


def _moved(place: Position, course_rad: float, distance_m: float) -> Position:
    east_m, north_m = distance_m * math.sin(course_rad), distance_m * math.cos(course_rad)
    return Position(place.east_m + east_m, place.north_m + north_m, place.up_m)
