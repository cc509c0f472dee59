"""Tracks, plans, the field and notices, as the messages that Foxglove and Lichtblick draw. `read_log` skips them."""

import math
from collections.abc import Iterable
from functools import lru_cache
from typing import Any, ClassVar

import msgspec
from msgspec import Struct

from planner.frame import Origin
from planner.geometry import Position
from radio.messages import Standing
from uav_agent.events import Adopted, Level, Notice
from uav_agent.field.schema import Area

_CELL_M = 1000.0  # within a cell, a flat map is right to about 0.1 m
_FARTHEST_M = 5e6
_SCALE = 1e6  # degrees are rounded to millionths, about 0.1 m
_LOITER_POINTS = 24
_LOG_LEVELS = {Level.INFO: 2, Level.WARNING: 3, Level.ALARM: 4}
_PLAN_COLOURS = {Standing.EMERGENCY: "#d62728", Standing.UNCONTROLLED: "#ff7f0e"}
_PLAN_COLOUR = "#1f77b4"
_FENCE_COLOUR = "#555555"
_KEEP_OUT_COLOUR = "#d62728"


class ViewerMessage(Struct, gc=False):
    schema_name: ClassVar[str]


class Time(Struct, gc=False):
    sec: int
    nsec: int


class LocationFix(ViewerMessage):
    schema_name = "foxglove.LocationFix"
    timestamp: Time
    frame_id: str
    latitude: float
    longitude: float
    altitude: float
    position_covariance: tuple[float, ...] = (0,) * 9
    position_covariance_type: int = 0  # unknown


class GeoJson(ViewerMessage):
    schema_name = "foxglove.GeoJSON"
    geojson: str


class LogLine(ViewerMessage):
    schema_name = "foxglove.Log"
    timestamp: Time
    level: int
    message: str
    name: str
    file: str = ""
    line: int = 0


def location(origin: Origin, time_ns: int, position: Position) -> LocationFix | None:
    """None for a position that is not on the map, such as an estimator's NaN."""
    if not math.hypot(position.east_m, position.north_m) < _FARTHEST_M:
        return None
    lon, lat = _lon_lat(origin, position.east_m, position.north_m)
    altitude_m = ((origin.alt_m + position.up_m) * 100 + 0.5) // 1 / 100  # further digits would not compress
    return LocationFix(Time(*divmod(time_ns, 10**9)), "", lat, lon, altitude_m)


def log_line(uav_id: int, time_ns: int, notice: Notice) -> LogLine:
    name = f"uav {uav_id}" if uav_id else "station"
    return LogLine(Time(*divmod(time_ns, 10**9)), _LOG_LEVELS[notice.level], notice.text, name)


def plan(origin: Origin, uav_id: int, adopted: Adopted) -> GeoJson:
    """The path and the hold at its end. After a goodbye it is empty, which takes the last plan off the map."""
    if adopted.standing is Standing.GONE:
        return _collection([])
    trajectory, colour = adopted.trajectory, _PLAN_COLOURS.get(adopted.standing, _PLAN_COLOUR)
    name = f"uav {uav_id}: {adopted.standing.name}, {adopted.cause.name}".lower().replace("_", " ")
    name += f", giving way to uav {adopted.peer_id}" if adopted.peer_id else ""
    centre, radius_m = trajectory.hold_centre, trajectory.hold_radius_m
    features = []
    if len(path := _line(origin, (point[1:3] for point in trajectory.polyline()))) > 1:
        features.append(_feature("LineString", path, name, colour))
    hold = f"uav {uav_id}: hold at {centre.up_m:.0f} m"
    if radius_m:
        angles_rad = (math.tau * (step % _LOITER_POINTS) / _LOITER_POINTS for step in range(_LOITER_POINTS + 1))
        circle = ((centre.east_m + radius_m * math.sin(a), centre.north_m + radius_m * math.cos(a)) for a in angles_rad)
        features.append(_feature("LineString", _line(origin, circle), hold, colour))
    else:
        features.append(_feature("Point", _lon_lat(origin, centre.east_m, centre.north_m), hold, colour))
    return _collection(features)


def airspace(area: Area) -> GeoJson:
    """The fence is a line, because a polygon would lie over everything inside it and take the pointer."""
    name = f"fence, from {area.floor_m:g} to {area.ceiling_m:g} m"
    fence = _feature("LineString", _line(area.origin, (*area.fence, *area.fence[:1])), name, _FENCE_COLOUR)
    rings = (_line(area.origin, (*polygon, polygon[0])) for polygon in area.keep_out)
    return _collection([fence, *(_feature("Polygon", [ring], "keep out", _KEEP_OUT_COLOUR) for ring in rings)])


def _collection(features: list[dict[str, Any]]) -> GeoJson:
    return GeoJson(msgspec.json.encode({"type": "FeatureCollection", "features": features}).decode())


def _feature(shape: str, coordinates: object, name: str, colour: str) -> dict[str, Any]:
    geometry = {"type": shape, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": {"name": name, "style": {"color": colour}}}


def _line(origin: Origin, points: Iterable[tuple[float, float]]) -> list[tuple[float, float]]:
    return [_lon_lat(origin, east_m, north_m) for east_m, north_m in points]


def _lon_lat(origin: Origin, east_m: float, north_m: float) -> tuple[float, float]:
    """By a linear fit for each cell of the map. Exact geodesy would be most of the log's cost."""
    column, row = round(east_m / _CELL_M), round(north_m / _CELL_M)
    centre, per_east_m, per_north_m = _fit(origin, column, row)
    scaled = (centre + (east_m - column * _CELL_M) * per_east_m + (north_m - row * _CELL_M) * per_north_m) * _SCALE
    return round(scaled.real) / _SCALE, round(scaled.imag) / _SCALE


@lru_cache(maxsize=1024)
def _fit(origin: Origin, column: int, row: int) -> tuple[complex, complex, complex]:
    """Longitudes run on past 180 degrees, so that a field on the date line is drawn in one piece."""

    def exact(east_m: float, north_m: float) -> complex:
        lat, lon = origin.to_lat_lon(column * _CELL_M + east_m, row * _CELL_M + north_m)
        return complex(origin.lon + math.remainder(lon - origin.lon, 360), lat)

    centre = exact(0.0, 0.0)
    return centre, exact(1.0, 0.0) - centre, exact(0.0, 1.0) - centre
