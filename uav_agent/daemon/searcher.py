"""Runs the agent's searches off the main thread."""

import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor

from planner import Cancellation, Outcome, plan
from planner.search import backend_named
from uav_agent.events import Search
from uav_agent.field.schema import PlannerSettings

_BUDGET_SHARE = 0.9  # the rest is for the answer to reach the agent in time
_LEAST_SHARE = 0.2


class Searcher:
    """Answers the newest Search only. `on_done` is called, on another thread, when `answer` may have something."""

    def __init__(self, settings: PlannerSettings, on_done: Callable[[], None]) -> None:
        backend_named(settings.backend)  # one that is not installed must show now, and not in flight
        self._settings = settings
        self._on_done = on_done
        # A cancelled search still works out its answer, and the next one need not wait for that.
        self._pool = ThreadPoolExecutor(max_workers=2, thread_name_prefix="planner")
        self._newest: tuple[int, Future[Outcome]] | None = None
        self._cancellation = Cancellation()  # of the newest search

    def ask(self, search: Search, clock_rate: float) -> None:
        """The budget is in the autopilot's seconds, of which `clock_rate` pass in each of the wall's."""
        self.forget()
        self._cancellation = Cancellation()
        future = self._pool.submit(
            self._search, search, time.monotonic(), search.budget_s / clock_rate, self._cancellation
        )
        future.add_done_callback(lambda _: self._on_done())
        self._newest = (search.number, future)

    def answer(self) -> tuple[int, Outcome] | None:
        """The Search's number and its outcome, once. It raises whatever the planner raised."""
        if not (self._newest and self._newest[1].done()):
            return None
        (number, future), self._newest = self._newest, None
        return number, future.result()

    def forget(self) -> None:
        self._cancellation.cancel()
        if self._newest:
            self._newest[1].cancel()
        self._newest = None

    def close(self) -> None:
        self.forget()
        self._pool.shutdown(cancel_futures=True)

    def _search(self, search: Search, asked_s: float, budget_s: float, cancellation: Cancellation) -> Outcome:
        left_s = max(_BUDGET_SHARE * budget_s - (time.monotonic() - asked_s), _LEAST_SHARE * budget_s)
        return plan(
            search.query, budget_s=left_s, seed=search.seed, backend=self._settings.backend, cancellation=cancellation
        )
