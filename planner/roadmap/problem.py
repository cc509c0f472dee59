"""The trajectory coordination problem, and its solution."""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from planner.errors import InputError
from planner.roadmap._intervals import Graph, Search, Trajectory

Point = tuple[float, float]
Disc = tuple[float, float, float]  # x, y, radius

# Within these bounds, rounding errors stay well below the tiny overlap that the search tolerates.
MAX_COORDINATE = 1e7
MIN_MAGNITUDE = 1e-3  # of a radius or a speed
MAX_MAGNITUDE = 1e6
TOUCHING = 1e-7  # an overlap of less than this is contact, as in the kernel


def format_number(value: float) -> str:
    return repr(float(value)).removesuffix(".0")


def format_point(point: Point) -> str:
    return f"{format_number(point[0])},{format_number(point[1])}"


def require_magnitude(name: str, value: float) -> None:
    if not MIN_MAGNITUDE <= value <= MAX_MAGNITUDE:
        raise InputError(f"{name} must be between {MIN_MAGNITUDE:g} and {MAX_MAGNITUDE:,.0f}, not {value:g}")


def overlap(one: Disc, other: Disc) -> bool:
    return math.hypot(one[0] - other[0], one[1] - other[1]) < one[2] + other[2] - TOUCHING


@dataclass(frozen=True)
class Robot:
    start: Point
    goal: Point
    radius: float
    speed: float = 1.0

    def __post_init__(self) -> None:
        require_magnitude("radius", self.radius)
        require_magnitude("speed", self.speed)

    @cached_property
    def at_start(self) -> Disc:
        return (*self.start, self.radius)

    @cached_property
    def at_goal(self) -> Disc:
        return (*self.goal, self.radius)


@dataclass(frozen=True)
class Walls:
    """Polygons. Robots stay inside the boundary, if there is one, and outside the obstacles."""

    boundary: Sequence[Point] = ()
    obstacles: Sequence[Sequence[Point]] = ()


@dataclass(frozen=True)
class Roadmap:
    """A directed graph in the plane. A two-way edge is listed once in each direction.

    `clearances` gives, for each edge, the radius of the largest robot that fits. Without it, every robot does.
    """

    vertices: Sequence[Point]
    edges: Sequence[tuple[int, int]]
    clearances: Sequence[float] | None = None

    @cached_property
    def graph(self) -> Graph:
        return Graph(self.vertices, self.edges, self.clearances or [math.inf] * len(self.edges))

    @cached_property
    def _indices(self) -> dict[Point, int]:
        return {point: index for index, point in enumerate(self.vertices)}

    def __reduce__(self) -> tuple[Any, ...]:
        return Roadmap, (self.vertices, self.edges, self.clearances)  # the compiled graph is rebuilt after unpickling

    def index(self, point: Point, name: str = "point") -> int:
        if point not in self._indices:
            nearest = min(self.vertices, key=lambda vertex: math.dist(vertex, point), default=None)
            hint = f"the nearest is {format_point(nearest)}" if nearest else "it has none"
            raise InputError(f"{name} {format_point(point)} is not a vertex of the roadmap; {hint}")
        return self._indices[point]

    def search(self, robot: Robot, avoided: Iterable[Disc] = ()) -> Search:
        start, goal = self.index(robot.start), self.index(robot.goal)
        return Search(self.graph, start, goal, robot.radius, robot.speed, list(avoided))


@dataclass(frozen=True)
class Problem:
    """Robots in order of priority, highest first. `docks` are the endpoints of an infrastructure."""

    roadmap: Roadmap
    robots: Sequence[Robot] = ()
    docks: Sequence[Point] = ()
    walls: Walls = Walls()

    def __post_init__(self) -> None:
        for number, robot in enumerate(self.robots, 1):
            self.roadmap.index(robot.start, f"robot {number}: start")
            self.roadmap.index(robot.goal, f"robot {number}: target")
        for dock in self.docks:
            self.roadmap.index(dock, "dock")
        _require_apart("starts", [robot.at_start for robot in self.robots])
        _require_apart("targets", [robot.at_goal for robot in self.robots])

    @cached_property
    def shortest_times(self) -> list[float]:
        """For each robot, the time that it would take if it were alone."""
        return [self.roadmap.search(robot).shortest_time for robot in self.robots]

    def prolongation(self, arrivals: Iterable[float]) -> float:
        """How much longer the robots take in sum than they would alone: 0.1 is 10% longer."""
        alone = sum(self.shortest_times)
        # The same lengths, summed from the other end, may come out a rounding error shorter.
        return round(sum(arrivals) / alone - 1, 12) + 0.0 if alone else 0.0


def _require_apart(places: str, discs: Sequence[Disc]) -> None:
    for (i, one), (j, other) in itertools.combinations(enumerate(discs, 1), 2):
        if overlap(one, other):
            raise InputError(
                f"robots {i} and {j} overlap at their {places}: {format_point(one[:2])} and {format_point(other[:2])} "
                f"are {math.dist(one[:2], other[:2]):g} apart, and their radii add up to {one[2] + other[2]:g}"
            )


@dataclass(frozen=True)
class Solution:
    """A trajectory for each robot; or none, and the index of the robot that found no way."""

    trajectories: Sequence[Trajectory] = ()
    failed_robot: int | None = None

    @property
    def solved(self) -> bool:
        return self.failed_robot is None
