"""Chooses which of a file's shapes to use as a fence, as keep-out areas or as a route."""

from collections.abc import Sequence
from typing import TypeVar

from planner import Airspace
from planner.frame import Origin
from uav_agent.geofiles.model import GeoFile, LatLon, Outline, Role, Route, Unreadable, listed, ring_of

_Shape = TypeVar("_Shape", bound=Outline | Route)


def choose_fence(found: GeoFile, name: str | None) -> tuple[Outline, list[Outline]]:
    """The fence, and the keep-out areas that come with it."""
    candidates = [outline for outline in _outlines(found, name) if outline.role is not Role.KEEP_OUT]
    if not candidates:
        raise Unreadable("marks that polygon as a keep-out area, not as a fence" if name else "has only keep-out areas")
    fence = max(candidates, key=lambda outline: _extent(outline.ring))
    others = [outline for outline in candidates if outline is not fence]
    if others and (fence.role is Role.FENCE or not _encloses(fence, others)):
        raise Unreadable(
            f"has {len(candidates)} shapes that could be the fence; choose one by name: {_names(candidates)}"
        )
    holes = [Outline(f"hole {k} of {fence.name}", Role.KEEP_OUT, ring) for k, ring in enumerate(fence.holes, 1)]
    return fence, holes + others + [outline for outline in found.outlines if outline.role is Role.KEEP_OUT]


def choose_hazards(found: GeoFile, name: str | None) -> tuple[list[Outline], list[Route]]:
    """The areas to stay out of, and the lines to keep clear of. A point is a line of one place."""
    points = [Route(point.label.strip("'\""), (point,)) for point in found.points]
    if found.either:  # rows with names of their own are separate things
        shapes: list[Outline | Route] = [*points] or [*found.outlines] or [*found.routes]
    else:
        lines = [] if found.mission else found.routes
        shapes = [*found.outlines, *(closed_outline(line) or line for line in lines), *points]
    if not shapes:
        raise Unreadable("has no area, line or point to keep clear of")
    chosen = [
        shape for shape in _named(shapes, name) if name or isinstance(shape, Route) or shape.role is not Role.FENCE
    ]
    if not chosen:
        raise Unreadable("has a fence to stay inside, but no keep-out area")
    return [shape for shape in chosen if isinstance(shape, Outline)], [s for s in chosen if isinstance(s, Route)]


def choose_route(found: GeoFile, name: str | None) -> Route:
    routes = found.routes or ([Route("points", tuple(found.points))] if found.points else [])
    if not routes:
        advice = ["a first line such as lat,lon,alt_m makes a list of places a route"] * (found.kind == "fence-list")
        raise Unreadable("; ".join(["has no waypoints", *found.route_notes, *advice]))
    routes = _named(routes, name)
    if len(routes) > 1:
        raise Unreadable(f"has {len(routes)} lines that could be the route; choose one by name: {_names(routes)}")
    return routes[0]


def closed_outline(line: Route) -> Outline | None:
    """People often draw a boundary as a line that ends where it began."""
    points = [(point.lat, point.lon) for point in line.waypoints]
    closed = points[0] == points[-1] and len(set(points)) >= 3
    return Outline(line.name, Role.AREA, ring_of(points, line.name)) if closed else None


def _outlines(found: GeoFile, name: str | None) -> list[Outline]:
    """A closed line could also be a route, so it counts as an outline only when it is chosen by name."""
    lines = [outline for line in found.routes if (outline := closed_outline(line))]
    if not found.outlines and not (name and lines):
        advice = f"; a closed line can be chosen by name: {_names(lines)}" if lines else ""
        raise Unreadable(f"has no polygon{advice}")
    return _named(found.outlines + lines, name) if name else found.outlines


def _named(shapes: list[_Shape], name: str | None) -> list[_Shape]:
    chosen = [shape for shape in shapes if name is None or shape.name.casefold() == name.strip().casefold()]
    if not chosen:
        raise Unreadable(f"has no such shape as {name!r}, only {_names(shapes)}")
    return chosen


def _names(shapes: Sequence[Outline | Route]) -> str:
    return listed([repr(shape.name) for shape in shapes])


def _extent(ring: Sequence[LatLon]) -> float:
    return max(lat for lat, _ in ring) - min(lat for lat, _ in ring)


def _encloses(fence: Outline, others: Sequence[Outline]) -> bool:
    origin = Origin(*fence.ring[0], 0.0)
    inside = Airspace(tuple(origin.to_east_north_m(*vertex) for vertex in fence.ring), 0, 1)
    return all(inside.clearance_m(*origin.to_east_north_m(*vertex)) > 0 for other in others for vertex in other.ring)
