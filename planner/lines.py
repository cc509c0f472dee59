"""A route as the straight lines that are flown from end to end."""

import math
from collections.abc import Sequence
from itertools import pairwise

from msgspec import Struct
from msgspec.structs import replace

from planner.geometry import Position, wrap_rad

_SHORTEST_M = 1.0  # a shorter leg has no direction worth following
_STRAIGHT_ACROSS_M = 0.5  # waypoints this near to one line are flown as that line
_STRAIGHT_UP_M = 1.0
LONGEST_LINK_M = 250.0
_REVERSAL_RAD = math.radians(135)
_LONGEST_JOG_M = 40.0
_JOG_RAD = math.radians(45)


class RoutePoint(Struct, frozen=True):
    """A waypoint, with what its mission says about it."""

    place: Position
    speed_mps: float | None = None  # on the leg to it; None is cruise
    accept_m: float | None = None  # a corner may be rounded by this much
    wait_s: float = 0.0


class RouteLine(Struct, frozen=True, omit_defaults=True):
    """One leg, or several in a row that are straight. One with no length is a climb, or a place to wait."""

    start: Position
    end: Position
    course_rad: float
    first_waypoint: int  # the index of `start` in the route
    last_waypoint: int
    speed_mps: float | None = None
    accept_m: float | None = None
    wait_s: float = 0.0

    @property
    def length_m(self) -> float:
        return self.start.ground_distance_m(self.end)

    @property
    def slope(self) -> float:
        length_m = self.length_m
        return (self.end.up_m - self.start.up_m) / length_m if length_m else 0.0

    def position_at(self, along_m: float, right_m: float = 0.0) -> Position:
        sin, cos, start = math.sin(self.course_rad), math.cos(self.course_rad), self.start
        east_m, north_m = start.east_m + along_m * sin + right_m * cos, start.north_m + along_m * cos - right_m * sin
        return Position(east_m, north_m, start.up_m + self.slope * along_m)

    def along_and_right_m(self, place: Position) -> tuple[float, float]:
        east_m, north_m = place.east_m - self.start.east_m, place.north_m - self.start.north_m
        sin, cos = math.sin(self.course_rad), math.cos(self.course_rad)
        return east_m * sin + north_m * cos, east_m * cos - north_m * sin


class LinesAhead(Struct, frozen=True, kw_only=True):
    """The next lines of a route, and how far the first will have been flown at the end of a query's lead-in."""

    lines: tuple[RouteLine, ...]
    along_m: float = 0.0
    waited_s: float = 0.0  # at its end
    on_line: bool = False  # it is flying that line, and need not join it
    approach_mps: float | None = None  # on the way to the first line; None is that line's speed
    clearance_m: float = 10.0  # lines are cut short to keep this far from the fence and the keep-out areas


class LineSpan(Struct, frozen=True):
    """A time during which a plan flies along a line, or `waits` at its end. Distances count from the line's start."""

    line: int  # an index into the query's lines
    from_s: float
    until_s: float
    from_m: float
    to_m: float
    waits: bool = False
    ends_line: bool = False


def lay_out(points: Sequence[RoutePoint], hovers: bool, breaks: Sequence[int] = ()) -> tuple[RouteLine, ...]:
    """The lines of a route. No line runs on through a waypoint whose index is in `breaks`.

    A fixed wing does not fly the short links between the lines of a survey: its turn takes their place.
    """
    lines = _straight_runs(points, set(breaks))
    if points[0].wait_s or not lines:
        lines.insert(
            0, RouteLine(points[0].place, points[0].place, 0.0, 0, 0, points[0].speed_mps, None, points[0].wait_s)
        )
    if not hovers:
        lines = _without_links(lines)
    return _with_courses(lines, hovers)


def _straight_runs(points: Sequence[RoutePoint], breaks: set[int]) -> list[RouteLine]:
    lines, first = [], 0
    while first + 1 < len(points):
        last = _end_of_run(points, first, breaks)
        start, end, start_index = points[first].place, points[last], first
        if start.ground_distance_m(end.place) < _SHORTEST_M:
            start, start_index = end.place, last
        course_rad = math.atan2(end.place.east_m - start.east_m, end.place.north_m - start.north_m)
        lines.append(
            RouteLine(start, end.place, course_rad, start_index, last, end.speed_mps, end.accept_m, end.wait_s)
        )
        first = last
    return lines


def _end_of_run(points: Sequence[RoutePoint], first: int, breaks: set[int]) -> int:
    """Each waypoint passed narrows the bearings and slopes that the line may have, so one look at each is enough."""
    start, last = points[first].place, first + 1
    left_rad, right_rad, least_slope, most_slope = -math.pi, math.pi, -math.inf, math.inf
    first_rad, reached_m = None, 0.0
    for index in range(first + 1, len(points)):
        point = points[index]
        distance_m = start.ground_distance_m(point.place)
        if distance_m < max(_SHORTEST_M, reached_m) or point.speed_mps != points[first + 1].speed_mps:
            break
        bearing_rad = math.atan2(point.place.east_m - start.east_m, point.place.north_m - start.north_m)
        first_rad = bearing_rad if first_rad is None else first_rad
        off_rad, slope = wrap_rad(bearing_rad - first_rad), (point.place.up_m - start.up_m) / distance_m
        if not (left_rad <= off_rad <= right_rad and least_slope <= slope <= most_slope):
            break
        last, reached_m = index, distance_m
        if point.wait_s or index in breaks:
            break
        spread_rad, spread = _STRAIGHT_ACROSS_M / distance_m, _STRAIGHT_UP_M / distance_m
        left_rad, right_rad = max(left_rad, off_rad - spread_rad), min(right_rad, off_rad + spread_rad)
        least_slope, most_slope = max(least_slope, slope - spread), min(most_slope, slope + spread)
    return last


def _without_links(lines: list[RouteLine]) -> list[RouteLine]:
    """A link that ends in a wait is kept as the place of that wait."""
    long = [line for line in lines if line.length_m]
    links: set[int] = set()
    for before, line, after in zip(long, long[1:], long[2:], strict=False):
        if before.last_waypoint not in links and _is_link(before, line, after):
            links.add(line.last_waypoint)
    kept = []
    for line in lines:
        if line.length_m and line.last_waypoint not in links:
            kept.append(line)
        elif line.wait_s or line is lines[-1]:
            kept.append(replace(line, start=line.end, first_waypoint=line.last_waypoint))
    return kept


def _is_link(before: RouteLine, line: RouteLine, after: RouteLine) -> bool:
    """Whether it only leads to a line that runs back the other way, or is a jog too small for a wing to fly."""
    length_m = line.length_m
    if abs(wrap_rad(after.course_rad - before.course_rad)) >= _REVERSAL_RAD:
        return length_m < min(LONGEST_LINK_M, max(before.length_m, after.length_m))
    sharp = any(abs(wrap_rad(b.course_rad - a.course_rad)) > _JOG_RAD for a, b in pairwise((before, line, after)))
    return sharp and length_m < min(_LONGEST_JOG_M, before.length_m, after.length_m)


def _with_courses(lines: list[RouteLine], hovers: bool) -> tuple[RouteLine, ...]:
    """A wing comes to a place to wait in the direction of the line after it, or else of the one before."""
    course_rad = next((line.course_rad for line in reversed(lines) if line.length_m), 0.0)
    for index in reversed(range(len(lines))):
        if lines[index].length_m or hovers:
            course_rad = lines[index].course_rad
        else:
            lines[index] = replace(lines[index], course_rad=course_rad)
    return tuple(lines)
