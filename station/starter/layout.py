"""Lays out a first exercise that flies: the airspace, and each aircraft's start and goal or mission."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import shapely
from shapely.ops import polylabel

from planner import Airspace, InputError, Position
from planner.airspace import Polygon
from planner.frame import Origin
from station.starter.presets import Preset
from uav_agent.field.errors import FieldError
from uav_agent.field.imports import Importer
from uav_agent.field.mission_route import MissionRoute
from uav_agent.field.schema import MAX_SECONDS, StartPose
from uav_agent.geofiles import Role, read_geofile

_USUAL_HEIGHT_M = 80.0
_USUAL_BAND_M = (30.0, 120.0)
_HEIGHT_ROOM_M = 20.0
_MARGIN_M = 15.0  # the default tracking margin, and a little more
_LEAST_RING_M = 100.0
_RING_IN_TURNS = 7.0


@dataclass(frozen=True)
class Placed:
    preset: Preset
    start: StartPose
    goal: Position | None = None
    mission: Path | None = None


@dataclass(frozen=True)
class Layout:
    fence: Polygon | Path
    floor_m: float
    ceiling_m: float
    duration_s: float
    arrival_radius_m: float
    aircraft: list[Placed]


def lay_out(
    origin: Origin, presets: Sequence[Preset], fence: Path | None, missions: Sequence[Path], height_m: float | None
) -> Layout:
    """The first aircraft fly the missions, and the others swap places across a ring. Raises InputError."""
    files = Importer(origin, Path())
    fence = fence or next((mission for mission in missions if _has_fence(mission)), None)
    try:
        ring, keep_outs = files.fence(str(fence), ()) if fence else ((), {})
        level = {} if height_m is None else {"up_m": height_m}
        routes = [
            files.route({"file": str(path)} | level, (), one.limits)
            for path, one in zip(missions, presets, strict=False)
        ]
    except FieldError as error:
        cause, advice, _ = error.cause.partition("; write { file")
        raise InputError(cause + "; give --height to fly all of it at one height" * bool(advice)) from None
    area = Airspace(ring, -math.inf, math.inf, tuple(keep_outs)) if ring else None
    waypoints = [place for route in routes for place in route.waypoints]

    placed: list[Placed] = []
    for path, preset, route in zip(missions, presets, routes, strict=False):
        placed.append(Placed(preset, _start_before(route, preset, area, placed, path), mission=path))
    up_m = _USUAL_HEIGHT_M if height_m is None else height_m
    if waypoints:  # a layer above the missions
        up_m = max(place.up_m for place in waypoints) + 2 * max(one.zone.half_height_m for one in presets) + _MARGIN_M
    placed += _across_a_ring(presets[len(placed) :], area, waypoints, up_m)

    places = [*waypoints, *(one.start.position for one in placed), *(one.goal for one in placed if one.goal)]
    heights_m = [place.up_m for place in places]
    longest_s = max(
        _flying_time_s(one, route) for one, route in zip(placed, [*routes, *[None] * len(placed)], strict=False)
    )
    return Layout(
        fence=fence or _box_around(places, max(map(_room_m, presets)) + 4 * max(one.turn_radius_m for one in presets)),
        floor_m=min(_USUAL_BAND_M[0], math.floor(max(min(heights_m) - _HEIGHT_ROOM_M, min(0, min(heights_m) - 10)))),
        ceiling_m=max(_USUAL_BAND_M[1], math.ceil(max(heights_m) + _HEIGHT_ROOM_M)),
        duration_s=min(MAX_SECONDS, 30 * math.ceil((longest_s + 4 * len(placed)) / 30)),
        arrival_radius_m=max(15, 10 * math.ceil((max(one.turn_radius_m for one in presets) * 1.4) / 10)),
        aircraft=placed,
    )


def _has_fence(mission: Path) -> bool:
    return any(outline.role is Role.FENCE for outline in read_geofile(mission).outlines)


def _room_m(preset: Preset) -> float:
    """How far inside the fence a start or a goal must lie, for the aircraft to circle there."""
    return 2 * preset.turn_radius_m + 2 * _MARGIN_M


def _apart_m(presets: Sequence[Preset]) -> float:
    """How far apart two aircraft must hold."""
    return 2 * max(one.zone.radius_m + one.turn_radius_m + 2 * _MARGIN_M for one in presets)


def _start_before(
    route: MissionRoute, preset: Preset, area: Airspace | None, placed: list[Placed], path: Path
) -> StartPose:
    """In line with the first leg if there is room there, and else as near to that as there is."""
    first, second = (*route.waypoints, *route.waypoints)[:2]
    course_rad = math.atan2(second.east_m - first.east_m, second.north_m - first.north_m)
    for step in range(1, 200):
        back_m, turn_rad = _room_m(preset) * (1 + step // 12), (step - 1) % 12 * math.tau / 12
        east_m = first.east_m - back_m * math.sin(course_rad + turn_rad)
        north_m = first.north_m - back_m * math.cos(course_rad + turn_rad)
        start = StartPose(
            round(east_m), round(north_m), round(first.up_m), round(math.degrees(course_rad + turn_rad)) % 360
        )
        apart = all(
            start.position.ground_distance_m(one.start.position) > _apart_m([preset, one.preset]) for one in placed
        )
        if apart and (area is None or area.clearance_m(east_m, north_m) > _room_m(preset)):
            return start
    raise InputError(f"{path}: the fence has no room near its first waypoint for {preset.description} to start")


def _across_a_ring(
    presets: Sequence[Preset], area: Airspace | None, around: list[Position], up_m: float
) -> list[Placed]:
    if not presets:
        return []
    count = len(presets)
    seats = count + count % 2  # each goal is opposite its start
    least_m = _apart_m(presets) / (2 * math.sin(math.pi / seats))
    radius_m = max(least_m, _LEAST_RING_M, _RING_IN_TURNS * max(one.turn_radius_m for one in presets))
    centre = shapely.MultiPoint([(at.east_m, at.north_m) for at in around] or [(0, 0)]).envelope.centroid.coords[0]
    if area:
        free = (
            shapely.Polygon(area.fence)
            .buffer(0)
            .difference(shapely.union_all([shapely.Polygon(one).buffer(0) for one in area.keep_out]))
        )
        parts = (part for part in shapely.get_parts(free) if part.area)
        centre = max(
            (polylabel(part, 1).coords[0] for part in parts), key=lambda at: area.clearance_m(*at), default=centre
        )
        room_m, needed_m = area.clearance_m(*centre), least_m + max(map(_room_m, presets))
        if room_m < needed_m:
            raise InputError(
                f"the fence's largest clear circle is {2 * max(room_m, 0):,.0f} m across, and {count} such aircraft "
                f"need {2 * needed_m:,.0f} m to swap places; choose fewer with --aircraft, or --airframe quadcopter"
            )
        radius_m = min(radius_m, room_m - needed_m + least_m)

    def seat(bearing_rad: float) -> tuple[int, int]:
        return round(centre[0] + radius_m * math.sin(bearing_rad)), round(centre[1] + radius_m * math.cos(bearing_rad))

    bearings_rad = [-math.pi / 2 + math.tau * k / seats for k in range(count)]
    return [
        Placed(
            preset,
            StartPose(*seat(at), round(up_m), round(math.degrees(at) + 180) % 360),
            Position(*seat(at + math.pi), round(up_m)),
        )
        for preset, at in zip(presets, bearings_rad, strict=True)
    ]


def _flying_time_s(one: Placed, route: MissionRoute | None) -> float:
    """Generous, to leave time for turns and for giving way."""
    cruise_mps, places = one.preset.airspeed_mps.cruise, [one.start.position, *(route.waypoints if route else [])]
    if route is None:
        return 60 + 2 * places[0].ground_distance_m(one.goal or places[0]) / cruise_mps
    turn_m = 9 * one.preset.turn_radius_m + 4 * cruise_mps
    return 90 + 1.2 * sum(
        (start.ground_distance_m(end) + turn_m) / (detail.speed_mps or cruise_mps)
        + abs(end.up_m - start.up_m) / one.preset.max_climb_mps
        + detail.wait_s
        for (start, end), detail in zip(pairwise(places), route.details, strict=True)
    )


def _box_around(places: Sequence[Position], room_m: float) -> Polygon:
    easts, norths = [place.east_m for place in places], [place.north_m for place in places]
    west, south = (50 * math.floor((min(values) - room_m - 50) / 50) for values in (easts, norths))
    east, north = (50 * math.ceil((max(values) + room_m + 50) / 50) for values in (easts, norths))
    return (west, south), (east, south), (east, north), (west, north)
