"""Searches that last a given CPU time, so that a busy computer gives the figures of an idle one."""

import math
import time
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from planner import Cancellation, Query, plan
from planner.search import WORK_PER_S, backend_named


class TimedSearch(NamedTuple):
    cpu_s: float
    cost_s: float  # infinite without a route to the goal
    work: int


def run(query: Query, work: int, seed: int, backend: str = "native") -> TimedSearch:
    began_s = time.thread_time()
    outcome = plan(query, work=work, seed=seed, backend=backend)
    return TimedSearch(time.thread_time() - began_s, math.inf if outcome.failure else outcome.cost_s, outcome.work)


def timed_searches(query: Query, times_s: Sequence[float], seed: int, backend: str) -> Iterator[TimedSearch]:
    """One search for each time, in rising order. Each one's work is estimated from the speed of the one before."""
    run(query, 0, seed, backend)  # warm-up: an agent computes a peer's path when it hears it, not while planning
    work_per_s = WORK_PER_S
    for span_s in times_s:
        yield (done := run(query, round(span_s * work_per_s), seed, backend))
        work_per_s = done.work / done.cpu_s


def first_route_s(query: Query, seed: int) -> float:
    """The CPU time of the shortest call of `plan` that gives a route to the goal; infinite past 50 ms."""
    for limit in (WORK_PER_S / 2000, WORK_PER_S / 200, WORK_PER_S / 20):
        *_, first_work = backend_named("native")(query, seed, round(limit), math.inf, Cancellation())
        if first_work >= 0:
            done = run(query, first_work, seed)
            return done.cpu_s if done.cost_s < math.inf else math.inf
    return math.inf
