"""The places in a command, which may be in degrees, brought into the field's frame."""

from typing import Annotated, Any

import msgspec
from msgspec import Meta, Struct

from planner import InputError, Position
from planner.frame import Origin
from station.typed_place import degrees_for_metres
from uav_agent.field.errors import FieldError
from uav_agent.field.imports import local_m

_NEAR_DEG = 0.5


class _GivenPlace(Struct, forbid_unknown_fields=True):
    east_m: float | None = None
    north_m: float | None = None
    lat: Annotated[float, Meta(ge=-90, le=90)] | None = None
    lon: Annotated[float, Meta(ge=-180, le=180)] | None = None
    up_m: float | None = None  # above the origin
    alt_m: float | None = None  # above the sea


def with_local_places(command: Any, origin: Origin) -> Any:
    """The decoded JSON of a command, with each of its places as a Position. Raises InputError."""
    if not isinstance(command, dict):
        return command
    local = {key: local_place(command[key], origin, key) for key in ("start", "goal") if key in command}
    if isinstance(waypoints := command.get("waypoints"), list):
        numbered = enumerate(waypoints, 1)
        return command | local | {"waypoints": [local_place(at, origin, f"waypoint {count}") for count, at in numbered]}
    return command | local


def local_place(value: object, origin: Origin, name: str) -> Position:
    """Raises InputError, whose message begins with `name`."""
    try:
        given = msgspec.convert(value, _GivenPlace)
        return Position(*_east_north_m(given, origin), _up_m(given, origin))
    except FieldError as error:
        raise InputError(f"{name}: {error.cause}") from None
    except (msgspec.ValidationError, ValueError) as error:
        raise InputError(f"{name}: {error}") from None


def _east_north_m(given: _GivenPlace, origin: Origin) -> tuple[float, float]:
    match given:
        case _GivenPlace(lat=float(lat), lon=float(lon), east_m=None, north_m=None):
            return local_m(origin, lat, lon, ())
        case _GivenPlace(lat=None, lon=None, east_m=float(east_m), north_m=float(north_m)):
            for lat, lon in ((east_m, north_m), (north_m, east_m)):
                if _names_a_place_nearby(lat, lon, origin):
                    raise ValueError(degrees_for_metres(lat, lon))
            return east_m, north_m
    raise ValueError("give either east_m and north_m, or lat and lon")


def _up_m(given: _GivenPlace, origin: Origin) -> float:
    match given:
        case _GivenPlace(up_m=float(up_m), alt_m=None):
            return up_m
        case _GivenPlace(up_m=None, alt_m=float(alt_m)):
            return alt_m - origin.alt_m
    raise ValueError("give one height: up_m, above the origin, or alt_m, above the sea")


def _names_a_place_nearby(lat: float, lon: float, origin: Origin) -> bool:
    precise = (round(lat, 1), round(lon, 1)) != (lat, lon)
    apart_deg = max(abs(lat - origin.lat), abs((lon - origin.lon + 180) % 360 - 180))
    return precise and abs(lon) <= 180 and apart_deg < _NEAR_DEG
