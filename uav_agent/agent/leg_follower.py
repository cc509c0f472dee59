"""How far along its lines the aircraft has come, and what it asks the planner for next."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from msgspec.structs import replace

from planner import LinesAhead, LineSpan, Position, RouteLine, Trajectory, Zone
from uav_agent.agent.numbered_lines import NumberedLines
from uav_agent.events import RouteProgress

# The planner is given little more than a frame can hold, so a longer route costs a plan nothing.
_MOST_LINES_AHEAD = 12
_FEWEST_LINES_AHEAD = 3
_ENOUGH_AHEAD_M = 2500.0
_ROTOR_ON_LINE_M = 2.5
_WING_ON_LINE_M = 7.0
_GAP_M = 7.0  # a smaller gap is only the difference between a plan and its flight
_HEIGHT_TRACKING_M = 2.0


class _Reached(NamedTuple):
    line: int
    along_m: float = 0.0
    waited_s: float = 0.0


class LegFollower:
    """The plan's spans say when the aircraft is meant to be on which line. Its position says whether it is."""

    def __init__(self, route: NumberedLines, hovers: bool, margin: Zone, saved: RouteProgress | None = None) -> None:
        self.route = route
        self._hovers = hovers
        self._margin = margin
        self.spans: list[LineSpan] = []  # those still to come, by the route's line numbers
        self.on_line = False
        self.skipped_m = 0.0  # of lines, for want of room
        self._next_point = min(max(saved.waypoint, 0), len(route.points)) if saved else 0  # counted through every lap
        self._reached = self._restored(saved) if saved else _Reached(0)
        self._sensed_s = -math.inf
        self._asked: tuple[LinesAhead, int, float] | None = None  # with its first line's number, and its time

    @property
    def finished(self) -> bool:
        return not self.route.has_line(self._reached.line)

    @property
    def waypoint(self) -> int:
        """The index of the task's waypoint that is passed next."""
        return self.route.waypoint(self._next_point)

    @property
    def progress(self) -> RouteProgress:
        point, (number, along_m, waited_s) = self.route.folded(self._next_point), self._reached
        if self.finished or self._point_on_line(number) <= self.route.line(number).first_waypoint:
            return RouteProgress(point, 0.0, waited_s)
        return RouteProgress(point, along_m - self._along_m(number, point - 1), waited_s)

    def advance(self, now_s: float, place: Position) -> list[int]:
        """Moves the progress on. Returns the indices of the task's waypoints that have just been passed."""
        passed = []
        while self.spans and (span := self.spans[0]).from_s <= now_s:
            self._count_skipped(span, now_s)
            was_m = self._reached.along_m if span.line == self._reached.line else 0.0
            self._reached = self._through(self._reached, span, now_s, place)
            if now_s < span.until_s and not (span.waits or self._is_near(span.line, place)):
                self._reached = self._reached._replace(along_m=max(was_m, span.from_m))
            passed += self._pass_waypoints(span.line)
            if now_s < span.until_s:
                break
            del self.spans[0]
        self._sensed_s = now_s
        self.on_line = self._is_on_line(now_s, place)
        return passed

    def interrupt(self) -> None:
        """The plan is no longer being flown, so the line is taken up again at the point reached."""
        self.spans, self.on_line, self._asked = [], False, None

    def ahead(self, lead_in: Trajectory) -> LinesAhead:
        """The lines that are left once this lead-in has been flown."""
        at_s, reached, on_line = lead_in.legs_until_s, self._reached, False
        for span in self.spans:
            if span.from_s <= at_s:
                reached = self._through(reached, span, at_s, lead_in.position_at(at_s))
                on_line = at_s < span.until_s and not span.waits
        if not self.route.has_line(reached.line):  # it ends within the lead-in, and only a hold is left to plan
            last = self.route.lines[-1]
            reached, on_line = _Reached(reached.line - 1, last.length_m, last.wait_s), True
        lines = LinesAhead(
            lines=tuple(self._lines_from(reached)),
            along_m=reached.along_m,
            waited_s=reached.waited_s,
            on_line=on_line,
            approach_mps=self.route.points[0].speed_mps if self._next_point == 0 else None,
            clearance_m=self._margin.radius_m,  # a margin that is wider for a while is no reason to cut a line
        )
        self._asked = (lines, reached.line, at_s)
        return lines

    def asked_for(self, lines: LinesAhead | None) -> bool:
        return self._asked is not None and self._asked[0] is lines

    def spans_with(self, asked: LinesAhead | None, spans: tuple[LineSpan, ...]) -> list[LineSpan] | None:
        """What is to come if an outcome with these spans is flown; None if it answers a query for another task.

        The present plan's spans hold until the end of the new one's lead-in.
        """
        if self._asked is None or not self.asked_for(asked):
            return None
        lines, first, at_s = self._asked
        kept = [span for span in self.spans if span.from_s <= at_s]
        if kept and kept[-1].until_s > at_s:
            kept[-1] = replace(kept[-1], until_s=at_s, to_m=lines.along_m, ends_line=False)
        done = max((span.line + 1 for span in kept if span.ends_line), default=self._reached.line)
        return kept + [replace(span, line=span.line + first) for span in spans if span.line + first >= done]

    def adopt(self, asked: LinesAhead | None, spans: tuple[LineSpan, ...]) -> None:
        self.spans = self.spans_with(asked, spans) or []

    def go_back(self, now_s: float, spans: list[LineSpan], plan: Trajectory, until_s: float) -> None:
        """The aircraft keeps to an earlier plan with these spans, and leaves it for a hold at `until_s`."""
        self.spans = [one for one in spans if one.until_s > now_s and one.from_s < until_s > now_s]
        if self.spans and (last := self.spans[-1]).until_s > until_s:
            along_m, _ = self.route.line(last.line).along_and_right_m(plan.position_at(until_s))
            to_m = min(max(along_m, last.from_m), last.to_m)
            self.spans[-1] = replace(last, until_s=until_s, to_m=to_m, ends_line=False)

    def unbroken_to(self, spans: list[LineSpan]) -> tuple[int, float] | None:
        """The line and the distance along it from which these spans first leave a part out, if they do."""
        number, along_m, _ = self._reached
        for span in spans:
            if span.line != number or span.from_m > along_m + _GAP_M:
                return number, along_m
            if span.ends_line and span.to_m < self.route.line(number).length_m - _GAP_M:
                return number, span.to_m
            number, along_m = (number + 1, 0.0) if span.ends_line else (number, span.to_m)
        return None

    def _lines_from(self, reached: _Reached) -> Iterator[RouteLine]:
        ahead_m = -reached.along_m
        for count in range(_MOST_LINES_AHEAD):
            enough = count >= _FEWEST_LINES_AHEAD and ahead_m >= _ENOUGH_AHEAD_M
            if enough or not self.route.has_line(reached.line + count):
                return
            yield (line := self.route.line(reached.line + count))
            ahead_m += line.length_m

    def _through(self, reached: _Reached, span: LineSpan, t_s: float, place: Position) -> _Reached:
        if span.line != reached.line:
            reached = _Reached(span.line)
        waited_s = reached.waited_s
        if span.waits:
            waited_s += max(0.0, min(t_s, span.until_s) - max(self._sensed_s, span.from_s))
        if t_s >= span.until_s:
            return _Reached(span.line + 1) if span.ends_line else _Reached(span.line, span.to_m, waited_s)
        along_m, _ = self.route.line(span.line).along_and_right_m(place)
        return _Reached(span.line, min(max(along_m, span.from_m), span.to_m), waited_s)

    def _count_skipped(self, span: LineSpan, now_s: float) -> None:
        reached = self._reached
        for number in range(reached.line, span.line):
            self.skipped_m += self.route.line(number).length_m - (reached.along_m if number == reached.line else 0.0)
        gap_m = span.from_m - (reached.along_m if span.line == reached.line else 0.0)
        if gap_m > _GAP_M:
            self.skipped_m += gap_m
        if span.ends_line and now_s >= span.until_s:
            self.skipped_m += self.route.line(span.line).length_m - span.to_m

    def _pass_waypoints(self, begun: int) -> list[int]:
        """A waypoint that is on no line, such as the far end of a wing's link, is passed as the next line begins."""
        passed, line = [], self.route.line(begun)
        while (point := self._point_on_line(begun)) <= line.last_waypoint:
            if self._reached.line == begun and (
                point == line.last_waypoint
                or (point > line.first_waypoint and self._reached.along_m < self._along_m(begun, point))
            ):
                break
            passed.append(self.waypoint)
            self._next_point += 1
        return passed

    def _point_on_line(self, number: int) -> int:
        """The next waypoint, as that line counts them."""
        return self._next_point - self.route.laps_before(number) * self.route.lap_waypoints

    def _along_m(self, number: int, point: int) -> float:
        return self.route.line(number).along_and_right_m(self.route.points[point].place)[0]

    def _is_near(self, number: int, place: Position) -> bool:
        _, right_m = self.route.line(number).along_and_right_m(place)
        return abs(right_m) <= (_ROTOR_ON_LINE_M if self._hovers else _WING_ON_LINE_M)

    def _is_on_line(self, now_s: float, place: Position) -> bool:
        number, along_m, _ = self._reached
        if self.finished:
            return False
        point = self.route.line(number).position_at(along_m)
        if abs(place.up_m - point.up_m) > self._margin.half_height_m + _HEIGHT_TRACKING_M:
            return False
        if self.spans and self.spans[0].from_s <= now_s and not self.spans[0].waits:
            return self._is_near(number, place)
        return self._hovers and self._next_point > 0 and place.ground_distance_m(point) <= _ROTOR_ON_LINE_M

    def _restored(self, saved: RouteProgress) -> _Reached:
        number, point = self.route.line_to(self._next_point), self._next_point
        if number >= len(self.route.lines) or point <= (line := self.route.line(number)).first_waypoint:
            return _Reached(number, 0.0, saved.waited_s)
        along_m = min(max(self._along_m(number, point - 1) + saved.along_m, 0.0), line.length_m)
        return _Reached(number, along_m, saved.waited_s)
