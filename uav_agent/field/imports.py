"""Fences, keep-out areas and routes that a field file takes from other tools' files."""

import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Literal, TypeVar

from msgspec import Meta

from planner import Airframe, Position
from planner.errors import InputError
from planner.frame import Origin
from radio.messages import MAX_WAYPOINTS
from uav_agent.field.errors import FieldError, Key
from uav_agent.field.hazards import Hazards
from uav_agent.field.mission_route import MissionRoute, airborne_path, mission_route
from uav_agent.field.schema import Table
from uav_agent.field.validation import REACH_M, validate
from uav_agent.geofiles import Datum, GeoFile, Outline, Role, Route, Waypoint, read_geofile
from uav_agent.geofiles.choose import choose_fence, choose_hazards, choose_route, closed_outline
from uav_agent.geofiles.mission_path import MissionPath, PathPoint
from uav_agent.geofiles.model import Unreadable, listed, open_ring

Ring = tuple[tuple[float, float], ...]
_Chosen = TypeVar("_Chosen")

DEFAULT_CLEAR_BY_M = 30.0
UNKNOWABLE_HEIGHTS = {
    Datum.TERRAIN: "heights above the terrain cannot be honoured, because no terrain model is on board",
    Datum.ELLIPSOID: (
        "heights above the ellipsoid, as in GeoJSON, cannot be honoured: no geoid is on board, and tools often mean "
        "the sea or the ground"
    ),
    Datum.NONE: "the file gives no heights",
}


class _Shapes(Table, frozen=True):
    file: str
    name: str | None = None


class _Hazards(_Shapes, frozen=True):
    clear_by_m: Annotated[float, Meta(ge=1, le=1000)] | None = None  # from each line and point


class _Waypoints(_Shapes, frozen=True):
    up_m: float | None = None  # flies the whole route at this height
    heights_above: Literal["origin", "sea"] | None = None  # how to read terrain or ellipsoid heights


def local_m(origin: Origin, lat: float, lon: float, key: Key, what: str = "") -> tuple[float, float]:
    """East and north in metres, rounded to millimetres so that every computer gets exactly the same field."""
    east_m, north_m, up_m = origin.to_tangent_m(lat, lon)
    if max(abs(east_m), abs(north_m), abs(up_m)) > REACH_M:
        swapped = abs(lat - origin.lon) < 1 and abs(lon - origin.lat) < 1
        raise FieldError(
            key,
            f"{what}latitude {lat:g}, longitude {lon:g} is {math.hypot(east_m, north_m, up_m) / 1000:,.0f} km from "
            f"field.origin, and the limit is {REACH_M // 1000} km{'; the two seem to be swapped' if swapped else ''}",
        )
    return round(float(east_m), 3), round(float(north_m), 3)


def find_file(name: str, folder: Path) -> Path:
    """Finds a file even if its name was written on Windows, with backslashes or in the wrong letter case."""
    path = folder / name.strip().replace("\\", "/")
    try:
        if path.exists():
            return path
        alike = [other for other in path.parent.iterdir() if other.name.casefold() == path.name.casefold()]
    except (OSError, ValueError):
        return path  # opening it will report the error
    return alike[0] if len(alike) == 1 else path


