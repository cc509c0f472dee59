"""One robot's step in prioritized planning. The paper's six algorithms differ only in when this step runs."""

from collections.abc import Mapping
from functools import cached_property

from planner.roadmap._intervals import Search, Trajectory
from planner.roadmap.problem import Problem, Solution


class Negotiator:
    """One robot with its trajectory store. If `revised`, it keeps off the starts of all lower-priority robots."""

    def __init__(self, problem: Problem, index: int, *, revised: bool) -> None:
        self._problem = problem
        self._index = index
        self._revised = revised
        self._store: dict[int, Trajectory] = {}
        self.trajectory: Trajectory | None = None

    @cached_property
    def _search(self) -> Search:
        robots = self._problem.robots
        avoided = [robot.at_start for robot in robots[self._index + 1 :]] if self._revised else []
        return self._problem.roadmap.search(robots[self._index], avoided)

    def find_consistent(self, informs: Mapping[int, Trajectory]) -> bool:
        """Store the trajectories that other robots announced, by robot, and replan unless ours is still clear of them.

        Returns whether it replanned. If so, `trajectory` must be broadcast, or is None if planning failed.
        """
        consistent = self.trajectory is not None
        for sender, theirs in informs.items():
            if sender < self._index:
                self._store[sender] = theirs
                # Check only the new trajectories: ours is already consistent with the rest of the store.
                if consistent and self.trajectory and self.trajectory.conflicts_with(theirs):
                    consistent = False
        if not consistent:
            self.trajectory = self._search.best_trajectory(list(self._store.values()))
        return not consistent


def plan_in_order(problem: Problem, *, revised: bool) -> Solution:
    """PP, or RPP if `revised`: each robot plans once, knowing the trajectories of all before it."""
    planned: dict[int, Trajectory] = {}
    for index in range(len(problem.robots)):
        robot = Negotiator(problem, index, revised=revised)
        robot.find_consistent(planned)
        if robot.trajectory is None:
            return Solution(failed_robot=index)
        planned[index] = robot.trajectory
    return Solution(list(planned.values()))
