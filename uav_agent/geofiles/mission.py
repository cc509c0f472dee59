"""Interprets MAVLink mission items, which are the same in .plan and QGC WPL files."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from uav_agent.geofiles.model import (
    Datum,
    GeoFile,
    Outline,
    Role,
    Route,
    Unreadable,
    Waypoint,
    circle,
    finite,
    lat_lon,
    listed,
    ring_of,
)

DATUM_OF_FRAME = {0: Datum.SEA, 5: Datum.SEA, 3: Datum.HOME, 6: Datum.HOME, 10: Datum.TERRAIN, 11: Datum.TERRAIN}

WAYPOINT = 16
_TAKE_OFF_OR_LAND = {21, 22, 84, 85}
_SIMPLIFIED = {
    **dict.fromkeys((17, 18, 19, 31), "a loiter is flown as a plain waypoint"),
    **dict.fromkeys((36, 82), "a curved leg is flown as a plain waypoint"),
    94: "placing a payload is flown as a plain waypoint",
}
_JUMPS = {177, 601}
_POLYGONS = {5001: Role.FENCE, 5002: Role.KEEP_OUT}
_CIRCLES = {5003: Role.FENCE, 5004: Role.KEEP_OUT}
_UNUSED_PLACES = {5000: "the fence's return point", 5100: "a rally point"}


@dataclass(frozen=True)
class Item:
    label: str
    command: int
    frame: int
    params: Sequence[object]  # seven; the last three are latitude, longitude and height


def interpret(items: Sequence[Item], found: GeoFile) -> None:
    """Adds the route and the fences of `items` to `found`, and a note on everything else."""
    waypoints = []
    left_out: dict[str, list[str]] = defaultdict(list)
    for item in items:
        if item.command in _UNUSED_PLACES:
            found.notes.append(f"{item.label}: {_UNUSED_PLACES[item.command]} is not used")
        elif item.command not in _POLYGONS and item.command not in _CIRCLES:
            waypoint, loss = _as_waypoint(item)
            if waypoint:
                waypoints.append(waypoint)
            if loss:
                left_out[loss].append(item.label)
    found.route_notes += [f"{listed(labels)}: {loss}" for loss, labels in left_out.items()]
    if waypoints:
        found.routes.append(Route("mission", tuple(waypoints)))
    _add_fences(items, found)


def _as_waypoint(item: Item) -> tuple[Waypoint | None, str | None]:
    """The item's waypoint, if it has one, and a note on any part of the item that is ignored."""
    name = _command_name(item.command)
    if item.command in _JUMPS:
        return None, f"a jump ({name}) is not followed; the waypoints are taken once, in the order of the file"
    if item.command != WAYPOINT and item.command not in _TAKE_OFF_OR_LAND and item.command not in _SIMPLIFIED:
        return None, f"{name} is not carried out"
    if not item.params[4] and not item.params[5]:
        return None, f"{name} stores no position, and is left out"
    if item.frame not in DATUM_OF_FRAME:
        return None, f"frame {item.frame} is not a latitude and longitude, so the item is left out"
    lat, lon = lat_lon(item.params[4], item.params[5], item.label)
    height_m = finite(item.params[6], f"{item.label}: the height")
    waypoint = Waypoint(lat, lon, height_m, DATUM_OF_FRAME[item.frame], item.label, item.command in _TAKE_OFF_OR_LAND)
    delay = item.params[0]
    if item.command == WAYPOINT and isinstance(delay, int | float) and delay > 0:
        return waypoint, "the wait at the waypoint is not kept"
    return waypoint, _SIMPLIFIED.get(item.command)


def _add_fences(items: Sequence[Item], found: GeoFile) -> None:
    """Each vertex item holds its polygon's vertex count, which is the only sign of where the next polygon begins."""
    fence_items = [item for item in items if item.command in _POLYGONS or item.command in _CIRCLES]
    k = 0
    while k < len(fence_items):
        first = fence_items[k]
        number = len(found.outlines) + 1
        if first.command in _CIRCLES:
            centre = lat_lon(first.params[4], first.params[5], first.label)
            role = _CIRCLES[first.command]
            found.outlines.append(circle(f"circle {number}", role, centre, first.params[0], first.label))
            k += 1
            continue
        count = int(finite(first.params[0], f"{first.label}: the number of vertices"))
        run = fence_items[k : k + max(count, 1)]
        if len(run) != count or any((item.command, item.params[0]) != (first.command, count) for item in run):
            raise Unreadable(f"{first.label}: begins a polygon of {count} vertices, but they do not all follow")
        ring = ring_of((lat_lon(item.params[4], item.params[5], item.label) for item in run), first.label)
        found.outlines.append(Outline(f"polygon {number}", _POLYGONS[first.command], ring))
        k += count


def _command_name(command: int) -> str:
    from pymavlink.dialects.v20.ardupilotmega import enums  # slow to import, and only missions need it

    entry = enums["MAV_CMD"].get(command)
    return f"command {command}" if entry is None else str(entry.name).removeprefix("MAV_CMD_")
