"""The paper's two sufficient conditions for revised prioritized planning to succeed."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from planner.roadmap.problem import Point, Problem, Roadmap, require_magnitude


@dataclass(frozen=True)
class Blockage:
    """A robot with no path that avoids the starts of lower-priority robots and the goals of higher-priority ones.

    `blockers` is a minimal set of robots that together cut it off. It is empty if there is no path even alone.
    """

    robot: int
    blockers: tuple[int, ...]

    def __str__(self) -> str:
        places = [f"the {'target' if other < self.robot else 'start'} of robot {other + 1}" for other in self.blockers]
        obstacle = f"that avoids {' and '.join(places)}" if places else "on the roadmap, even alone"
        return f"robot {self.robot + 1} has no path to its target {obstacle}"


def blockages(problem: Problem) -> Iterator[Blockage]:
    """The solvability check. If it yields nothing, RPP, SD-RPP and AD-RPP are certain to solve the problem."""
    everybody = range(len(problem.robots))
    for robot in everybody:
        others = [other for other in everybody if other != robot]
        if _cut_off(problem, robot, others):
            yield Blockage(robot, tuple(_needed(problem, robot, [], others)))


def _cut_off(problem: Problem, robot: int, others: Sequence[int]) -> bool:
    robots = problem.robots
    discs = (robots[other].at_goal if other < robot else robots[other].at_start for other in others)
    return math.isinf(problem.roadmap.search(robots[robot], discs).shortest_time)


def _needed(problem: Problem, robot: int, given: list[int], suspects: list[int]) -> list[int]:
    """A minimal set of `suspects` that, with `given`, cuts the robot off. Bisection keeps the searches few."""
    if _cut_off(problem, robot, given):
        return []
    if len(suspects) == 1:
        return suspects
    first, second = suspects[: len(suspects) // 2], suspects[len(suspects) // 2 :]
    second = _needed(problem, robot, given + first, second)
    return _needed(problem, robot, given + second, first) + second


def unconnected_docks(roadmap: Roadmap, docks: Sequence[Point], radius: float) -> list[tuple[Point, Point]]:
    """The infrastructure check: the pairs of docks that no path joins while staying 2 * `radius` from all the others.

    With none, the infrastructure is valid: any tasks between distinct docks pass the solvability check.
    """
    require_magnitude("radius", radius)
    pairs = roadmap.graph.unconnected([roadmap.index(dock, "dock") for dock in docks], radius)
    return [(docks[one], docks[other]) for one, other in pairs]
