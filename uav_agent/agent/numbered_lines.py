"""A task's waypoints as numbered lines. The numbers of a patrol run on for ever."""

from bisect import bisect_left

from msgspec.structs import replace

from planner import Position, RouteLine, RoutePoint, lay_out, shortfalls
from planner.stretches import Shortfall
from uav_agent.agent.margins import Margins
from uav_agent.field.route import Route
from uav_agent.field.schema import Field, Uav


class NumberedLines:
    """`points` holds a patrol's first pass and then one lap, which begins with the leg back from the last waypoint."""

    def __init__(self, route: Route, hovers: bool) -> None:
        details = map(route.detail, range(len(route.waypoints)))
        first_pass = [
            RoutePoint(place, detail.speed_mps, detail.accept_m, detail.wait_s)
            for place, detail in zip(route.waypoints, details, strict=True)
        ]
        lap = [] if route.patrol_from is None else first_pass[route.patrol_from :]
        if all(point.place.ground_distance_m(lap[0].place) < 1 for point in lap):
            lap = []  # a patrol of one place is only a hold
        self.points = first_pass + lap
        self.lap_waypoints = len(lap)
        self._count = len(first_pass)
        # The lap after it shows what follows the last line, which decides whether a wing flies that line.
        lines = lay_out(self.points + lap, hovers, breaks=(self._count - 1, len(self.points) - 1))
        self.lines = [line for line in lines if line.last_waypoint < len(self.points)]
        self._lap_lines = sum(line.last_waypoint >= self._count for line in self.lines)

    def has_line(self, number: int) -> bool:
        return self._lap_lines > 0 or number < len(self.lines)

    def line(self, number: int) -> RouteLine:
        return self.lines[number - self.laps_before(number) * self._lap_lines]

    def laps_before(self, number: int) -> int:
        """How many whole laps lie between this line and its like in `lines`."""
        return 0 if number < len(self.lines) else (number - len(self.lines)) // self._lap_lines + 1

    def line_to(self, point: int) -> int:
        """The number of the line on which, or before which, this one of `points` is passed."""
        return bisect_left(self.lines, point, key=lambda line: line.last_waypoint)

    def folded(self, point: int) -> int:
        """The index in `points` of a waypoint that is counted on through every lap."""
        if point < len(self.points) or not self.lap_waypoints:
            return point
        return self._count + (point - self._count) % self.lap_waypoints

    def waypoint(self, point: int) -> int:
        """The same, as an index into the task's waypoints."""
        point = self.folded(point)
        return point if point < self._count else point - self.lap_waypoints if self.lap_waypoints else self._count - 1


def lines_cut_short(field: Field, uav: Uav) -> list[Shortfall]:
    """The lines of this aircraft's route that it will not fly as drawn in the forecast wind, each named once."""
    margins, route = Margins(field, uav), NumberedLines(Route.of(uav), uav.limits.hovers)
    found = shortfalls(route.lines, uav.limits, field.field.airspace, margins.margin, margins.forecast)
    first_of_each: dict[tuple[Position, Position], Shortfall] = {}
    for one in found:
        first_of_each.setdefault((one.line.start, one.line.end), one)
    return [
        one._replace(
            line=replace(
                one.line,
                first_waypoint=route.waypoint(one.line.first_waypoint),
                last_waypoint=route.waypoint(one.line.last_waypoint),
            )
        )
        for one in first_of_each.values()
    ]
