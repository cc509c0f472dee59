"""Checks between the values of a field, after each value has been validated by itself."""

import math
from collections.abc import Sequence

from msgspec.structs import replace

from autopilot.payload_commands import PAYLOAD_COMMANDS
from planner import Airspace, Position
from planner.airspace import Polygon, crossing_edges
from radio.messages import MAX_WAYPOINTS
from radio.payloads import can_carry
from uav_agent.field.errors import FieldError, Key, Mistakes
from uav_agent.field.places import MAX_VERTICES
from uav_agent.field.schema import Area, Field, FieldEvent, Intruder, OneWayEvent, PartitionEvent, TaskEvent, Uav
from uav_agent.field.validation import REACH_M

MAX_ALL_VERTICES = 10_000
MAX_WIND_MPS = 30  # the most that a radio frame can carry

_HEIGHTS = (("field", "floor_m"), ("field", "ceiling_m"))
_MOST_WAYPOINTS_NAMED = 3  # a mission at the wrong height has the same mistake at each
_LARGEST_PARAMETER = 3.4e38  # a 32-bit float
_FENCE = ("field", "fence")
_KEEP_OUT = ("field", "keep_out")


def check(field: Field) -> None:
    """Raises the first FieldError."""
    check_all(field, mistakes := Mistakes())
    if mistakes.found:
        raise mistakes.found[0]


def check_all(field: Field, mistakes: Mistakes) -> None:
    """Skips each check that would read a value with a mistake in it."""
    _check_area(field.field, mistakes)
    for key, wind in ((("wind",), field.wind), (("wind", "assumed"), field.wind.assumed)):
        if wind and wind.speed_mps > MAX_WIND_MPS:
            mistakes.add(FieldError((*key, "speed_mps"), f"must be at most {MAX_WIND_MPS}, not {wind.speed_mps:g}"))
    if not field.uav:
        mistakes.add(FieldError(("uav",), "a field needs at least one [[uav]]"))
    ids: dict[int, int] = {}
    for index, uav in enumerate(field.uav):
        if mistakes.usable(("uav", index, "id")) and ids.setdefault(uav.id, index) != index:
            cause = f"duplicate id: [[uav]] number {ids[uav.id] + 1} has id {uav.id} too"
            mistakes.add(FieldError(("uav", index, "id"), cause))
        _check_uav(uav, field.field, ("uav", index), mistakes)
    for index, event in enumerate(field.event):
        with mistakes.noting():
            if len(ids) == len(field.uav) > 0:
                _check_event(event, list(ids), ("event", index))
    for index, intruder in enumerate(field.intruder):
        with mistakes.noting():
            if mistakes.usable(("intruder", index)):
                _check_intruder(intruder, ("intruder", index))


def why_outside(area: Area, place: Position) -> str | None:
    if place.up_m < area.floor_m:
        return f"up_m = {place.up_m:g} is outside the airspace, below floor_m = {area.floor_m:g}"
    if place.up_m > area.ceiling_m:
        return f"up_m = {place.up_m:g} is outside the airspace, above ceiling_m = {area.ceiling_m:g}"
    if area.contains(place):
        return None
    where = _spot((place.east_m, place.north_m))
    for number, polygon in enumerate(area.keep_out, 1):
        if Airspace(polygon, 0, 1).clearance_m(place.east_m, place.north_m) >= 0:
            return f"{where} is outside the airspace, in keep-out area {number}"
    beyond_m = -Airspace(area.fence, 0, 1).clearance_m(place.east_m, place.north_m)
    return f"{where} is {beyond_m:,.0f} m outside the fence" if beyond_m >= 0.5 else f"{where} is on the fence"


def _check_area(area: Area, mistakes: Mistakes) -> None:
    if area.floor_m >= area.ceiling_m and mistakes.usable(*_HEIGHTS):
        mistakes.add(FieldError(_HEIGHTS[0], f"{area.floor_m:g} must be below ceiling_m = {area.ceiling_m:g}"))
    vertices = len(area.fence) + sum(map(len, area.keep_out))
    if vertices > MAX_ALL_VERTICES:
        raise FieldError(("field",), f"has {vertices:,} vertices in all, and the limit is {MAX_ALL_VERTICES:,}")
    keep_outs = enumerate(area.keep_out if mistakes.usable(_KEEP_OUT) else ())
    for key, polygon in ((_FENCE, area.fence), *(((*_KEEP_OUT, index), polygon) for index, polygon in keep_outs)):
        with mistakes.noting():
            _check_polygon(polygon, area, key)
    furthest = max(area.fence, key=lambda vertex: max(map(abs, vertex)), default=(0.0, 0.0))
    if not can_carry(Position(*furthest, 0.0)):  # a circle's centre and radius may each be within the limit
        raise FieldError(_FENCE, f"reaches {_spot(furthest)}, and a radio frame carries {REACH_M // 1000} km each way")


def _check_polygon(polygon: Polygon, area: Area, key: Key) -> None:
    if not 3 <= len(polygon) <= MAX_VERTICES:
        raise FieldError(key, f"has {len(polygon):,} different vertices, and a polygon takes 3 to {MAX_VERTICES:,}")
    for lat, lon in ((area.origin.lat, area.origin.lon), (area.origin.lon, area.origin.lat)):
        if all(abs(first - lat) < 0.5 and abs(second - lon) < 0.5 for first, second in polygon):
            raise FieldError(
                key, "pairs are metres, but these look like degrees; write each as { lat = ..., lon = ... }"
            )
    if crossing := crossing_edges(polygon):
        first, second = (f"vertex {k + 1} {_spot(polygon[k])}" for k in crossing)
        raise FieldError(key, f"crosses itself: the edge from {first} meets the edge from {second}")
    edges = zip(polygon, polygon[1:] + polygon[:1], strict=True)
    if abs(sum(a[0] * b[1] - a[1] * b[0] for a, b in edges)) < 1e-6:
        raise FieldError(key, "encloses nothing: its vertices lie on one line")


