"""Builds a roadmap among polygons: a grid in the open, and an outline along the walls for the narrow places."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.spatial import Delaunay, KDTree, QhullError

from planner.errors import InputError
from planner.roadmap.problem import TOUCHING, Point, Roadmap, Robot, Walls, format_point

_MAX_GRID_POINTS = 10_000
_MAX_OUTLINES = 4
_MAX_NEIGHBOURS = 16
_SPOKES = 8
_PITCH = 2.1  # in radii: robots on neighbouring grid lines can just pass each other
_THIN_WALL = 1e-8  # so thin that a robot may still stand with its rim against a wall
# An outline rounds a corner in chords, which cut inside the arc by less than this margin.
_CHORDS_PER_QUARTER = 6
_OUTLINE_MARGIN = 1.02


def free_space(walls: Walls, around: Sequence[Point], margin: float) -> Any:
    """The floor, as a shapely geometry. With no boundary, a box `margin` wider than the obstacles and `around`."""
    obstacles = shapely.union_all([shapely.make_valid(shapely.Polygon(outline)) for outline in walls.obstacles])
    if walls.boundary:
        floor = shapely.make_valid(shapely.Polygon(walls.boundary))
    else:
        west, south, east, north = shapely.GeometryCollection([obstacles, shapely.MultiPoint(around)]).bounds
        floor = shapely.box(west - margin, south - margin, east + margin, north + margin)
    # A thin wall may be drawn as a polygon with no area, and must still block robots.
    return floor.buffer(0).difference(obstacles.buffer(_THIN_WALL, join_style="mitre"))


def build_roadmap(
    walls: Walls, robots: Sequence[Robot] = (), docks: Sequence[Point] = (), *, radius: float | None = None
) -> Roadmap:
    """A roadmap through every start, goal and dock, on which each robot uses only the edges that it fits along.

    It is made for the radii of the `robots`, and for `radius` if that is given.
    """
    radii = [robot.radius for robot in robots] + ([radius] if radius else [])
    if not radii:
        raise InputError("there is no <graph>, and no robot or radius to build one for")
    stops = [*(point for robot in robots for point in (robot.start, robot.goal)), *docks]
    free = free_space(walls, stops, margin=6 * max(radii))
    for number, robot in enumerate(robots, 1):
        _require_room(free, f"robot {number}: start", robot.start, robot.radius)
        _require_room(free, f"robot {number}: target", robot.goal, robot.radius)
    for dock in docks:
        _require_room(free, "dock", dock, min(radii))
    if not stops and free.buffer(-min(radii) * _OUTLINE_MARGIN).is_empty:
        raise InputError(f"a robot of radius {min(radii):g} fits nowhere between the walls")

    spacing = max(_PITCH * min(radii), math.sqrt(free.envelope.area / _MAX_GRID_POINTS), free.length / _MAX_GRID_POINTS)
    sizes = np.unique(np.quantile(np.unique(radii), np.linspace(0, 1, _MAX_OUTLINES), method="higher"))
    lines = [ring for size in sizes for ring in _outlines(free, size, spacing)] + _spokes(free, stops, min(radii))
    spread = np.vstack([np.reshape(stops, (-1, 2)), _grid(free, min(radii), spacing)])
    points, indices = np.unique(np.vstack([spread, *lines]), axis=0, return_inverse=True)

    pairs = [indices[_neighbours(spread, 1.5 * spacing)], _triangle_sides(points)]
    for line in np.split(indices, np.cumsum([len(spread), *map(len, lines)]))[1:-1]:
        pairs.append(np.column_stack([line[:-1], line[1:]]))
    ends = np.unique(np.sort(np.vstack(pairs), axis=1), axis=0)
    ends = ends[ends[:, 0] != ends[:, 1]]
    # Both ends are on the floor, so an edge that leaves it crosses a wall and has no clearance.
    clearances = wall_distances(free, shapely.linestrings(points[ends]))
    fits = clearances >= min(radii) - TOUCHING
    edges = np.vstack([ends[fits], ends[fits, ::-1]])
    return Roadmap(
        [(x, y) for x, y in points.tolist()], [(a, b) for a, b in edges.tolist()], clearances[fits].tolist() * 2
    )


def wall_distances(free: Any, shapes: Any) -> NDArray[np.float64]:
    """How far each of an array of shapely geometries is from the nearest wall of `free`."""
    rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(free))]
    sides = [side for ring in rings for side in shapely.linestrings(np.stack([ring[:-1], ring[1:]], axis=1))]
    (found, _), nearest = shapely.STRtree(sides).query_nearest(shapes, return_distance=True, all_matches=False)
    distances = np.zeros(len(shapes))
    distances[found] = nearest
    return distances


def _require_room(free: Any, name: str, point: Point, radius: float) -> None:
    if not shapely.contains_xy(free, *point):
        raise InputError(f"{name} {format_point(point)} is inside an obstacle or outside the boundary")
    room = free.boundary.distance(shapely.Point(point))
    if room < radius - TOUCHING:
        raise InputError(f"{name} {format_point(point)} is {room:g} from a wall, too near for a radius of {radius:g}")


def _grid(free: Any, radius: float, spacing: float) -> NDArray[np.float64]:
    west, south, east, north = free.bounds
    x, y = np.meshgrid(np.arange(west, east, spacing), np.arange(south, north, spacing))
    inside = shapely.contains_xy(free.buffer(-radius), x, y)
    return _rounded(np.column_stack([x[inside], y[inside]]), radius)


def _outlines(free: Any, radius: float, spacing: float) -> list[NDArray[np.float64]]:
    """Closed rings along which a robot of this radius just clears the walls."""
    room = free.buffer(-radius * _OUTLINE_MARGIN, quad_segs=_CHORDS_PER_QUARTER)
    rings = shapely.get_rings(shapely.get_parts(room))
    return [_rounded(shapely.get_coordinates(ring.segmentize(spacing)), radius) for ring in rings]


def _spokes(free: Any, stops: Sequence[Point], radius: float) -> list[NDArray[np.float64]]:
    """Short edges in all directions from each stop, so that a robot can pull out from between close neighbours."""
    angles = np.linspace(0, math.tau, _SPOKES, endpoint=False)
    offsets = _PITCH * radius * np.column_stack([np.cos(angles), np.sin(angles)])
    room = free.buffer(-radius)
    shapely.prepare(room)
    spokes = (np.array([stop, tip]) for stop in stops for tip in _rounded(stop + offsets, radius))
    return [spoke for spoke in spokes if shapely.contains_xy(room, *spoke[1])]


def _neighbours(points: NDArray[np.float64], within: float) -> NDArray[np.intp]:
    _, nearest = KDTree(points).query(points, k=_MAX_NEIGHBOURS, distance_upper_bound=within)
    origins, ranks = np.nonzero(nearest < len(points))
    return np.column_stack([origins, nearest[origins, ranks]])


def _rounded(points: NDArray[np.float64], radius: float) -> NDArray[np.float64]:
    """Short numbers keep files readable. A ten-thousandth of a radius is well within the outline's margin."""
    return points.round(4 - math.floor(math.log10(radius)))


def _triangle_sides(points: NDArray[np.float64]) -> NDArray[np.intp]:
    try:
        triangles = Delaunay(points - points.mean(axis=0)).simplices
    except QhullError:  # all in one line, and sorted along it
        return np.column_stack([np.arange(len(points) - 1), np.arange(1, len(points))])
    return np.vstack([triangles[:, [0, 1]], triangles[:, [1, 2]], triangles[:, [2, 0]]])
