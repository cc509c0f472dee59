"""Converts places that are given in degrees, as a circle or in another tool's file to local metres."""

from pathlib import Path
from typing import Annotated, Any

from msgspec import Meta

from planner.frame import Origin
from uav_agent.field.errors import FieldError, Key
from uav_agent.field.imports import Importer, Ring, find_file, local_m
from uav_agent.field.route_keys import names_autopilot, with_autopilot_route, with_file_route
from uav_agent.field.schema import Table
from uav_agent.field.validation import REACH_M, validate
from uav_agent.geofiles.model import Role, circle_m, open_ring

MAX_VERTICES = 2000  # of one polygon
MAX_KEEP_OUTS = 500

_Across = Annotated[float, Meta(ge=-REACH_M, le=REACH_M)]


class _Degrees(Table, frozen=True):
    lat: Annotated[float, Meta(ge=-90, le=90)]
    lon: Annotated[float, Meta(ge=-180, le=180)]


class _Vertex(Table, frozen=True):
    east_m: _Across
    north_m: _Across


class _Circle(_Vertex, frozen=True):
    radius_m: Annotated[float, Meta(ge=1, le=REACH_M)]


def localise(document: dict[str, Any], folder: Path) -> tuple[dict[str, Any], list[tuple[Key, str]]]:
    """Returns the document in the schema's form, and warnings about the files that it imports."""
    area = document.get("field")
    if not isinstance(area, dict) or "origin" not in area:
        return document, []  # the schema will say what is missing
    places = _Places(Importer(validate(area["origin"], Origin, ("field", "origin")), folder))
    local = {name: value if name == "field" else places.within(value, (name,)) for name, value in document.items()}
    local["field"] = places.area(area)
    places.files.note_unused_shapes()
    return local, places.files.notes


class _Places:
    def __init__(self, files: Importer) -> None:
        self.files = files
        self._origin = files.origin

    def area(self, area: dict[str, Any]) -> dict[str, Any]:
        if "fence" not in area:
            return area
        key: Key = ("field", "fence")
        fence, more = (
            self.files.fence(area["fence"], key)
            if _is_file(area["fence"])
            else (self._polygon(area["fence"], key, Role.FENCE), [])
        )
        entries = area.get("keep_out", [])
        entries = entries if isinstance(entries, list) else [entries]
        _check_count(len(entries) + len(more))
        keep_out = []
        for index, entry in enumerate(entries):
            key = ("field", "keep_out", index)
            keep_out += (
                self.files.keep_outs(entry, fence, key)
                if _is_file(entry)
                else [self._polygon(entry, key, Role.KEEP_OUT)]
            )
            _check_count(len(keep_out))
        return area | {"fence": list(fence), "keep_out": [list(ring) for ring in dict.fromkeys(keep_out + more)]}

    def within(self, value: Any, key: Key) -> Any:
        if isinstance(value, list):
            return [self.within(item, (*key, index)) for index, item in enumerate(value)]
        if not isinstance(value, dict):
            return value
        if len(key) > 2:
            return self._in_metres(value, key)
        if _is_file(value.get("route")):
            value = with_file_route(value, key, self.files)
        elif key[0] == "uav" and names_autopilot(value.get("route")):
            value = with_autopilot_route(value, key)
        table = {name: self.within(item, (*key, name)) for name, item in value.items()}
        if key[0] == "intruder":
            if isinstance(table.get("log"), str):
                table["log"] = str(find_file(table["log"], self.files.folder).absolute())
        elif "goal" not in table and isinstance(table.get("route"), list) and table["route"]:
            table["goal"] = table["route"].pop()
        return table

    def _in_metres(self, place: dict[str, Any], key: Key) -> dict[str, Any]:
        place = dict(place)
        degrees = {name: place.pop(name) for name in ("lat", "lon") if name in place}
        if degrees:
            if "east_m" in place or "north_m" in place:
                raise FieldError(key, "give either lat and lon or east_m and north_m, not both")
            point = validate(degrees, _Degrees, key)
            place["east_m"], place["north_m"] = local_m(self._origin, point.lat, point.lon, key)
        if "alt_m" in place:
            if "up_m" in place:
                raise FieldError(key, "give either alt_m (above sea level) or up_m (above the origin), not both")
            place["up_m"] = round(validate(place.pop("alt_m"), float, (*key, "alt_m")) - self._origin.alt_m, 3)
        return place

    def _polygon(self, value: Any, key: Key, role: Role) -> Ring:
        if isinstance(value, dict):
            disc = validate(self._in_metres(value, key), _Circle, key)
            return tuple(circle_m(disc.east_m, disc.north_m, disc.radius_m, role))
        if not isinstance(value, list):
            raise FieldError(key, "must be a list of vertices, a circle or the name of a file")
        if len(value) > MAX_VERTICES:
            raise FieldError(key, f"has {len(value):,} vertices, and the limit is {MAX_VERTICES:,}")
        if role is Role.KEEP_OUT and value and all(isinstance(item, int | float) for item in value):
            raise FieldError(key[:-1], "must be a list of polygons; put one more pair of brackets around this one")
        return open_ring([self._vertex(item, (*key, index)) for index, item in enumerate(value)])

    def _vertex(self, value: Any, key: Key) -> tuple[float, float]:
        if isinstance(value, list) and len(value) == 2:
            value = {"east_m": value[0], "north_m": value[1]}
        if not isinstance(value, dict):
            raise FieldError(key, "a vertex must be [east_m, north_m] or { lat = ..., lon = ... }")
        vertex = validate(self._in_metres(value, key), _Vertex, key)
        return vertex.east_m, vertex.north_m


def _is_file(value: object) -> bool:
    return isinstance(value, str) or (isinstance(value, dict) and ("file" in value or "name" in value))


def _check_count(keep_outs: int) -> None:
    if keep_outs > MAX_KEEP_OUTS:
        raise FieldError(("field", "keep_out"), f"has more than {MAX_KEEP_OUTS} areas, which is the limit")
