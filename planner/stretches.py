"""The parts of lines that an aircraft can fly, at what speed, and which corners between them it can round."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from msgspec import Struct

from planner import _kernel
from planner.airframe import Airframe
from planner.airspace import Airspace
from planner.geometry import CALM, Position, Wind, Zone, wrap_rad
from planner.lines import LONGEST_LINK_M, LinesAhead, RouteLine

# How far a rounded corner may lie from the lines. The rest of what counts as on a line is left to the tracker.
_ROTOR_CORNER_M = 1.0
_WING_CORNER_M = 4.0
_SLOWEST_CORNER_MPS = 2.5  # a multirotor that would have to go slower stops instead
_SHARPEST_CORNER_RAD = math.radians(150)
_SLOPE_ERROR_M = 2.0  # a leg climbs evenly in time, so it is off a slope while a multirotor changes speed
_LEAST_HEADWAY_MPS = 4.0
_SHORT_SETTLING_S = 1.6  # the shorter run-in that kernel/line_estimate.hpp tries
_ACCEPTED_SHARE = 0.012  # of a line, which an acceptance radius may cut from each end
_STEP_M = 2.0
_ROUNDING_M = 2.0  # of the legs, and the pads of their chords
_SHORTEST_PART_S = 2.0  # what is left of a line that is cut short is not worth joining for less


class Stretch(Struct, kw_only=True):
    """What `kernel/stretch.hpp` reads. The place is the start of the line, from which distances count."""

    line: int
    east_m: float
    north_m: float
    up_m: float
    course_rad: float
    slope: float
    from_m: float
    to_m: float
    speed_mps: float
    join_mps: float
    keeps_height: bool
    wait_s: float = 0.0
    exit_mps: float = 0.0
    corner_rad: float = 0.0


class Disc(NamedTuple):
    """Where an aircraft holds for good, with the room that it needs."""

    centre: Position
    radius_m: float
    half_height_m: float


class Shortfall(NamedTuple):
    """A line that will not be flown as it is drawn."""

    line: RouteLine
    lost_m: float  # for want of room: to turn, or from the fence or a keep-out area
    too_steep: bool  # the aircraft cannot climb or sink as fast as the line does
    off_height_m: float  # how far above or below the line it flies, to keep its margin from the floor or ceiling
    loses_wait: bool  # there is no room to wait at its end


def shortfalls(
    lines: Sequence[RouteLine], airframe: Airframe, airspace: Airspace, margin: Zone, wind: Wind = CALM
) -> list[Shortfall]:
    """Which of these lines an aircraft will cut short, or fly at another height, by the rule that it plans with."""
    flown_m, steep, waited = [0.0] * len(lines), set(), set()
    for stretch in stretches(LinesAhead(lines=tuple(lines), clearance_m=margin.radius_m), airframe, airspace, wind):
        flown_m[stretch.line] += stretch.to_m - stretch.from_m
        if not stretch.keeps_height:
            steep.add(stretch.line)
        if stretch.wait_s:
            waited.add(stretch.line)
    spare_m = min(margin.half_height_m, (airspace.ceiling_m - airspace.floor_m) / 2)
    found = []
    for index, line in enumerate(lines):
        low_m, high_m = sorted((line.start.up_m, line.end.up_m))
        off_m = max(0.0, airspace.floor_m + spare_m - low_m, high_m - airspace.ceiling_m + spare_m)
        off_m = off_m if off_m > _kernel.POSITION_STEP_M else 0.0
        lost_m = line.length_m - flown_m[index] if line.length_m - flown_m[index] > _STEP_M else 0.0
        loses_wait = line.wait_s > 0 and index not in waited
        if lost_m or off_m or index in steep or loses_wait:
            found.append(Shortfall(line, lost_m, index in steep, off_m, loses_wait))
    return found


def stretches(
    ahead: LinesAhead, airframe: Airframe, airspace: Airspace, wind: Wind, taken: Sequence[Disc] = ()
) -> list[Stretch]:
    """What is left to fly of these lines, outside the discs that are `taken`."""

    def room_m(place: Position) -> float:
        level = (disc for disc in taken if abs(disc.centre.up_m - place.up_m) < disc.half_height_m)
        from_discs_m = min((place.ground_distance_m(disc.centre) - disc.radius_m for disc in level), default=math.inf)
        return min(airspace.clearance_m(place.east_m, place.north_m) - ahead.clearance_m, from_discs_m) - _ROUNDING_M

    lines, found = ahead.lines, []
    for index, line in enumerate(lines):
        speed_mps, keeps_height = _speed_mps(line, airframe, wind)
        from_m = min(ahead.along_m, line.length_m) if index == 0 else 0.0
        for part_from_m, to_m in _clear_parts(line, from_m, room_m, _SHORTEST_PART_S * speed_mps):
            stretch = Stretch(
                line=index,
                east_m=line.start.east_m,
                north_m=line.start.north_m,
                up_m=line.start.up_m,
                course_rad=line.course_rad,
                slope=line.slope,
                from_m=part_from_m,
                to_m=to_m,
                speed_mps=speed_mps,
                join_mps=speed_mps if line.length_m else airframe.cruise_airspeed_mps,
                keeps_height=keeps_height,
                wait_s=line.wait_s if to_m == line.length_m else 0.0,
            )
            found.append(stretch)
    for before, after in pairwise(found):
        _round_corner(before, after, lines, airframe, wind)
    if airframe.hovers:
        _brake_in_time(found, airframe.planned_accel_mps2)
    else:
        found = _with_room_to_turn(found, ahead, airframe, wind, room_m)
    if found and ahead.approach_mps is not None:
        found[0].join_mps = flyable_speed_mps(ahead.approach_mps, airframe, wind)
    return found


def flyable_speed_mps(speed_mps: float, airframe: Airframe, wind: Wind) -> float:
    """The nearest to a mission's speed that leaves the tracker something in hand."""
    slowest_mps, fastest_mps = airframe.planned_airspeeds_mps
    if airframe.hovers:
        slowest_mps = _kernel.SPEED_STEP_MPS
    else:
        slowest_mps = min(airframe.cruise_airspeed_mps, max(slowest_mps, wind.speed_mps + _LEAST_HEADWAY_MPS))
    return min(max(speed_mps, slowest_mps), fastest_mps)


