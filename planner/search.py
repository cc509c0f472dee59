"""The planner's entry point: checks a query, runs a back end, and returns the outcome."""

import math
from collections.abc import Callable

from msgspec.structs import astuple

from planner import _kernel
from planner._kernel import Cancellation
from planner.airframe import Airframe
from planner.errors import InputError
from planner.line_search import search_lines
from planner.lines import LineSpan
from planner.query import Failure, Outcome, Query
from planner.trajectory import Trajectory

WORK_PER_S = 30e6  # on a slow desktop core; `python -m benchmarks.planner` measures it
ONBOARD_SHARE = 1 / 30  # of that, on a Gumstix-class core

_FAILURES = (None, Failure.NO_ROUTE, Failure.NO_SAFE_PLAN)
_UNLIMITED_WORK = 2**62
_LEAST_HEADWAY_MPS = 1.5


def strongest_wind_mps(airframe: Airframe) -> float:
    """The strongest wind in which this airframe can follow a timed plan."""
    airspeed_mps = airframe.planned_airspeeds_mps[1] if airframe.hovers else airframe.cruise_airspeed_mps
    return max(0.0, airspeed_mps - _LEAST_HEADWAY_MPS)


def backend_named(name: str) -> Callable[[Query, int, int, float, Cancellation], "_kernel.Result"]:
    """The search, which takes a query, a seed, limits on work and time, and its cancellation."""
    if name == "native":
        return _kernel.search
    if name != "ompl":
        raise InputError(f'there is no planner back end {name!r}: use "native" or "ompl"')
    try:
        from planner.ompl_search import search
    except ImportError as error:
        raise InputError(f'the back end "ompl" needs OMPL, which the extra "station" installs ({error})') from error
    return search


def plan(
    query: Query,
    *,
    budget_s: float | None = None,
    work: int | None = None,
    seed: int = 0,
    backend: str = "native",
    cancellation: Cancellation | None = None,
) -> Outcome:
    """Search until `budget_s` has passed on the clock or `work` is done, and return the best found by then.

    It returns sooner if the direct way is free. Other threads run meanwhile, and one of them may end the search
    with `cancellation.cancel()`. The outcome's `work` repeats a cancelled search like any other.
    """
    search = backend_named(backend)
    if budget_s is None and work is None:
        raise InputError("give budget_s or work")
    if budget_s is not None and not math.isfinite(budget_s):
        raise InputError(f"budget_s is {budget_s}, and must be a finite number")
    for name, part in (("goal", query.goal), ("wind", query.wind), ("lead_in.wind", query.lead_in.wind)):
        if not all(map(math.isfinite, astuple(part))):
            raise InputError(f"{name} is {part}, and must hold finite numbers")
    if not query.airspace.contains(query.goal):
        return Outcome(trajectory=None, failure=Failure.GOAL_OUTSIDE_AIRSPACE)
    wind = query.wind if query.airframe.hovers else query.lead_in.wind
    if wind.speed_mps > strongest_wind_mps(query.airframe):
        return Outcome(trajectory=None, failure=Failure.WIND_TOO_STRONG)

    most_work = _UNLIMITED_WORK if work is None else max(0, min(int(work), _UNLIMITED_WORK))
    limits = (seed % 2**64, most_work, math.inf if budget_s is None else budget_s, cancellation or Cancellation())
    spans: tuple[LineSpan, ...] = ()
    if query.along is None:
        found, values, arrival_s, rolling, cost_s, spent, _ = search(query, *limits)
    else:
        (found, values, _, _, cost_s, spent, _), spans = search_lines(query, query.along, *limits)
        ends = bool(spans) and spans[-1].ends_line and spans[-1].line + 1 == len(query.along.lines)
        arrival_s, rolling = spans[-1].until_s if ends else math.inf, not ends
    return Outcome(
        trajectory=Trajectory._from_kernel(values),
        failure=_FAILURES[found],
        arrival_s=arrival_s if math.isfinite(arrival_s) else None,
        rolling=rolling,
        cost_s=cost_s,
        work=spent,
        spans=spans,
    )
