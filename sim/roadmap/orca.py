"""The reactive baseline: ORCA, from the RVO2 library, with each robot steered along its shortest path."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.spatial import KDTree

from planner.roadmap import Problem, Robot
from planner.roadmap.construction import free_space, wall_distances

# Lengths are in radii of the smallest robot, and times in how long the fastest robot takes to drive one.
_STEP = 0.4
_HORIZON = 4.0
_WALL_HORIZON = 1.0
_NEIGHBOURS = 10
_LOOK_AHEAD = 10  # vertices
_ARRIVED = 0.2
_PROGRESS = 1.0
_PATIENCE = 100.0
_JITTER = 0.05  # of the speed; breaks the perfect symmetries of a grid, in which ORCA stands still


class Orca:
    """Drives robots on the map of `site`. Unlike the planners, it may leave the roadmap."""

    def __init__(self, site: Problem, radius: float) -> None:
        """`radius` is that of the largest robot to be driven."""
        self._roadmap = site.roadmap
        self._points = np.array(site.roadmap.vertices, dtype=float)
        self._origin = self._points.min(axis=0)  # RVO2 computes in single precision
        self._local = [(x, y) for x, y in (self._points - self._origin).tolist()]
        self._nearest = KDTree(self._local)
        self._edges = np.array(site.roadmap.edges, dtype=int).reshape(-1, 2)
        self._lengths = np.linalg.norm(np.diff(self._points[self._edges], axis=1)[:, 0], axis=1)
        self._clearances = np.array(site.roadmap.clearances or np.inf)
        self._walls = self._wall_rings(site, radius)

    def _wall_rings(self, site: Problem, radius: float) -> list[NDArray[np.float64]]:
        free = free_space(site.walls, site.roadmap.vertices, margin=6 * radius)
        # The authors' roadmaps pass a little nearer to walls than a radius. ORCA is given the same room.
        tightest = wall_distances(free, shapely.linestrings(self._points[self._edges])).min(initial=radius)
        free = free.buffer(min(radius - tightest, 0.1 * radius), join_style="mitre").simplify(0.001 * radius)
        polygons = [shapely.geometry.polygon.orient(part, -1) for part in shapely.get_parts(free)]  # solid on the left
        return [shapely.get_coordinates(ring)[:-1] - self._origin for ring in shapely.get_rings(polygons)]

    def _next_hops(self, distances: NDArray[np.float64], radius: float) -> NDArray[np.intp]:
        """For each vertex, the one after it on the shortest path; the goal for the goal."""
        origins, ends = self._edges.T
        on_a_shortest_path = (distances[ends] + self._lengths <= distances[origins] * (1 + 1e-12)) & (self._lengths > 0)
        usable = on_a_shortest_path & (self._clearances >= radius)
        hops = np.arange(len(distances))
        hops[origins[usable]] = ends[usable]
        # A robot can pass near a vertex with no path to its goal. Send it to the nearest vertex that has one.
        lost, found = np.flatnonzero(np.isinf(distances)), np.flatnonzero(np.isfinite(distances))
        if lost.size:
            hops[lost] = found[KDTree(self._points[found]).query(self._points[lost])[1]]
        return hops

    def _aim(self, simulator: Any, robot: int, hops: NDArray[np.intp], nearest: int) -> int:
        """The farthest visible vertex on the path. Aiming at a near one would trap it behind a robot parked there."""
        position, radius = simulator.get_agent_position(robot).to_tuple(), simulator.get_agent_radius(robot)
        aim = hops[nearest]
        for _ in range(_LOOK_AHEAD):
            if hops[aim] == aim or not simulator.query_visibility(position, self._local[hops[aim]], radius):
                break
            aim = hops[aim]
        return int(aim)

    def _simulator(self, robots: Sequence[Robot], unit_time: float) -> Any:
        import pyrvo  # an optional extra

        simulator = pyrvo.RVOSimulator()
        simulator.set_time_step(_STEP * unit_time)
        for ring in self._walls:
            simulator.add_obstacle([(x, y) for x, y in ring.tolist()])
        simulator.process_obstacles()
        horizons = (_HORIZON * unit_time, _WALL_HORIZON * unit_time)
        sight = 2 * max(robot.radius + robot.speed * horizons[0] for robot in robots)
        for robot in robots:
            start = tuple(robot.start - self._origin)
            simulator.add_agent(start, sight, _NEIGHBOURS, *horizons, robot.radius, robot.speed)
        return simulator

    def drive(self, robots: Sequence[Robot]) -> list[float] | None:
        """When each robot reached its goal for the last time; or None, once none has made progress for a long time."""
        unit = min(robot.radius for robot in robots)
        speeds = np.array([robot.speed for robot in robots])
        unit_time = unit / speeds.max()
        step, patience = _STEP * unit_time, _PATIENCE * unit / speeds.min()
        simulator = self._simulator(robots, unit_time)
        everybody = np.arange(len(robots))
        points = (self._points - self._origin).view(complex)[:, 0]
        goals = points[[self._roadmap.index(robot.goal) for robot in robots]]
        distances = np.array([self._roadmap.search(robot).distances for robot in robots])
        hops = [self._next_hops(row, robot.radius) for row, robot in zip(distances, robots, strict=True)]
        generator = np.random.default_rng(0)

        arrivals, least_left = np.zeros(len(robots)), np.full(len(robots), math.inf)
        aims, are_at = np.zeros(len(robots), dtype=int), np.full(len(robots), -1)
        now = progressed = 0.0
        while now - progressed < patience:
            places = np.array([simulator.get_agent_position(i).to_tuple() for i in range(len(robots))])
            positions = places.view(complex)[:, 0]
            under_way = np.abs(goals - positions) > _ARRIVED * unit
            if not under_way.any():
                return [float(arrival) for arrival in arrivals]
            were_at, are_at = are_at, self._nearest.query(places)[1]
            for i in np.flatnonzero(are_at != were_at).tolist():
                aims[i] = self._aim(simulator, i, hops[i], are_at[i])
            offsets = points[aims] - positions
            ranges, beyond = np.abs(offsets), distances[everybody, aims]
            advanced = ranges + beyond < least_left - _PROGRESS * unit
            if advanced.any():
                least_left[advanced], progressed = (ranges + beyond)[advanced], now

            # Full speed, except on the step that ends at the goal.
            wanted = offsets / np.maximum(ranges, 1e-9 * unit) * np.minimum(speeds, (ranges + beyond) / step)
            wanted *= 1 + 1j * _JITTER * generator.standard_normal(len(robots))
            for i, velocity in enumerate(wanted.tolist()):
                simulator.set_agent_pref_velocity(i, (velocity.real, velocity.imag))
            simulator.do_step()
            now += step
            arrivals[under_way] = now
        return None
