"""A plan along lines: the stretches go to the kernel, and what it flies of them comes back in the route's own terms."""

import math

from msgspec.structs import replace

from planner import _kernel
from planner.lines import LinesAhead, LineSpan
from planner.query import Query
from planner.stretches import Disc, Stretch, stretches

HELD_FOR_GOOD_S = 90.0  # a hold that has lasted this long is flown round, like a keep-out area
_JOINING_RADIUS_M = 20.0


def search_lines(
    query: Query, ahead: LinesAhead, seed: int, work: int, budget_s: float, cancellation: _kernel.Cancellation
) -> tuple["_kernel.Result", tuple[LineSpan, ...]]:
    lead_in, limits = query.lead_in, (seed, work, budget_s, cancellation)
    wind = query.wind if query.airframe.hovers else lead_in.wind
    found = stretches(ahead, query.airframe, query.airspace, wind, _taken(query))
    if not found:
        return _kernel.search(query, *limits), _left_out(ahead, 0, lead_in.legs_until_s)

    first = found[0]
    goes_on = first.line == 0 and first.from_m <= ahead.along_m
    to_first = replace(
        query,
        goal=ahead.lines[first.line].position_at(first.from_m),
        arrival_radius_m=max(_JOINING_RADIUS_M, 2 * lead_in.hold_radius_m),
    )
    waited_s = ahead.waited_s if goes_on else 0.0
    result, flown = _kernel.search_lines(to_first, found, ahead.on_line and goes_on, waited_s, *limits)
    spans = tuple(
        LineSpan(found[index].line, from_s, until_s, from_m, to_m, waits, completes and _is_last_of_line(found, index))
        for index, from_s, until_s, from_m, to_m, waits, completes in flown
    )
    if spans and spans[-1].ends_line and spans[-1].line == found[-1].line:
        spans += _left_out(ahead, found[-1].line + 1, spans[-1].until_s)
    return result, spans


def _is_last_of_line(found: list[Stretch], index: int) -> bool:
    return index + 1 == len(found) or found[index + 1].line != found[index].line


def _left_out(ahead: LinesAhead, first: int, at_s: float) -> tuple[LineSpan, ...]:
    """Lines of which nothing can be flown end in no time, so that the route goes on."""
    lengths_m = ((index, ahead.lines[index].length_m) for index in range(first, len(ahead.lines)))
    return tuple(LineSpan(index, at_s, at_s, length_m, length_m, ends_line=True) for index, length_m in lengths_m)


def _taken(query: Query) -> list[Disc]:
    discs = []
    for obstacle in query.obstacles:
        plan, both = obstacle.trajectory, obstacle.zone + query.zone + query.margin
        if obstacle.until_s is None and plan.hold_from_s + HELD_FOR_GOOD_S < query.lead_in.start_s:
            radius_m = both.radius_m + plan.hold_radius_m + (obstacle.growth.cap_m if obstacle.growth else 0.0)
            if math.isfinite(radius_m):
                discs.append(Disc(plan.hold_centre, radius_m, both.half_height_m))
    return discs
