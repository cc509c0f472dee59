"""A search can be ended from another thread, and still be repeated from its count of work."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from msgspec.structs import replace

from planner import Cancellation, Position, plan
from tests.planner.test_plans import ACROSS, standing_at

DETOUR = replace(ACROSS, obstacles=(standing_at(Position(0, 0, 100)),))
each_backend = pytest.mark.parametrize("backend", ["native", "ompl"])


@each_backend
def test_a_search_that_is_cancelled_beforehand_does_next_to_no_work(backend):
    cancellation = Cancellation()
    cancellation.cancel()
    assert plan(DETOUR, work=3_000_000, backend=backend, cancellation=cancellation).work < 30_000


@each_backend
def test_a_running_search_ends_when_cancelled_and_repeats_from_its_work(backend):
    cancellation = Cancellation()
    with ThreadPoolExecutor() as pool:
        running = pool.submit(plan, DETOUR, budget_s=90, seed=3, backend=backend, cancellation=cancellation)
        with pytest.raises(TimeoutError):
            running.result(0.1)
        cancellation.cancel()
        outcome = running.result(45)
    assert plan(DETOUR, work=outcome.work, seed=3, backend=backend) == outcome
