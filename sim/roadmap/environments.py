"""The experiment's maps, and the paper's two kinds of random task on them."""

import random
import re
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Literal

import numpy as np
from scipy.sparse import coo_array, csgraph

from planner.errors import InputError
from planner.roadmap import Problem, read_problem
from planner.roadmap.problem import Point, Robot, overlap, require_magnitude
from planner.roadmap.reader import read_outline
from sim.roadmap.orca import Orca

Tasks = Literal["free-formed", "infrastructure"]
TASKS: tuple[Tasks, ...] = ("free-formed", "infrastructure")

# The radius and the largest fleet on each of the paper's maps, known by its boundary whatever the file is called.
_PAPER = {
    "3ac74c71": (22.0, 50),  # empty hall
    "dc61b79f": (27.0, 30),  # office corridor
    "fd3fa303": (25.0, 60),  # warehouse
}
_DEFAULT_MAX_ROBOTS = 20


class Instances:
    """Draws problems on the map of `site`, for robots of one radius and of speed 1."""

    def __init__(self, site: Problem, radius: float) -> None:
        self.site = site
        self.radius = radius

    def draw(self, tasks: Tasks, robots: int, seed: int | str) -> Problem:
        """Free-formed tasks go between any vertices. Infrastructure tasks go between docks, and use none twice."""
        generator = random.Random(seed)
        if tasks == "infrastructure":
            docks = self._scatter(self.site.docks, 2 * robots, generator, "docks")
            starts, goals = docks[:robots], docks[robots:]
        else:
            starts, goals = (self._scatter(self._largest_component, robots, generator, "vertices") for _ in range(2))
        return replace(self.site, robots=[Robot(*ends, self.radius) for ends in zip(starts, goals, strict=True)])

    def _scatter(self, places: Sequence[Point], count: int, generator: random.Random, name: str) -> list[Point]:
        chosen: list[Point] = []
        for place in _shuffled(places, generator):
            if not any(overlap((*place, self.radius), (*other, self.radius)) for other in chosen):
                chosen.append(place)
                if len(chosen) == count:
                    return chosen
        raise InputError(
            f"{count} {name} with room for radius {self.radius:g} are needed, and {len(chosen)} were found"
        )

    @cached_property
    def _largest_component(self) -> list[Point]:
        """The largest set of vertices that all reach each other. Some maps have stray ones inside their walls."""
        roadmap = self.site.roadmap
        edges = np.array(roadmap.edges, dtype=int).reshape(-1, 2)
        if roadmap.clearances:
            edges = edges[np.array(roadmap.clearances) >= self.radius]
        links = coo_array((np.ones(len(edges)), edges.T), shape=(len(roadmap.vertices),) * 2)
        _, parts = csgraph.connected_components(links, connection="strong")
        return [roadmap.vertices[int(index)] for index in np.flatnonzero(parts == np.bincount(parts).argmax())]


def _shuffled(places: Sequence[Point], generator: random.Random) -> Iterator[Point]:
    left = list(places)
    while left:
        yield left.pop(int(generator.random() * len(left)))  # only random() is the same in every Python release


@dataclass(frozen=True)
class Environment:
    name: str
    site: Problem  # its own robots play no part
    radius: float
    max_robots: int

    @property
    def tasks(self) -> tuple[Tasks, ...]:
        return TASKS if self.site.docks else TASKS[:1]

    @cached_property
    def instances(self) -> Instances:
        return Instances(self.site, self.radius)

    @cached_property
    def orca(self) -> Orca:
        return Orca(self.site, self.radius)

    @property
    def fingerprint(self) -> str:
        """Changes with whatever would change an instance's result."""
        roadmap, walls = self.site.roadmap, self.site.walls
        parts = [roadmap.vertices, roadmap.edges, roadmap.clearances, self.site.docks, walls.boundary, walls.obstacles]
        return f"{_checksum(parts)} at radius {self.radius:g}"


def load_environment(source: str | Path, *, radius: float | None = None, max_robots: int | None = None) -> Environment:
    """Read a map. The paper's maps come with its radius and fleet size.

    On others the radius is that of the file's largest robot, or the one in a name such as `yard-r25.xml`,
    and the largest fleet is 20, or what the docks have room for.
    """
    name = Path(source).stem
    walls, robots = read_outline(source)
    paper_radius, paper_robots = _PAPER.get(_checksum(walls.boundary), (None, None))
    if radius is None:
        named = re.search(r"-r(\d+(?:\.\d+)?)(?:-|$)", name)
        radius = paper_radius or max((robot.radius for robot in robots), default=float(named[1]) if named else None)
    if radius is None:
        raise InputError(f"{source}: nothing in it says how large the robots are; give --radius")
    require_magnitude("the radius", radius)
    site = read_problem(source, radius=radius)
    if max_robots is None:
        max_robots = paper_robots or _DEFAULT_MAX_ROBOTS
        if site.docks:
            max_robots = min(max_robots, max(1, len(site.docks) // 2))
    return Environment(name, site, radius, max_robots)


def _checksum(value: object) -> str:
    return f"{zlib.crc32(repr(value).encode()):08x}"