def _speed_mps(line: RouteLine, airframe: Airframe, wind: Wind) -> tuple[float, bool]:
    """The speed on a line, which a slope may lower, and whether the aircraft can then keep to the line's height."""
    speed_mps, slope = line.speed_mps or airframe.cruise_airspeed_mps, abs(line.slope)
    if slope * line.length_m <= _SLOPE_ERROR_M / 2:
        return flyable_speed_mps(speed_mps, airframe, wind), True
    most_mps = airframe.planned_climb_mps / slope
    if airframe.hovers:
        most_mps = min(most_mps, math.sqrt(2 * airframe.planned_accel_mps2 * _SLOPE_ERROR_M / slope))
    else:
        most_mps -= wind.east_mps * math.sin(line.course_rad) + wind.north_mps * math.cos(line.course_rad)
    most_mps -= most_mps % _kernel.SPEED_STEP_MPS
    speed_mps = flyable_speed_mps(min(speed_mps, most_mps), airframe, wind)
    return speed_mps, speed_mps <= most_mps


def _clear_parts(
    line: RouteLine, along_m: float, room_m: Callable[[Position], float], shortest_m: float
) -> Iterator[tuple[float, float]]:
    """No wall is nearer than the room at a place, so the walk along the line may step that far."""
    first_m, length_m = along_m, line.length_m
    from_m: float | None = None
    to_m = along_m
    while True:
        here_m = room_m(line.position_at(along_m))
        if here_m >= 0:
            from_m, to_m = along_m if from_m is None else from_m, along_m
        if from_m is not None and (here_m < 0 or along_m == length_m):
            if to_m - from_m >= shortest_m or (from_m, to_m) == (first_m, length_m):
                yield from_m, to_m
            from_m = None
        if along_m == length_m:
            return
        along_m = min(length_m, along_m + max(abs(here_m), _STEP_M))


def _radius_m(speed_mps: float, airframe: Airframe, wind: Wind) -> float:
    accel_mps2 = airframe.planned_accel_mps2 - _kernel.ACCEL_STEP_MPS2 / 2
    return (speed_mps + (0.0 if airframe.hovers else wind.speed_mps)) ** 2 / max(accel_mps2, _kernel.ACCEL_STEP_MPS2)


