"""What any of these files can hold, in latitude and longitude, and the checks that all their readers share."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import TypeVar

from planner.frame import Origin
from uav_agent.geofiles.mission_items import Item

LatLon = tuple[float, float]
_Vertex = TypeVar("_Vertex")

MAX_POINTS = 100_000
RADIUS_NAMES = ("radius", "radius_m")  # the property that makes a point a circle
CIRCLE_SIDES = 24  # within 0.9% of the radius
_SMALL_CIRCLE_M = 500.0


class Unreadable(Exception):
    """The message gives the place in the file and the cause. The caller adds the file's name."""


class Datum(StrEnum):
    """What a height is measured from."""

    SEA = "sea"
    HOME = "home"
    TERRAIN = "terrain"
    ELLIPSOID = "ellipsoid"
    NONE = "none"  # the file gives no height


class Role(StrEnum):
    FENCE = "fence"
    KEEP_OUT = "keep-out"
    AREA = "area"  # the file does not say which


@dataclass(frozen=True)
class Waypoint:
    lat: float
    lon: float
    height_m: float
    datum: Datum
    label: str  # identifies the point in messages
    on_ground: bool = False  # a take-off or a landing


@dataclass(frozen=True)
class Route:
    name: str
    waypoints: tuple[Waypoint, ...]


@dataclass(frozen=True)
class StoredMission:
    """A mission as it is listed, before its jumps are followed."""

    items: tuple[Item, ...]  # without home
    home: Waypoint | None = None
    cruise_speed_mps: float | None = None  # what a plan says that a fixed wing flies until an item changes it
    hover_speed_mps: float | None = None  # the same for a multirotor


@dataclass(frozen=True)
class Outline:
    name: str
    role: Role
    ring: tuple[LatLon, ...]
    holes: tuple[tuple[LatLon, ...], ...] = ()


@dataclass
class GeoFile:
    kind: str
    outlines: list[Outline] = field(default_factory=list)
    routes: list[Route] = field(default_factory=list)
    points: list[Waypoint] = field(default_factory=list)
    home: Waypoint | None = None
    mission: StoredMission | None = None
    notes: list[str] = field(default_factory=list)  # about the file as a whole
    route_notes: list[str] = field(default_factory=list)  # what a route taken from it leaves out
    either: bool = False  # its polygon, route and points are the same rows, read in different ways
    doubt: str | None = None  # why the file is unsafe to use, although it could be read


def lat_lon(lat: object, lon: object, where: str) -> LatLon:
    lat, lon = finite(lat, f"{where}: the latitude"), finite(lon, f"{where}: the longitude")
    if abs(lat) > 90 or abs(lon) > 180:
        cause = "latitude and longitude may be swapped" if abs(lon) <= 90 and abs(lat) <= 180 else "degrees are needed"
        raise Unreadable(f"{where}: latitude {lat:g}, longitude {lon:g} is not on the Earth; {cause}")
    return lat, lon


def finite(value: object, what: str) -> float:
    try:
        if isinstance(value, int | float | str) and not isinstance(value, bool) and math.isfinite(float(value)):
            return float(value)
    except (ValueError, OverflowError):
        pass
    raise Unreadable(f"{what} is {'missing' if value is None else f'not a finite number: {value!r:.40}'}")


def check_count(points: int) -> None:
    if points > MAX_POINTS:
        raise Unreadable(f"holds more than {MAX_POINTS:,} points, which is the limit")


def open_ring(vertices: Sequence[_Vertex]) -> tuple[_Vertex, ...]:
    """Without the closing vertex, and without the repeats that a double click leaves."""
    kept = [vertex for k, vertex in enumerate(vertices) if k == 0 or vertex != vertices[k - 1]]
    return tuple(kept[:-1] if len(kept) > 1 and kept[0] == kept[-1] else kept)


def ring_of(vertices: Iterable[LatLon], where: str) -> tuple[LatLon, ...]:
    ring = open_ring(list(vertices))
    if len(ring) < 3:
        raise Unreadable(f"{where}: a polygon needs 3 different vertices, and this has {len(ring)}")
    return ring


def circle_m(east_m: float, north_m: float, radius_m: float, role: Role) -> list[tuple[float, float]]:
    """A polygon that errs on the safe side: within a fence's circle, and around a keep-out's."""
    reach_m = radius_m if role is Role.FENCE else radius_m / math.cos(math.pi / CIRCLE_SIDES)
    angles = (k * math.tau / CIRCLE_SIDES for k in range(CIRCLE_SIDES))
    return [(east_m + reach_m * math.sin(angle), north_m + reach_m * math.cos(angle)) for angle in angles]


