"""Turns the areas, lines and points of a hazard file into keep-out polygons, leaving out those beyond the fence."""

import math
from collections.abc import Sequence
from itertools import pairwise

from planner import Airspace
from planner.airspace import Polygon
from planner.frame import Origin
from uav_agent.geofiles.clipping import Point, clipped
from uav_agent.geofiles.model import LatLon, Outline, Role, circle_m, open_ring

_AROUND_FENCE_DEG = 0.01  # of latitude, about 1 km: a large zone is cut off this far outside the fence
_KEPT_WHOLE_VERTICES = 2000
_KEPT_WHOLE_M = 30_000.0
_STRAIGHTEN_SHARE = 0.2  # a line's bends are ignored up to this share of its clearance, which grows to match
_END_SIDES = 4


class Hazards:
    def __init__(self, origin: Origin, fence: Polygon) -> None:
        self._origin = origin
        self._fence = fence
        self._inside = Airspace(fence, 0, 1)
        corners = self._unwrapped([origin.to_lat_lon(*vertex) for vertex in fence])
        pad = (_AROUND_FENCE_DEG, _AROUND_FENCE_DEG / math.cos(math.radians(origin.lat)))
        self._low = (min(lat for lat, _ in corners) - pad[0], min(lon for _, lon in corners) - pad[1])
        self._high = (max(lat for lat, _ in corners) + pad[0], max(lon for _, lon in corners) + pad[1])

    def area(self, outline: Outline) -> list[Polygon]:
        """Empty if no part of it is inside the fence. Its holes count as part of it, unless the fence lies in one."""
        if any(self.covers_fence(part) for hole in outline.holes for part in self._near_parts(hole)):
            return []
        return [part for part in self._near_parts(outline.ring) if self._meets_fence(part)]

    def line(self, places: Sequence[LatLon], clear_by_m: float) -> list[Polygon]:
        """One rounded strip for each straight stretch. A single place gives a circle."""
        vertices = self._unwrapped(places)
        if len(set(vertices)) == 1:
            near = self._may_be_near(vertices, clear_by_m)
            rings = [tuple(circle_m(*self._metres(vertices[0]), clear_by_m, Role.KEEP_OUT))] if near else []
            return [ring for ring in rings if self._meets_fence(ring)]
        runs: list[list[Point]] = []
        for ends in pairwise(vertices):
            if self._may_be_near(ends, clear_by_m) and ends[0] != ends[1]:
                start, end = map(self._metres, ends)
                if not runs or runs[-1][-1] != start:
                    runs.append([start])
                runs[-1].append(end)
        strips = (
            _strip(start, end, clear_by_m + bend_m)
            for run in runs
            for start, end, bend_m in _straightened(run, _STRAIGHTEN_SHARE * clear_by_m)
        )
        return [part for strip in strips for part in self._within_reach(strip) if self._meets_fence(part)]

    def covers_fence(self, ring: Polygon) -> bool:
        area = Airspace(ring, 0, 1)
        return all(area.clearance_m(*vertex) > 0 for vertex in self._fence) and not _edges_cross(ring, self._fence)

    def _near_parts(self, ring: Sequence[LatLon]) -> list[Polygon]:
        vertices = self._unwrapped(ring)
        if not self._may_be_near(vertices):
            return []
        centre = (self._origin.lat, self._origin.lon)
        if len(vertices) <= _KEPT_WHOLE_VERTICES and max(_apart_m(centre, one) for one in vertices) < _KEPT_WHOLE_M:
            return [open_ring([self._metres(vertex) for vertex in ring])]
        parts = (open_ring([self._metres(one) for one in part]) for part in clipped(vertices, self._low, self._high))
        return [part for part in parts if len(part) >= 3]

    def _within_reach(self, ring: Polygon) -> list[Polygon]:
        return [tuple(part) for part in clipped(ring, (-_KEPT_WHOLE_M,) * 2, (_KEPT_WHOLE_M,) * 2)]

    def _may_be_near(self, vertices: Sequence[LatLon], by_m: float = 0.0) -> bool:
        pad = by_m / _apart_m((self._origin.lat, 0.0), (self._origin.lat, 1.0))
        return all(
            min(values) - pad < self._high[axis] and max(values) + pad > self._low[axis]
            for axis, values in enumerate(zip(*vertices, strict=True))
        )

    def _meets_fence(self, ring: Polygon) -> bool:
        return (
            any(self._inside.clearance_m(*vertex) > 0 for vertex in ring)
            or Airspace(ring, 0, 1).clearance_m(*self._fence[0]) >= 0
            or _edges_cross(ring, self._fence)
        )

    def _unwrapped(self, places: Sequence[LatLon]) -> list[LatLon]:
        """With longitudes that run on across the date line, and lie as near the origin's as they can."""
        result, previous = [], self._origin.lon
        for lat, lon in places:
            previous += math.remainder(lon - previous, 360)
            result.append((float(lat), previous))
        return result

    def _metres(self, place: LatLon) -> Point:
        east_m, north_m = self._origin.to_east_north_m(*place)
        return round(float(east_m), 3), round(float(north_m), 3)


def _apart_m(one: LatLon, other: LatLon) -> float:
    """Roughly."""
    return 111_700 * math.hypot(one[0] - other[0], (one[1] - other[1]) * math.cos(math.radians(one[0])))


def _edges_cross(one: Polygon, other: Polygon) -> bool:
    def left_of(a: Point, b: Point, point: Point) -> bool:
        return (b[0] - a[0]) * (point[1] - a[1]) > (b[1] - a[1]) * (point[0] - a[0])

    walls = Airspace(other, 0, 1)
    return any(
        left_of(a, b, c) != left_of(a, b, d) and left_of(c, d, a) != left_of(c, d, b)
        for a, b in pairwise((*one, one[0]))
        if abs(walls.clearance_m(*a)) <= math.dist(a, b)
        for c, d in pairwise((*other, other[0]))
    )


def _straightened(run: list[Point], most_m: float) -> list[tuple[Point, Point, float]]:
    """Douglas and Peucker's method. Each stretch comes with the distance of the farthest vertex that it replaces."""
    stretches, waiting = [], [(0, len(run) - 1)]
    while waiting:
        first, last = waiting.pop()
        bends = ((_off_segment_m(run[k], run[first], run[last]), k) for k in range(first + 1, last))
        bend_m, at = max(bends, default=(0.0, first))
        if bend_m <= most_m:
            stretches.append((run[first], run[last], bend_m))
        else:
            # A long run is halved, which bounds the work whatever its shape.
            at = (first + last) // 2 if last - first > 200 else at
            waiting += [(at, last), (first, at)]
    return stretches


def _off_segment_m(point: Point, start: Point, end: Point) -> float:
    along, offset = complex(*end) - complex(*start), complex(*point) - complex(*start)
    share = min(max((offset / along).real, 0.0), 1.0) if along else 0.0
    return abs(offset - share * along)


def _strip(start: Point, end: Point, clear_by_m: float) -> Polygon:
    """A polygon around every point within that distance of the segment."""
    step_rad = math.pi / _END_SIDES
    reach_m, course_rad = clear_by_m / math.cos(step_rad / 2), math.atan2(end[1] - start[1], end[0] - start[0])
    corners = [
        (centre, course_rad + turn_rad + (k + 0.5) * step_rad)
        for centre, turn_rad in ((end, -math.pi / 2), (start, math.pi / 2))
        for k in range(_END_SIDES)
    ]
    return tuple(
        (round(east_m + reach_m * math.cos(angle), 3), round(north_m + reach_m * math.sin(angle), 3))
        for (east_m, north_m), angle in corners
    )