def _round_corner(before: Stretch, after: Stretch, lines: Sequence[RouteLine], airframe: Airframe, wind: Wind) -> None:
    """Lets `before` run into `after` through an arc, if one stays near enough and takes at most half of each line."""
    first, second = lines[before.line], lines[after.line]
    meets = first.end == second.start and before.to_m == first.length_m and after.from_m == 0
    corner_rad = wrap_rad(second.course_rad - first.course_rad)
    if not (meets and first.length_m and second.length_m) or before.wait_s or abs(corner_rad) > _SHARPEST_CORNER_RAD:
        return
    half_rad = max(abs(corner_rad) / 2, 1e-4)
    widest_m = (_ROTOR_CORNER_M if airframe.hovers else _WING_CORNER_M) / (1 - math.cos(half_rad))
    accepted_m = (first.accept_m or 0.0) / (1 / math.cos(half_rad) - 1)
    if airframe.hovers or max(first.length_m, second.length_m) >= LONGEST_LINK_M:
        accepted_m = min(accepted_m, _ACCEPTED_SHARE * min(first.length_m, second.length_m) / math.tan(half_rad))
    widest_m = max(widest_m, accepted_m)
    widest_m = min(widest_m, min(first.length_m, after.to_m) / 2 / math.tan(half_rad))
    if airframe.hovers:
        slower_mps = min(before.speed_mps, after.speed_mps)
        exit_mps = min(slower_mps, math.sqrt(widest_m * airframe.planned_accel_mps2))
        exit_mps = exit_mps if exit_mps >= min(_SLOWEST_CORNER_MPS, slower_mps) else 0.0
    else:
        exit_mps = before.speed_mps if _radius_m(before.speed_mps, airframe, wind) <= widest_m else 0.0
    before.exit_mps, before.corner_rad = exit_mps, corner_rad


def _brake_in_time(found: list[Stretch], accel_mps2: float) -> None:
    """A multirotor enters each stretch slowly enough to stop on it, so that it can always wait on its line."""
    for before, after in pairwise(found):
        # An arc that begins before a corner ends as far after it, at speed^2 / accel * tan(corner / 2).
        arcs = math.tan(abs(before.corner_rad) / 2) + math.tan(abs(after.corner_rad) / 2) * (after.exit_mps > 0)
        most_mps = math.sqrt((after.to_m - after.from_m) * accel_mps2 / (0.5 + arcs))
        exit_mps = min(before.exit_mps, most_mps)
        before.exit_mps = exit_mps - exit_mps % _kernel.SPEED_STEP_MPS


def _with_room_to_turn(
    found: list[Stretch], ahead: LinesAhead, airframe: Airframe, wind: Wind, room_m: Callable[[Position], float]
) -> list[Stretch]:
    """A wing needs a whole circle beside the line where it turns onto it, and another where it leaves it."""

    def circle_room_m(stretch: Stretch, along_m: float) -> float:
        line, radius_m = ahead.lines[stretch.line], _radius_m(stretch.speed_mps, airframe, wind)
        return max(room_m(line.position_at(along_m, side * radius_m)) for side in (1, -1)) - radius_m

    def is_cut_away(stretch: Stretch, whole_m: float) -> bool:
        return stretch.to_m - stretch.from_m < min(whole_m, _SHORTEST_PART_S * stretch.speed_mps)

    # Backwards, because a stretch that is cut away leaves the one before it with a turn to make.
    kept: list[Stretch] = []
    for stretch in reversed(found):
        whole_m = stretch.to_m - stretch.from_m
        if not (kept and kept[-1].line == stretch.line + 1):
            stretch.exit_mps = 0.0
        while not stretch.exit_mps and stretch.to_m >= stretch.from_m:
            if (spare_m := circle_room_m(stretch, stretch.to_m)) >= 0:
                break
            stretch.to_m, stretch.wait_s = stretch.to_m - max(-spare_m, _STEP_M), 0.0
        if not is_cut_away(stretch, whole_m):
            kept.append(stretch)

    entered: list[Stretch] = []
    for stretch in reversed(kept):
        whole_m, settling_m = stretch.to_m - stretch.from_m, _SHORT_SETTLING_S * (stretch.speed_mps + wind.speed_mps)
        goes_on = ahead.on_line and stretch.line == 0 and stretch.from_m <= ahead.along_m
        rounded = bool(entered and entered[-1].exit_mps)
        while not (goes_on or rounded) and stretch.from_m <= stretch.to_m:
            if (spare_m := circle_room_m(stretch, stretch.from_m - settling_m)) >= 0:
                break
            stretch.from_m += max(-spare_m, _STEP_M)
        if not is_cut_away(stretch, whole_m):
            entered.append(stretch)
    return entered
