"""The results of the roadmap checks, as text."""

from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice

import numpy as np
import shapely

from planner.roadmap import Problem, Solution, blockages, unconnected_docks
from planner.roadmap.construction import free_space, wall_distances
from planner.roadmap.problem import format_point

_LISTED = 5
_WALL_TOLERANCE = 0.9  # the authors' own roadmaps leave their robots only 93% of a radius in places


def solvability(problem: Problem) -> Iterator[str]:
    found = list(islice(blockages(problem), _LISTED + 1))
    if not found:
        yield "Passes the solvability check: RPP, SD-RPP and AD-RPP are certain to solve it."
        return
    yield "Fails the solvability check, so no algorithm is certain to solve it:"
    yield from (f"  {blockage}" for blockage in found[:_LISTED])
    if found[_LISTED:]:
        yield "  and more robots after these"


def infrastructure(problem: Problem, radius: float) -> str:
    pairs = unconnected_docks(problem.roadmap, problem.docks, radius)
    subject = f"{len(problem.docks)} docks at radius {radius:g} are"
    if not pairs:
        return f"{subject} a valid infrastructure."
    ((dock, count),) = Counter(chain.from_iterable(pairs)).most_common(1)
    example = " and ".join(map(format_point, pairs[0]))
    share = "all" if count == len(pairs) else str(count)
    return (
        f"{subject} not a valid infrastructure. Unconnected pairs: {len(pairs)}, {share} with the dock at "
        f"{format_point(dock)}; the first is {example}."
    )


def wall_warnings(problem: Problem, solution: Solution) -> Iterator[str]:
    """Warns where a route passes too near a wall. A file's own graph may have been made for smaller robots."""
    if not solution.solved or not (problem.walls.boundary or problem.walls.obstacles):
        return
    free = free_space(problem.walls, problem.roadmap.vertices, margin=2 * max(r.radius for r in problem.robots))
    routes = [np.array(trajectory.waypoints)[:, 1:] for trajectory in solution.trajectories]
    rooms = wall_distances(free, [shapely.LineString([*route, route[-1]]) for route in routes])
    tight = [
        f"Warning: the roadmap takes robot {number}, of radius {robot.radius:g}, within {room:.3g} of a wall."
        for number, (robot, room) in enumerate(zip(problem.robots, rooms, strict=True), 1)
        if room < _WALL_TOLERANCE * robot.radius
    ]
    yield from tight[:_LISTED]
