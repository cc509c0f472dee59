"""Converts places that are given in degrees, as a circle or in another tool's file to local metres."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

from msgspec import Meta

from planner.frame import Origin
from uav_agent.field.errors import FieldError, Key, Mistakes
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


class Places:
    def __init__(self, document: dict[str, Any], folder: Path, mistakes: Mistakes) -> None:
        self._document, self._folder, self._mistakes = document, folder, mistakes
        self._files: Importer | None = None  # with a faulty origin, nothing in degrees or in a file can be placed
        self._keep_outs: dict[Ring, str] = {}
        self._notes: list[tuple[Key, str]] = []
        if isinstance(area := document.get("field"), dict):
            with suppress(FieldError):  # the schema will say what is wrong with it
                self._files = Importer(validate(area.get("origin"), Origin), folder)

    @property
    def keep_out_names(self) -> list[str]:
        """For each keep-out area, the file and the shape that it came from, if any."""
        return list(self._keep_outs.values())

    @property
    def notes(self) -> list[tuple[Key, str]]:
        return self._notes + (self._files.notes if self._files else [])

    def localised(self) -> dict[str, Any]:
        """The document in the schema's form. None stands for each value that could not be converted."""
        local = {
            name: self._area(value) if name == "field" else self._within(value, (name,))
            for name, value in self._document.items()
        }
        if self._files:
            self._files.note_unused_shapes()
        return local

    def _area(self, area: Any) -> Any:
        if not isinstance(area, dict):
            return area
        key: Key = ("field", "fence")
        fence: Ring = ()
        more: dict[Ring, str] = {}
        with self._mistakes.noting(key):
            if "fence" in area and not _is_file(area["fence"]):
                fence = self._polygon(area["fence"], key, Role.FENCE)
            elif "fence" in area and (files := self._importer(key)):
                fence, more = files.fence(area["fence"], key)
        entries = area.get("keep_out", [])
        entries = entries if isinstance(entries, list) else [entries]
        _check_count(len(entries) + len(more))
        for index, entry in enumerate(entries):
            key = ("field", "keep_out", index)
            with self._mistakes.noting(key):
                if not _is_file(entry):
                    self._keep_outs[self._polygon(entry, key, Role.KEEP_OUT)] = ""
                elif files := self._importer(key):
                    self._keep_outs |= files.keep_outs(entry, fence, key)
            _check_count(len(self._keep_outs))
        self._keep_outs |= more
        return area | ({"fence": list(fence)} if "fence" in area else {}) | {"keep_out": [*map(list, self._keep_outs)]}

    def _importer(self, *keys: Key) -> Importer | None:
        for key in keys if self._files is None else ():
            self._mistakes.give_up_on(key)
        return self._files

    def _within(self, value: Any, key: Key) -> Any:
        if isinstance(value, list):
            return [self._within(item, (*key, index)) for index, item in enumerate(value)]
        if not isinstance(value, dict):
            return value
        if len(key) > 2:
            with self._mistakes.noting(key):
                return self._in_metres(value, key)
            return None
        value = self._with_route(value, key)
        table = {name: self._within(item, (*key, name)) for name, item in value.items()}
        if key[0] == "intruder":
            if isinstance(table.get("log"), str):
                table["log"] = str(find_file(table["log"], self._folder).absolute())
        elif "goal" not in table and "route" in table:
            route, last = table["route"], (*key, "route")
            if isinstance(route, list) and route:
                last, table["goal"] = (*last, len(route) - 1), route.pop()
            if not self._mistakes.usable(last):
                self._mistakes.give_up_on((*key, "goal"))
        return table

    def _with_route(self, table: dict[str, Any], key: Key) -> dict[str, Any]:
        route, route_key = table.get("route"), (*key, "route")
        with self._mistakes.noting(route_key):
            if _is_file(route) and (files := self._importer(route_key)):
                return with_file_route(table, key, files)
            if key[0] == "uav" and names_autopilot(route):
                return with_autopilot_route(table, key)
        return table

    def _in_metres(self, place: dict[str, Any], key: Key) -> dict[str, Any]:
        place = dict(place)
        degrees = {name: place.pop(name) for name in ("lat", "lon") if name in place}
        if degrees:
            if "east_m" in place or "north_m" in place:
                raise FieldError(key, "give either lat and lon or east_m and north_m, not both")
            point, files = validate(degrees, _Degrees, key), self._importer((*key, "east_m"))
            place["east_m"], place["north_m"] = local_m(files.origin, point.lat, point.lon, key) if files else (0, 0)
        elif self._files and looks_like_degrees(self._files.origin, place.get("east_m"), place.get("north_m")):
            self._notes.append((key, "east_m and north_m are metres, but these look like degrees; write lat and lon"))
        if "alt_m" in place:
            if "up_m" in place:
                raise FieldError(key, "give either alt_m (above sea level) or up_m (above the origin), not both")
            alt_m, files = validate(place.pop("alt_m"), float, (*key, "alt_m")), self._importer((*key, "up_m"))
            place["up_m"] = round(alt_m - files.origin.alt_m, 3) if files else 0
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


def looks_like_degrees(origin: Origin, first: object, second: object) -> bool:
    """Whether two numbers that were given as metres are a latitude and a longitude near the origin, in either order."""
    if not (isinstance(first, float) and isinstance(second, float)) or (first % 1, second % 1) == (0, 0):
        return False
    orders = ((origin.lat, origin.lon), (origin.lon, origin.lat))
    return any(abs(first - one) < 0.3 and abs(second - other) < 0.3 for one, other in orders)


def _is_file(value: object) -> bool:
    return isinstance(value, str) or (isinstance(value, dict) and ("file" in value or "name" in value))


def _check_count(keep_outs: int) -> None:
    if keep_outs > MAX_KEEP_OUTS:
        raise FieldError(("field", "keep_out"), f"has more than {MAX_KEEP_OUTS} areas, which is the limit")
