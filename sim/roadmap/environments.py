"""A map, with the robots that the experiment puts on it."""

import re
import zlib
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from planner.errors import InputError
from planner.roadmap import Problem, read_problem
from planner.roadmap.problem import require_magnitude
from planner.roadmap.reader import read_outline
from sim.roadmap.instances import TASKS, Instances, Tasks
from sim.roadmap.orca import Orca

# The radius and the largest fleet on each of the paper's maps, known by its boundary whatever the file is called.
_PAPER = {
    "3ac74c71": (22.0, 50),  # empty hall
    "dc61b79f": (27.0, 30),  # office corridor
    "fd3fa303": (25.0, 60),  # warehouse
}
_DEFAULT_MAX_ROBOTS = 20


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
