"""The paper's six algorithms, on a simulation of one processor for each robot.

Robots really run one at a time. Each step is timed, and a robot's own clock advances by that much. As in the paper,
messages are reliable and ordered. Their delivery and the detection of termination take no time.
"""

import gc
import heapq
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

from planner.errors import InputError
from planner.roadmap import Negotiator, Problem, Solution, Trajectory, plan_in_order

Clock = Callable[[], float]


@dataclass(frozen=True)
class Outcome:
    solution: Solution
    time_s: float  # until the last robot stops computing, or the first one fails
    messages: int  # INFORM broadcasts


class _Team:
    """The robots of a decentralized algorithm, with a timer for their steps."""

    def __init__(self, problem: Problem, revised: bool, clock: Clock) -> None:
        self.robots = [Negotiator(problem, index, revised=revised) for index in range(len(problem.robots))]
        self._clock = clock

    def step(self, index: int, informs: Mapping[int, Trajectory]) -> tuple[float, bool]:
        """Let a robot handle its messages. Returns how long that took, and whether it replanned."""
        began = self._clock()
        replanned = self.robots[index].find_consistent(informs)
        return self._clock() - began, replanned

    def solution(self) -> Solution:
        return Solution([robot.trajectory for robot in self.robots if robot.trajectory])


def _centralized(problem: Problem, revised: bool, clock: Clock) -> Outcome:
    began = clock()
    solution = plan_in_order(problem, revised=revised)
    return Outcome(solution, clock() - began, messages=0)


def _synchronized(problem: Problem, revised: bool, clock: Clock) -> Outcome:
    """Rounds, each as long as its slowest robot takes, until no robot sends a message."""
    team = _Team(problem, revised, clock)
    now_s, messages = 0.0, 0
    informs: dict[int, Trajectory] = {}
    while True:
        heard, informs, round_s = informs, {}, 0.0
        for index, robot in enumerate(team.robots):
            took_s, replanned = team.step(index, heard)
            if robot.trajectory is None:
                return Outcome(Solution(failed_robot=index), now_s + took_s, messages + len(informs))
            round_s = max(round_s, took_s)
            if replanned:
                informs[index] = robot.trajectory
        now_s += round_s
        messages += len(informs)
        if not informs:
            return Outcome(team.solution(), now_s, messages)


def _asynchronous(problem: Problem, revised: bool, clock: Clock) -> Outcome:
    """Nobody waits. A robot acts as soon as it is free, on all the messages that came while it was busy."""
    team = _Team(problem, revised, clock)
    count = len(team.robots)
    now_s, messages = 0.0, 0
    inboxes: list[dict[int, Trajectory]] = [{} for _ in range(count)]
    busy = [False] * count
    finishing: list[tuple[float, int, bool]] = []  # when, who, and whether it replanned

    def begin_step(index: int) -> None:
        took_s, replanned = team.step(index, inboxes[index])
        inboxes[index], busy[index] = {}, True
        heapq.heappush(finishing, (now_s + took_s, index, replanned))

    for index in range(count):
        begin_step(index)
    while finishing:
        now_s, index, replanned = heapq.heappop(finishing)
        busy[index] = False
        trajectory = team.robots[index].trajectory
        if trajectory is None:
            return Outcome(Solution(failed_robot=index), now_s, messages)
        if replanned:
            messages += 1
            for listener in range(index + 1, count):  # robots of higher priority ignore it
                inboxes[listener][index] = trajectory
                if not busy[listener]:
                    begin_step(listener)
        if inboxes[index]:
            begin_step(index)
    return Outcome(team.solution(), now_s, messages)


_SCHEDULES = {"": _centralized, "SD-": _synchronized, "AD-": _asynchronous}
_ALGORITHMS = {
    prefix + scheme: (schedule, scheme == "RPP") for prefix, schedule in _SCHEDULES.items() for scheme in ("PP", "RPP")
}
ALGORITHMS = tuple(_ALGORITHMS)


def algorithm_name(text: str) -> str:
    """Our spelling of a name: `ad_rpp` and `ADRPP` are both AD-RPP."""
    for name in ALGORITHMS:
        if name.replace("-", "") == "".join(filter(str.isalnum, text.upper())):
            return name
    raise InputError(f"unknown algorithm {text!r}; choose from {', '.join(ALGORITHMS)}")


def solve(problem: Problem, algorithm: str, *, clock: Clock = time.thread_time) -> Outcome:
    """Run one of `ALGORITHMS`. The default clock counts this thread's CPU time, which other programs do not inflate."""
    schedule, revised = _ALGORITHMS[algorithm_name(algorithm)]
    _ = problem.roadmap.graph  # every robot has the map before the start
    with _without_garbage_collection():
        return schedule(problem, revised, clock)


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """A collection takes longer than a plan, and would be charged to whichever robot happened to be running."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