def _check_uav(uav: Uav, area: Area, key: Key, mistakes: Mistakes) -> None:
    speeds = uav.airspeed_mps
    if not speeds.min <= speeds.cruise <= speeds.max:
        given = f"min = {speeds.min:g}, cruise = {speeds.cruise:g}, max = {speeds.max:g}"
        mistakes.add(FieldError((*key, "airspeed_mps"), f"needs min <= cruise <= max, but has {given}"))
    if uav.airframe == "fixed-wing" and speeds.min == 0 and mistakes.usable((*key, "airframe")):
        mistakes.add(FieldError((*key, "airspeed_mps", "min"), "must be above 0, because a fixed wing cannot hover"))
    if uav.autopilot is not None and uav.role != "sitl" and mistakes.usable((*key, "role")):
        mistakes.add(FieldError((*key, "autopilot"), f'is only for role = "sitl", and the role is "{uav.role}"'))
    with mistakes.noting():
        _check_length(uav.route, key)
        if mistakes.usable(*((*key, name) for name in ("route", "airspeed_mps", "patrol"))):
            check_mission(uav, key)
    places: list[tuple[Key, Position]] = [(("start",), uav.start.position)]
    places += [(("route", index), waypoint) for index, waypoint in enumerate(uav.route)]
    places += [] if uav.route_from_autopilot and uav.goal == uav.start.position else [(("goal",), uav.goal)]
    known, faulty_in_route = _known_part(area, mistakes), 0
    for name, place in places:
        coordinates = ((*key, *name, axis) for axis in ("east_m", "north_m", "up_m"))
        if mistakes.usable(*coordinates) and (cause := why_outside(known, place)):
            faulty_in_route += name[0] == "route"
            if name[0] != "route" or faulty_in_route <= _MOST_WAYPOINTS_NAMED:
                mistakes.add_regardless(FieldError((*key, *name), cause))


def _known_part(area: Area, mistakes: Mistakes) -> Area:
    """The airspace without those of its limits that have a mistake."""
    if not mistakes.usable(*_HEIGHTS):
        area = replace(area, floor_m=-math.inf, ceiling_m=math.inf)
    if not mistakes.usable(_FENCE):
        area = replace(area, fence=((-1e6, -1e6), (1e6, -1e6), (1e6, 1e6), (-1e6, 1e6)))
    return area if mistakes.usable(_KEEP_OUT) else replace(area, keep_out=())


def check_mission(uav: Uav, key: Key) -> None:
    count = len(uav.waypoints)
    if len(uav.details) not in (0, count):
        raise FieldError(
            (*key, "details"), f"has {len(uav.details)} entries, but the route and goal are {count} waypoints"
        )
    for index, detail in enumerate(uav.details):
        speeds = uav.airspeed_mps
        if detail.speed_mps is not None and not speeds.min <= detail.speed_mps <= speeds.max:
            cause = f"must be within airspeed_mps, {speeds.min:g} to {speeds.max:g}, not {detail.speed_mps:g}"
            raise FieldError((*key, "details", index, "speed_mps"), cause)
        for number, action in enumerate(detail.actions):
            if action.command not in PAYLOAD_COMMANDS:
                cause = f"{action.command} is not a camera, gimbal, servo or relay command, and no other is sent"
                raise FieldError((*key, "details", index, "actions", number, "command"), cause)
            if any(abs(value) > _LARGEST_PARAMETER for value in action.params):
                cause = f"has a parameter beyond {_LARGEST_PARAMETER:g}, which MAVLink cannot carry"
                raise FieldError((*key, "details", index, "actions", number), cause)
    if uav.patrol_from and not uav.patrol:
        raise FieldError((*key, "patrol_from"), "is only for patrol = true")
    if uav.patrol_from >= count:
        raise FieldError((*key, "patrol_from"), f"counts from 0, so it must be below {count}, the number of waypoints")


def _check_event(event: FieldEvent, ids: Sequence[int], key: Key) -> None:
    named = {"uav": (event.uav,)}
    others: dict[str, tuple[int, ...]] = {}
    if isinstance(event, OneWayEvent):
        others["deaf_to"] = event.deaf_to
    elif isinstance(event, PartitionEvent):
        others["along_with"] = event.along_with
    elif isinstance(event, TaskEvent):
        _check_length(event.route, key)
    for name, values in (named | others).items():
        for uav_id in values:
            if uav_id not in ids:
                raise FieldError((*key, name), f"no [[uav]] has id {uav_id}")


def _check_intruder(intruder: Intruder, key: Key) -> None:
    if (intruder.log is None) == (not intruder.route):
        raise FieldError(key, "needs either a route or a log, and not both")
    if intruder.log is None:
        if len(set(intruder.route)) < 2:
            raise FieldError((*key, "route"), "needs at least 2 different waypoints")
        for name, value in (("system", intruder.system), ("centred_on", intruder.centred_on)):
            if value is not None:
                raise FieldError((*key, name), "is only for an intruder that flies a log")


def _check_length(route: Sequence[Position], key: Key) -> None:
    if len(route) >= MAX_WAYPOINTS:
        raise FieldError(
            (*key, "route"), f"has {len(route) + 1} waypoints with its goal, and the limit is {MAX_WAYPOINTS}"
        )


def _spot(vertex: tuple[float, float]) -> str:
    return f"({vertex[0]:.0f} m east, {vertex[1]:.0f} m north)"
