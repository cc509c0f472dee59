"""The ground area that an autopilot's stored fence allows, and whether a field lies within it."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Self

from msgspec import Struct

from autopilot.wire import Message, mavlink
from planner.airspace import Airspace, Polygon
from planner.frame import Origin

Point = tuple[float, float]  # east_m, north_m

TOLERANCE_M = 1.0  # a fence made from the same file as the field differs from it by rounding
_ON_EDGE_M = 0.01
_LEAST_STEP_M = 5.0
_CIRCLE_CORNERS = 64
_POLYGONS = {
    mavlink.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_INCLUSION: True,
    mavlink.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_EXCLUSION: False,
}
_CIRCLES = {mavlink.MAV_CMD_NAV_FENCE_CIRCLE_INCLUSION: True, mavlink.MAV_CMD_NAV_FENCE_CIRCLE_EXCLUSION: False}


class Shape(Struct, frozen=True):
    """`depth_m` is how far a point lies inside the shape, negative outside. `includes` if flight must stay inside."""

    outline: Polygon
    depth_m: Callable[[float, float], float]
    includes: bool

    @classmethod
    def polygon(cls, corners: Polygon, includes: bool) -> Self:
        return cls(corners, Airspace(corners, 0.0, 0.0).clearance_m, includes)

    @classmethod
    def circle(cls, centre: Point, radius_m: float, includes: bool) -> Self:
        # The outline lies wholly on the forbidden side: round an inclusion circle, and within an exclusion circle.
        reach_m = radius_m / math.cos(math.pi / _CIRCLE_CORNERS) if includes else radius_m
        angles = (math.tau * corner / _CIRCLE_CORNERS for corner in range(_CIRCLE_CORNERS))
        outline = tuple((centre[0] + reach_m * math.sin(a), centre[1] + reach_m * math.cos(a)) for a in angles)
        return cls(outline, lambda east_m, north_m: radius_m - math.dist(centre, (east_m, north_m)), includes)


def shapes_of(items: Sequence[Message], origin: Origin) -> list[Shape]:
    """Raises ValueError, naming the item, for a list that is not a whole fence."""
    shapes, at = [], 0
    while at < len(items):
        item, used = items[at], 1
        if item.command in _POLYGONS:
            used = int(item.param1) if 3 <= item.param1 <= len(items) - at else 0
            corners = items[at : at + used]
            if not corners or any((one.command, one.param1) != (item.command, item.param1) for one in corners):
                raise ValueError(f"the polygon at item {at} is incomplete")
            shapes.append(Shape.polygon(tuple(_point(one, origin) for one in corners), _POLYGONS[item.command]))
        elif item.command in _CIRCLES:
            if not 0 < item.param1 < math.inf:
                raise ValueError(f"the circle at item {at} has no radius")
            shapes.append(Shape.circle(_point(item, origin), item.param1, _CIRCLES[item.command]))
        elif item.command != mavlink.MAV_CMD_NAV_FENCE_RETURN_POINT:
            raise ValueError(f"item {at} has the unknown command {item.command}")
        at += used
    return shapes


def forbidden_place(airspace: Airspace, shapes: Sequence[Shape], *, union: bool = False) -> Point | None:
    """A place that the field allows and the shapes forbid. With `union`, being in any one inclusion shape is enough.

    If there is one, then either the field's edge leaves the allowed area, or that area's edge enters the field.
    """

    def allowed_m(east_m: float, north_m: float) -> float:
        inside_m = [shape.depth_m(east_m, north_m) for shape in shapes if shape.includes]
        outside_m = [-shape.depth_m(east_m, north_m) for shape in shapes if not shape.includes]
        return min([(max if union else min)(inside_m, default=math.inf), *outside_m])

    for outline in (airspace.fence, *airspace.keep_out):
        for point in _points_beyond(outline, allowed_m):
            if airspace.clearance_m(*point) > -_ON_EDGE_M:  # parts of a keep-out's edge lie outside the field
                return point
    for shape in shapes:
        for point in _points_beyond(shape.outline, lambda *at: -airspace.clearance_m(*at)):
            if allowed_m(*point) < _ON_EDGE_M:  # in a union, parts of a shape's edge lie inside another shape
                return point
    return None


def _points_beyond(outline: Polygon, room_m: Callable[[float, float], float]) -> Iterator[Point]:
    """Points of the outline at which `room_m`, a signed distance, is negative by more than the tolerance."""
    for start, end in itertools.pairwise((*outline, outline[0])):
        length_m, along_m = math.dist(start, end), 0.0
        while along_m < length_m:
            share = along_m / length_m
            point = start[0] + share * (end[0] - start[0]), start[1] + share * (end[1] - start[1])
            spare_m = room_m(*point) + TOLERANCE_M
            if spare_m < 0:
                yield point
            along_m += max(spare_m, _LEAST_STEP_M)  # a distance cannot shrink faster than we move


def _point(item: Message, origin: Origin) -> Point:
    east_m, north_m = origin.to_east_north_m(item.x / 1e7, item.y / 1e7)
    return float(east_m), float(north_m)
