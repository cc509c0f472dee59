"""Checks between the values of a field, after each value has been validated by itself."""

from collections.abc import Sequence

from planner import Airspace, Position
from planner.airspace import Polygon, crossing_edges
from radio.messages import MAX_WAYPOINTS
from uav_agent.field.errors import FieldError, Key
from uav_agent.field.places import MAX_VERTICES
from uav_agent.field.schema import Area, Field, FieldEvent, Intruder, OneWayEvent, PartitionEvent, TaskEvent, Uav
from uav_agent.geofiles.mission_items import PAYLOAD_COMMANDS

MAX_ALL_VERTICES = 10_000
MAX_WIND_MPS = 30  # the most that a radio frame can carry


def check(field: Field) -> None:
    _check_area(field.field)
    for key, wind in ((("wind",), field.wind), (("wind", "assumed"), field.wind.assumed)):
        if wind and wind.speed_mps > MAX_WIND_MPS:
            raise FieldError((*key, "speed_mps"), f"must be at most {MAX_WIND_MPS}, not {wind.speed_mps:g}")
    if not field.uav:
        raise FieldError(("uav",), "a field needs at least one [[uav]]")
    ids: dict[int, int] = {}
    for index, uav in enumerate(field.uav):
        if ids.setdefault(uav.id, index) != index:
            raise FieldError(
                ("uav", index, "id"), f"duplicate id: [[uav]] number {ids[uav.id] + 1} has id {uav.id} too"
            )
        _check_uav(uav, field.field, ("uav", index))
    for index, event in enumerate(field.event):
        _check_event(event, list(ids), ("event", index))
    for index, intruder in enumerate(field.intruder):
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


def _check_area(area: Area) -> None:
    if area.floor_m >= area.ceiling_m:
        raise FieldError(("field", "floor_m"), f"{area.floor_m:g} must be below ceiling_m = {area.ceiling_m:g}")
    vertices = len(area.fence) + sum(map(len, area.keep_out))
    if vertices > MAX_ALL_VERTICES:
        raise FieldError(("field",), f"has {vertices:,} vertices in all, and the limit is {MAX_ALL_VERTICES:,}")
    _check_polygon(area.fence, area, ("field", "fence"))
    for index, polygon in enumerate(area.keep_out):
        _check_polygon(polygon, area, ("field", "keep_out", index))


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


def _check_uav(uav: Uav, area: Area, key: Key) -> None:
    speeds = uav.airspeed_mps
    if not speeds.min <= speeds.cruise <= speeds.max:
        given = f"min = {speeds.min:g}, cruise = {speeds.cruise:g}, max = {speeds.max:g}"
        raise FieldError((*key, "airspeed_mps"), f"needs min <= cruise <= max, but has {given}")
    if uav.airframe == "fixed-wing" and speeds.min == 0:
        raise FieldError((*key, "airspeed_mps", "min"), "must be above 0, because a fixed wing cannot hover")
    if uav.autopilot is not None and uav.role != "sitl":
        raise FieldError((*key, "autopilot"), f'is only for role = "sitl", and the role is "{uav.role}"')
    _check_length(uav.route, key)
    _check_mission(uav, key)
    places: list[tuple[Key, Position]] = [(("start",), uav.start.position)]
    places += [(("route", index), waypoint) for index, waypoint in enumerate(uav.route)]
    for name, place in [*places, (("goal",), uav.goal)]:
        if cause := why_outside(area, place):
            raise FieldError((*key, *name), cause)


def _check_mission(uav: Uav, key: Key) -> None:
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
