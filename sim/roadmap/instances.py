"""The paper's two kinds of random task."""

import random
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.sparse import coo_array, csgraph

from planner.errors import InputError
from planner.roadmap.problem import Point, Problem, Robot, overlap

Tasks = Literal["free-formed", "infrastructure"]
TASKS: tuple[Tasks, ...] = ("free-formed", "infrastructure")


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
