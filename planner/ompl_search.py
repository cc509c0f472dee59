"""The second back end: OMPL's RRT* chooses the places and the parents, and our steering flies and checks each edge.

A vertex gets its time and course from the flight that reaches it. OMPL's SpaceTimeStateSpace draws times freely
instead, which gives timetables that a fixed wing cannot keep.
"""

import threading
from typing import Any

from ompl import base, geometric, util

from planner import _kernel
from planner.query import Query

# What OMPL and Python spend, in the kernel's units of work.
_ITERATION_WORK = 900
_EDGE_WORK = 270

_GOAL_BIAS = 0.05
_REWIRE_FACTOR = 0.3
_RANGE_SHARE = 0.3  # of the way to the goal

_seeding = threading.Lock()  # all of OMPL's generators take their seeds from a global one


class _Edges(base.MotionValidator):  # type: ignore[misc]
    """Copies OMPL's tree into the kernel's. RRT* keeps the last edge into a vertex that passed this check."""

    def __init__(self, information: Any, tree: _kernel.Guided, start: tuple[float, ...], level_m: float | None) -> None:
        super().__init__(information)
        self._tree = tree
        self._level_m = level_m
        self._nodes = {start: 0}
        self.checked = 0

    def checkMotion(self, source: Any, target: Any) -> bool:
        self.checked += 1
        parent, place = self._nodes[self._place(source)], self._place(target)
        if (node := self._nodes.get(place)) is not None:
            return self._tree.rewire(node, parent)
        if (node := self._tree.add(parent, *place)) >= 0:
            self._nodes[place] = node
        return node >= 0

    def _place(self, state: Any) -> tuple[float, float, float]:
        return state[0], state[1], state[2] if self._level_m is None else self._level_m


def search(query: Query, seed: int, work: int, budget_s: float, cancellation: _kernel.Cancellation) -> "_kernel.Result":
    tree = _kernel.Guided(query, seed, work, budget_s, cancellation)
    if tree.begin():
        with _seeding:
            level = util.getLogLevel()
            util.setLogLevel(util.LOG_NONE)  # OMPL logs an error when it is seeded again, but uses the seed
            try:
                util.RNG.setSeed(seed % (2**32 - 1) + 1)
                _grow(tree, query)
            finally:
                util.setLogLevel(level)
    return tree.result()


def _grow(tree: _kernel.Guided, query: Query) -> None:
    lead_in, airspace = query.lead_in, query.airspace
    root, goal = lead_in.position_at(lead_in.hold_from_s), query.goal
    level_m = goal.up_m if query.fixed_altitude else None
    start = (root.east_m, root.north_m, root.up_m if level_m is None else level_m)
    end = (goal.east_m, goal.north_m, goal.up_m)
    easts_m, norths_m = zip(*airspace.fence, strict=True)
    extents = (easts_m, norths_m, (airspace.floor_m, airspace.ceiling_m))[: 3 if level_m is None else 2]

    space, bounds = base.RealVectorStateSpace(len(extents)), base.RealVectorBounds(len(extents))
    for axis, extent in enumerate(extents):
        bounds.setLow(axis, min(start[axis], *extent) - 1)
        bounds.setHigh(axis, max(start[axis], *extent) + 1)
    space.setBounds(bounds)
    information = base.SpaceInformation(space)
    information.setStateValidityChecker(base.AllValidStateValidityChecker(information))
    edges = _Edges(information, tree, start, level_m)
    information.setMotionValidator(edges)
    information.setup()

    states = [space.allocState(), space.allocState()]
    for axis in range(len(extents)):
        states[0][axis], states[1][axis] = start[axis], end[axis]
    if root.ground_distance_m(goal) < 1:  # OMPL's informed sampler needs two foci
        states[1][0] += 1
    problem = base.ProblemDefinition(information)
    problem.setStartAndGoalStates(*states)
    problem.setOptimizationObjective(base.PathLengthOptimizationObjective(information))

    planner = geometric.RRTstar(information)
    planner.setProblemDefinition(problem)
    planner.setInformedSampling(True)
    planner.setGoalBias(_GOAL_BIAS)
    planner.setRewireFactor(_REWIRE_FACTOR)
    planner.setRange(max(_RANGE_SHARE * root.ground_distance_m(goal), 4 * query.zone.radius_m, 100))
    planner.setup()

    def spent() -> bool:
        checked, edges.checked = edges.checked, 0
        return tree.spent(_ITERATION_WORK + _EDGE_WORK * checked)

    planner.solve(base.PlannerTerminationCondition(spent))
