"""Small roadmaps, and a judge of solutions that shares no code with the planner."""

import itertools
import math

import numpy as np

from planner.roadmap import Problem, Roadmap, Robot
from tests.shared import SHARED

HALL, OFFICE, WAREHOUSE = (
    SHARED / "roadmaps" / f"{name}-docks.xml" for name in ("empty-hall-r25", "ubremen-r27", "warehouse-r25")
)


def roadmap_of(*paths):
    """Two-way edges along each list of points."""
    vertices = list(dict.fromkeys(itertools.chain(*paths)))
    edges = [(vertices.index(a), vertices.index(b)) for path in paths for a, b in itertools.pairwise(path)]
    return Roadmap(vertices, edges + [(b, a) for a, b in edges])


def corridor(length):
    return [(x, 0) for x in range(length + 1)]


def random_problem(random, robots, side=5):
    """A grid, half the time a crooked one, with some one-way edges, and robots that differ in radius and speed."""
    crooked = random.choice([0, 0.15])
    cells = list(itertools.product(range(side), repeat=2))
    vertices = [(x + random.uniform(-crooked, crooked), y + random.uniform(-crooked, crooked)) for x, y in cells]
    pairs = itertools.permutations(range(len(cells)), 2)
    edges = [(a, b) for a, b in pairs if random.random() < (0.6 if math.dist(cells[a], cells[b]) < 1.5 else 0.005)]
    radii = [0.2, 0.35] if crooked else [0.25, 0.5]  # at 0.5, neighbours touch exactly
    ends = zip(random.sample(vertices, robots), random.sample(vertices, robots), strict=True)
    return Problem(
        Roadmap(vertices, edges), [Robot(*pair, random.choice(radii), random.choice([0.5, 1, 2])) for pair in ends]
    )


def positions(waypoints, times):
    t, x, y = np.array(waypoints).T
    return np.interp(times, t, x) + 1j * np.interp(times, t, y)


def least_gap(one, other):
    times = np.union1d([t for t, _, _ in one], [t for t, _, _ in other])
    gaps = positions(one, times) - positions(other, times)
    moves = np.diff(gaps, append=gaps[-1])
    along = np.clip(-(gaps * moves.conj()).real / np.maximum(abs(moves) ** 2, 1e-30), 0, 1)
    return abs(gaps + along * moves).min()


def assert_sound(problem, routes):
    vertices = problem.roadmap.vertices
    edges = {(vertices[a], vertices[b]) for a, b in problem.roadmap.edges}
    for robot, route in zip(problem.robots, routes, strict=True):
        assert tuple(route[0]) == (0, *robot.start)
        assert tuple(route[-1][1:]) == robot.goal
        for (t1, *a), (t2, *b) in itertools.pairwise(route):
            assert a == b or (tuple(a), tuple(b)) in edges
            assert math.dist(a, b) <= robot.speed * (t2 - t1) + 1e-9
    for (a, one), (b, other) in itertools.combinations(zip(problem.robots, routes, strict=True), 2):
        assert least_gap(one, other) > a.radius + b.radius - 2e-5


def routes_of(solution):
    return [trajectory.waypoints for trajectory in solution.trajectories]