class Importer:
    def __init__(self, origin: Origin, folder: Path) -> None:
        self.origin = origin
        self.folder = folder
        self.notes: list[tuple[Key, str]] = []
        self._files: dict[str, GeoFile] = {}
        self._first_uses: dict[str, tuple[_Shapes, Key]] = {}
        self._used: set[Outline | Route | Waypoint] = set()
        self._fence: Outline | None = None

    def fence(self, value: object, key: Key) -> tuple[Ring, dict[Ring, str]]:
        """The fence, and the keep-out areas that the same file puts in it, each with its name."""
        source = _source(value, _Shapes, key)
        fence, keep_outs = self._choose(choose_fence, source, key)
        self._fence = fence
        if unmarked := [repr(outline.name) for outline in keep_outs if outline.role is Role.AREA]:
            self._note(source, key, f"{fence.name!r} is the fence; kept out of, as they lie in it: {listed(unmarked)}")
        if self._files[source.file].either and self._files[source.file].kind != "fence-list":
            self._note(source, key, "only latitude and longitude were read; the field's floor and ceiling apply")
        self._used.add(fence)
        what = f"{source.file}: {fence.name!r}: "
        ring = open_ring([local_m(self.origin, lat, lon, key, what) for lat, lon in fence.ring])
        return ring, self._near_fence(keep_outs, [], ring, _Hazards(source.file), key)

    def keep_outs(self, value: object, fence: Ring, key: Key) -> dict[Ring, str]:
        source = _source(value, _Hazards, key)
        outlines, lines = self._choose(choose_hazards, source, key)
        if self._files[source.file].either and outlines and self._files[source.file].kind != "fence-list":
            self._note(source, key, "the rows are read as one polygon; give separate obstacles a column radius_m")
        return self._near_fence([outline for outline in outlines if outline != self._fence], lines, fence, source, key)

    def _near_fence(
        self, outlines: list[Outline], lines: list[Route], fence: Ring, source: _Hazards, key: Key
    ) -> dict[Ring, str]:
        self._used.update(outlines, lines, (line.waypoints[0] for line in lines if len(line.waypoints) == 1))
        if len(fence) < 3 or not (outlines or lines):
            return {}  # a fence that is no polygon is reported by itself
        hazards, clear_by_m = Hazards(self.origin, fence), source.clear_by_m or DEFAULT_CLEAR_BY_M
        areas = [(outline, hazards.area(outline)) for outline in outlines]
        strips = [(line, hazards.line([(p.lat, p.lon) for p in line.waypoints], clear_by_m)) for line in lines]
        named = [(outline.name, rings) for outline, rings in areas] + [(line.name, rings) for line, rings in strips]
        for outline, rings in areas:
            if any(map(hazards.covers_fence, rings)):
                raise FieldError(key, f"{source.file}: {outline.name!r} covers all of the fence, so nothing could fly")
        if outside := [repr(name) for name, rings in named if not rings]:
            self._note(source, key, f"left out, because they lie wholly outside the fence: {listed(outside)}")
        if holed := [repr(outline.name) for outline, rings in areas if rings and outline.holes]:
            self._note(source, key, f"the holes in {listed(holed)} are kept out of too")
        if (thin := [repr(line.name) for line, rings in strips if rings]) and source.clear_by_m is None:
            fix = f'for another distance, write {{ file = "{source.file}", clear_by_m = ... }}'
            self._note(source, key, f"lines and points are kept clear of by {clear_by_m:g} m: {listed(thin)}; {fix}")
        return {ring: f"{source.file}: {name!r}" for name, rings in named for ring in rings}

    def route(self, value: object, key: Key, airframe: Airframe) -> MissionRoute:
        source = _source(value, _Waypoints, key)
        path = self._choose(partial(_path, hovers=airframe.hovers), source, key)
        found = self._files[source.file]
        drawn = choose_route(found, source.name)
        self._used.update([drawn], () if found.routes else drawn.waypoints)
        waypoints = tuple(point.place for point in path.points)
        if not 1 <= len(waypoints) <= MAX_WAYPOINTS:
            raise FieldError(
                key, f"{source.file}: has {len(waypoints):,} waypoints, and a route takes 1 to {MAX_WAYPOINTS}"
            )
        if source.up_m is None:
            zeros_m = self._zeros_m(waypoints, found.home, source, key)
            heights_m = [round(point.height_m + zeros_m[point.datum], 3) for point in waypoints]
        else:
            heights_m = [source.up_m] * len(waypoints)
        places = (local_m(self.origin, p.lat, p.lon, key, f"{source.file}: {p.label}: ") for p in waypoints)
        positions = [Position(*place, up_m) for place, up_m in zip(places, heights_m, strict=True)]
        route = mission_route(path, positions, airframe)
        for note in (*found.route_notes, *route.notes):
            self._note(source, key, note)
        return route

    def note_unused_shapes(self) -> None:
        """A crew that drew something into a file expects it to count."""
        for source, key in self._first_uses.values():
            found = self._files[source.file]
            if found.either:
                continue
            if unused := [f"{one.name!r} ({one.role})" for one in found.outlines if one not in self._used]:
                effect = "the aircraft keeps to the field's own fence and keep-out areas, and may cross these"
                fix = f'to use them, write fence = "{source.file}" or list the file under keep_out'
                what = "the file's fence is" if found.mission else "these areas are"
                self._note(source, key, f"{what} not used: {listed(unused)}; {effect}; {fix}")
            lines = [line for line in found.routes if line not in self._used and closed_outline(line) not in self._used]
            names = [repr(line.name) for line in lines] + [one.label for one in found.points if one not in self._used]
            if names and found.mission:
                self._note(source, key, f'the mission is not used; to fly it, write route = "{source.file}"')
            elif names:
                fix = "to keep clear of them, list the file under keep_out"
                self._note(source, key, f"these lines and points are not used: {listed(names)}; {fix}")

    def _zeros_m(
        self, waypoints: tuple[Waypoint, ...], home: Waypoint | None, source: _Waypoints, key: Key
    ) -> dict[Datum, float]:
        """The height above the origin of each datum that these waypoints use."""
        zeros_m = {Datum.SEA: -self.origin.alt_m, Datum.HOME: 0.0}
        if home and home.height_m:  # mission planners write 0 for an unknown height
            zeros_m[Datum.HOME] = home.height_m - self.origin.alt_m
        elif any(point.datum is Datum.HOME for point in waypoints):
            self._note(
                source, key, "the file does not say how high home is, so it is taken to be level with the origin"
            )
        for datum, cause in UNKNOWABLE_HEIGHTS.items():
            labels = [point.label for point in waypoints if point.datum is datum]
            if labels and (datum is Datum.NONE or source.heights_above is None):
                other = "" if datum is Datum.NONE else ', or heights_above = "origin" (level ground) or "sea"'
                fix = f'write {{ file = "{source.file}", up_m = ... }} to fly at one height{other}'
                raise FieldError(key, f"{source.file}: {listed(labels, 3)}: {cause}; {fix}")
            zeros_m[datum] = zeros_m[Datum.SEA] if source.heights_above == "sea" else 0.0
        return zeros_m

    def _choose(self, choose: Callable[[GeoFile, str | None], _Chosen], source: _Shapes, key: Key) -> _Chosen:
        try:
            if source.file not in self._files:
                self._files[source.file] = read_geofile(find_file(source.file, self.folder))
                self._first_uses[source.file] = (source, key)
                for note in self._files[source.file].notes:
                    self._note(source, key, note)
            found = self._files[source.file]
            if found.doubt:
                raise Unreadable(found.doubt)
            return choose(found, source.name)
        except InputError as error:
            raise FieldError(key, str(error)) from None
        except Unreadable as error:
            raise FieldError(key, f"{source.file}: {error}") from None

    def _note(self, source: _Shapes, key: Key, note: str) -> None:
        self.notes.append((key, f"{source.file}: {note}"))


def _path(found: GeoFile, name: str | None, hovers: bool) -> MissionPath:
    drawn = choose_route(found, name)
    if found.mission:
        return airborne_path(found.mission, hovers)
    return MissionPath(tuple(map(PathPoint, drawn.waypoints)))


def _source(value: object, kind: type[_Chosen], key: Key) -> _Chosen:
    return validate({"file": value} if isinstance(value, str) else value, kind, key)
