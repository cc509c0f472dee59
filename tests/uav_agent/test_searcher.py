import threading

import pytest

from planner import Outcome
from tests.planner.test_cancellation import DETOUR
from tests.waiting import until
from uav_agent.daemon import searcher as searcher_module
from uav_agent.daemon.searcher import Searcher
from uav_agent.events import Search
from uav_agent.field.schema import PlannerSettings


@pytest.fixture
def searcher(monkeypatch):
    """Each query is a function, which stands in for the planner and is given its budget."""
    monkeypatch.setattr(searcher_module, "plan", lambda query, budget_s, **_: query(budget_s))
    searcher = Searcher(PlannerSettings(), on_done=lambda: None)
    yield searcher
    searcher.close()


def test_a_superseded_search_neither_holds_up_the_next_nor_answers(searcher):
    running, release = threading.Event(), threading.Event()
    searcher.ask(Search(1, lambda _: (running.set(), release.wait(60)), 0, 1.0), clock_rate=1.0)
    running.wait(60)
    assert searcher.answer() is None
    searcher.ask(Search(2, lambda _: Outcome(trajectory=None, work=7), 0, 1.0), clock_rate=1.0)
    assert until(searcher.answer) == (2, Outcome(trajectory=None, work=7))
    release.set()
    searcher.close()
    assert searcher.answer() is None


def test_the_budget_is_in_the_autopilots_seconds(searcher):
    searcher.ask(Search(1, lambda budget_s: budget_s, 0, 1000.0), clock_rate=5.0)
    _, budget_s = until(searcher.answer)
    assert 100 < budget_s < 200


def test_a_planner_that_fails_is_not_passed_over_in_silence(searcher):
    searcher.ask(Search(1, lambda _: 1 / 0, 0, 1.0), clock_rate=1.0)
    with pytest.raises(ZeroDivisionError):
        until(searcher.answer)


@pytest.mark.parametrize("backend", ["native", "ompl"])
def test_superseded_searches_stop_so_that_an_urgent_one_runs_at_once(backend):
    answered = threading.Semaphore(0)
    searcher = Searcher(PlannerSettings(backend=backend), on_done=answered.release)
    for number in (1, 2):
        searcher.ask(Search(number, DETOUR, 0, 120.0), clock_rate=1.0)
        if number == 2:
            assert answered.acquire(timeout=60)
        assert not answered.acquire(timeout=0.05)
    searcher.ask(Search(3, DETOUR, 0, 0.05), clock_rate=1.0)
    assert until(searcher.answer)[0] == 3
    searcher.close()
