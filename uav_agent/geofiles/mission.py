"""Interprets MAVLink mission items, which are the same in .plan and QGC WPL files."""

from collections.abc import Sequence

from uav_agent.geofiles.mission_items import LANDINGS, PLACES, TAKE_OFFS, Item
from uav_agent.geofiles.model import (
    Datum,
    GeoFile,
    Outline,
    Role,
    Route,
    StoredMission,
    Unreadable,
    Waypoint,
    circle,
    finite,
    lat_lon,
    ring_of,
)

DATUM_OF_FRAME = {0: Datum.SEA, 5: Datum.SEA, 3: Datum.HOME, 6: Datum.HOME, 10: Datum.TERRAIN, 11: Datum.TERRAIN}
DATUM_OF_FRAME |= {-1: Datum.ELLIPSOID, -2: Datum.NONE}  # other vendors' routes need these, and MAVLink has neither

_POLYGONS = {5001: Role.FENCE, 5002: Role.KEEP_OUT}
_CIRCLES = {5003: Role.FENCE, 5004: Role.KEEP_OUT}
_UNUSED_PLACES = {5000: "the fence's return point", 5100: "a rally point"}


def interpret(items: Sequence[Item], found: GeoFile) -> None:
    """Adds to `found` the fences, the mission, and the mission's places in the order of the list."""
    steps = []
    for item in items:
        if item.command in _UNUSED_PLACES:
            found.notes.append(f"{item.label}: {_UNUSED_PLACES[item.command]} is not used")
        elif item.command not in _POLYGONS and item.command not in _CIRCLES:
            steps.append(item)
    if steps:
        found.mission = StoredMission(tuple(steps), found.home)
    if waypoints := tuple(filter(None, map(stored_place, steps))):
        found.routes.append(Route("mission", waypoints))
    _add_fences(items, found)


def stored_place(item: Item) -> Waypoint | None:
    """The latitude, longitude and height that the item gives, if any."""
    if item.command not in PLACES or item.frame not in DATUM_OF_FRAME or not (item.params[4] or item.params[5]):
        return None
    lat, lon = lat_lon(item.params[4], item.params[5], item.label)
    height_m = finite(item.params[6], f"{item.label}: the height")
    on_ground = item.command in TAKE_OFFS or item.command in LANDINGS
    return Waypoint(lat, lon, height_m, DATUM_OF_FRAME[item.frame], item.label, on_ground)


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
