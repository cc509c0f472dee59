"""A simulated companion computer. A search does as much work as a Gumstix-class core would within its budget."""

from concurrent.futures import Executor, Future
from functools import partial

from planner import Outcome, plan
from planner.search import ONBOARD_SHARE, WORK_PER_S
from uav_agent.events import Search

_ONBOARD_WORK_PER_S = WORK_PER_S * ONBOARD_SHARE
_LIVE_CORE_SHARE = 0.2
_OVERHEAD_S = 0.02


def start_search(search: Search, backend: str, executor: Executor | None, fleet_size: int) -> Future[Outcome]:
    """Runs the search at once, or on `executor` if the simulation must keep up with real time."""
    work = search.budget_s * _ONBOARD_WORK_PER_S
    run = partial(plan, search.query, seed=search.seed, backend=backend)
    if executor:  # the whole fleet may ask at once, and one core must answer all within the budget
        return executor.submit(run, work=round(work * min(1.0, _LIVE_CORE_SHARE / (ONBOARD_SHARE * fleet_size))))
    done: Future[Outcome] = Future()
    done.set_result(run(work=round(work)))
    return done


def took_s(search: Search, outcome: Outcome) -> float:
    """How long the search would have taken aboard."""
    return min(search.budget_s, outcome.work / _ONBOARD_WORK_PER_S + _OVERHEAD_S)
