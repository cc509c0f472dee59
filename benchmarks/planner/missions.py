"""What one plan along a survey costs, for a short route and for the longest: python -m benchmarks.planner.missions"""

import math
import time
from collections.abc import Iterator
from statistics import mean

import click
from msgspec.structs import replace

from benchmarks.planner.queries import ROTOR, WING, open_airspace, query_for
from planner import Airframe, Obstacle, Position, Query, Trajectory, plan
from radio.messages import MAX_WAYPOINTS
from uav_agent.agent.leg_follower import LegFollower
from uav_agent.agent.numbered_lines import NumberedLines
from uav_agent.events import RouteProgress
from uav_agent.field.route import Route

_SHORT_ROUTE = 20
_LINES_PLANNED_FROM = 4
_LINE_M = 600.0
_SPACING_M = 40.0
_AIRSPACE = open_airspace(12_000)
_WORK = 1_000_000
_REPEATS = 15


def survey(waypoints: int) -> tuple[Position, ...]:
    """Lines that run north and south in turn."""
    return tuple(
        Position(_SPACING_M * (index // 2), _LINE_M * ((index + 1) // 2 % 2), 100) for index in range(waypoints)
    )


def crossing(flight: Trajectory, at_s: float, query: Query) -> Obstacle:
    """A wing that flies east, and meets `flight` at this time."""
    meeting, before_m = flight.position_at(at_s), WING.cruise_airspeed_mps * (at_s - flight.start_s)
    trip = replace(meeting, east_m=meeting.east_m - before_m), replace(meeting, east_m=meeting.east_m + 2000)
    across = plan(query_for(trip, _AIRSPACE), work=_WORK).trajectory
    assert across is not None
    return Obstacle(across, query.zone + query.margin)


def mission_queries(airframe: Airframe, waypoints: int, crossed: bool) -> Iterator[tuple[LegFollower, Query]]:
    """On the way to each of the first lines. The same places are planned from, however long the route is."""
    route = Route(survey(waypoints), "legs")
    lines = NumberedLines(route, airframe.hovers)
    for first in range(0, 2 * _LINES_PLANNED_FROM, 2):
        begin, end = route.waypoints[first : first + 2]
        start = replace(begin, north_m=begin.north_m - math.copysign(150, end.north_m - begin.north_m))
        query = query_for((start, end), _AIRSPACE, airframe)
        follower = LegFollower(lines, airframe.hovers, query.margin, RouteProgress(first))
        alone = plan(replace(query, along=follower.ahead(query.lead_in)), work=_WORK).trajectory
        yield follower, replace(query, obstacles=(crossing(alone, 40, query),)) if crossed and alone else query


def _cost(follower: LegFollower, query: Query) -> tuple[float, int]:
    """The least CPU time of several tries, with the agent's choice of lines, and the work."""
    times_s = []
    for _ in range(_REPEATS):
        began_s = time.thread_time()
        outcome = plan(replace(query, along=follower.ahead(query.lead_in)), work=_WORK)
        times_s.append(time.thread_time() - began_s)
    return min(times_s), outcome.work


def print_costs() -> None:
    print(f"{'One plan along a survey':28}{'waypoints':>10}{'CPU, ms':>10}{'work':>10}")
    for name, airframe in (("fixed wing", WING), ("multirotor", ROTOR)):
        for crossed in (False, True):
            for waypoints in (_SHORT_ROUTE, MAX_WAYPOINTS):
                times_s, works = zip(
                    *(_cost(*one) for one in mission_queries(airframe, waypoints, crossed)), strict=True
                )
                case = f"{name}, {'giving way' if crossed else 'alone'}"
                print(f"{case:28}{waypoints:10}{1000 * mean(times_s):10.2f}{mean(works):10.0f}")


if __name__ == "__main__":
    click.command(help=__doc__)(print_costs)()
