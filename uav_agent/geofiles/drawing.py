"""Polygons, lines and points as KML and GeoJSON both give them: longitude first, and heights optional."""

from collections.abc import Sequence

from uav_agent.geofiles.model import (
    Datum,
    GeoFile,
    Outline,
    Role,
    Route,
    Unreadable,
    Waypoint,
    check_count,
    finite,
    lat_lon,
    ring_of,
)

Coordinates = Sequence[object]


class ShapeCollector:
    def __init__(self, kind: str) -> None:
        self.found = GeoFile(kind)
        self._points = 0

    def add_polygon(self, name: str, rings: Sequence[Coordinates]) -> None:
        """The first ring is the outside, and the rest are holes."""
        name = name or f"polygon {len(self.found.outlines) + 1}"
        outer, *holes = (
            ring_of(((point.lat, point.lon) for point in self._waypoints(name, ring, Datum.NONE)), repr(name))
            for ring in rings or [[]]
        )
        self.found.outlines.append(Outline(name, Role.AREA, outer, tuple(holes)))

    def add_line(self, name: str, coordinates: Coordinates, datum: Datum) -> None:
        name = name or f"line {len(self.found.routes) + 1}"
        if not coordinates:
            raise Unreadable(f"{name!r}: the line has no coordinates")
        self.found.routes.append(Route(name, self._waypoints(name, coordinates, datum)))

    def add_points(self, name: str, coordinates: Coordinates, datum: Datum) -> None:
        self.found.points += self._waypoints(name or f"point {len(self.found.points) + 1}", coordinates, datum)

    def _waypoints(self, name: str, coordinates: Coordinates, datum: Datum) -> tuple[Waypoint, ...]:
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