def circle(name: str, role: Role, centre: LatLon, radius: object, where: str) -> Outline:
    radius_m = finite(radius, f"{where}: the radius")
    if not 0 < radius_m <= 100_000:
        raise Unreadable(f"{where}: a circle's radius must be above 0 and at most 100 km, not {radius_m:g} m")
    origin = Origin(*centre, 0.0)
    corners = (origin.to_lat_lon(*corner) for corner in circle_m(0, 0, radius_m, role))
    return Outline(name, role, tuple((float(lat), float(lon)) for lat, lon in corners))


def _obstacle(name: str, centre: LatLon, radius_m: float) -> Outline:
    """A file may hold thousands. Across a small one, degrees are proportional to metres, which is much quicker."""
    if not 0 < radius_m <= _SMALL_CIRCLE_M or abs(centre[1]) > 179:
        return circle(name, Role.KEEP_OUT, centre, radius_m, repr(name))
    lat, lon = Origin(*centre, 0.0).to_lat_lon(1.0, 1.0)
    north_deg, east_deg = float(lat) - centre[0], float(lon) - centre[1]
    corners = circle_m(0, 0, radius_m, Role.KEEP_OUT)
    return Outline(
        name, Role.KEEP_OUT, tuple((centre[0] + y * north_deg, centre[1] + x * east_deg) for x, y in corners)
    )


def listed(labels: Sequence[str], most: int = 12) -> str:
    rest = f" and {len(labels) - most} more" if len(labels) > most else ""
    return ", ".join(labels[:most]) + rest


class ShapeCollector:
    """Builds a GeoFile from shapes as KML and GeoJSON both give them: longitude first, and heights optional."""

    def __init__(self, kind: str) -> None:
        self.found = GeoFile(kind)
        self._points = 0

    def add_polygon(self, name: str, rings: Sequence[Sequence[object]]) -> None:
        """The first ring is the outside, and the rest are holes."""
        name = name or f"polygon {len(self.found.outlines) + 1}"
        outer, *holes = (
            ring_of(((point.lat, point.lon) for point in self._waypoints(name, ring, Datum.NONE)), repr(name))
            for ring in rings or [[]]
        )
        self.found.outlines.append(Outline(name, Role.AREA, outer, tuple(holes)))

    def add_line(self, name: str, coordinates: Sequence[object], datum: Datum) -> None:
        name = name or f"line {len(self.found.routes) + 1}"
        if not coordinates:
            raise Unreadable(f"{name!r}: the line has no coordinates")
        self.found.routes.append(Route(name, self._waypoints(name, coordinates, datum)))

    def add_points(self, name: str, coordinates: Sequence[object], datum: Datum) -> None:
        self.found.points += self._waypoints(name or f"point {len(self.found.points) + 1}", coordinates, datum)

    def add_circle(self, name: str, centre: Sequence[object], radius: object) -> None:
        """An obstacle. One of no size is a point."""
        name = name or f"circle {len(self.found.outlines) + 1}"
        (point,) = self._waypoints(name, [list(centre)], Datum.NONE)
        if finite(radius, f"{name!r}: the radius") == 0:
            self.found.points.append(point)
        else:
            self._points += CIRCLE_SIDES
            self.found.outlines.append(_obstacle(name, (point.lat, point.lon), finite(radius, "the radius")))

    def _waypoints(self, name: str, coordinates: Sequence[object], datum: Datum) -> tuple[Waypoint, ...]:
        self._points += len(coordinates)
        check_count(self._points)
        waypoints = []
        for number, values in enumerate(coordinates, 1):
            label = f"{name!r} point {number}" if len(coordinates) > 1 else repr(name)
            if not isinstance(values, list) or not 2 <= len(values) <= 4:
                raise Unreadable(f"{label}: a longitude, a latitude and at most a height are needed: {values!r:.60}")
            lat, lon = lat_lon(values[1], values[0], label)
            if len(values) == 2 or datum is Datum.NONE:
                waypoints.append(Waypoint(lat, lon, 0.0, Datum.NONE, label))
            else:
                waypoints.append(Waypoint(lat, lon, finite(values[2], f"{label}: the height"), datum, label))
        return tuple(waypoints)
