"""QGroundControl's .plan: a mission, fences and rally points in JSON."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Any

import msgspec
from msgspec import Meta, Struct

from uav_agent.geofiles.mission import interpret
from uav_agent.geofiles.mission_items import MAX_SEQ, Item, MavCmd
from uav_agent.geofiles.model import (
    CIRCLE_SIDES,
    Datum,
    GeoFile,
    Outline,
    Role,
    Unreadable,
    Waypoint,
    check_count,
    circle,
    finite,
    lat_lon,
    ring_of,
)


class _Item(Struct, rename="camel"):
    type: str = "SimpleItem"
    command: int | None = None
    frame: int = 0
    do_jump_id: Annotated[int, Meta(ge=0, le=MAX_SEQ)] | None = None
    params: list[float | None] = []
    coordinate: list[float | None] = []  # the last three params, as files before 2018 have them
    complex_item_type: str = "complex item"
    transects: "_Transects | None" = msgspec.field(default=None, name="TransectStyleComplexItem")


class _Transects(Struct, rename="pascal"):
    items: list[_Item] = []


class _Mission(Struct, rename="camel"):
    items: list[_Item] = []
    cruise_speed: Annotated[float, Meta(ge=0, le=1000)] | None = None
    hover_speed: Annotated[float, Meta(ge=0, le=1000)] | None = None
    planned_home_position: tuple[float | None, float | None, float | None] | None = None


class _Polygon(Struct):
    polygon: list[tuple[float, float]]
    inclusion: bool = True


class _Disc(Struct):
    center: tuple[float, float]
    radius: float


class _CircleFence(Struct):
    circle: _Disc
    inclusion: bool = True


class _Fences(Struct):
    polygons: list[_Polygon] = []
    circles: list[_CircleFence] = []
    polygon: list[tuple[float, float]] = []  # the one fence of version 1


class _Rally(Struct):
    points: list[Any] = []


class _Plan(Struct, rename="camel"):
    version: int = 1
    mission: _Mission = msgspec.field(default_factory=_Mission)
    geo_fence: _Fences = msgspec.field(default_factory=_Fences)
    rally_points: _Rally = msgspec.field(default_factory=_Rally)


def read_plan(document: object) -> GeoFile:
    try:
        plan = msgspec.convert(document, _Plan, strict=False)
    except msgspec.ValidationError as error:
        raise Unreadable(f"is not a plan as QGroundControl writes it: {error}") from None
    if plan.version != 1:
        raise Unreadable(f"version: {plan.version} is not known; plans of version 1 can be read")

    found = GeoFile("plan")
    lat, lon, height_m = plan.mission.planned_home_position or (None, None, None)
    if lat or lon:
        where = "plannedHomePosition"
        found.home = Waypoint(*lat_lon(lat, lon, where), finite(height_m or 0, where), Datum.SEA, "home")
    items = _numbered(_simple_items(plan.mission.items, "item ", found))
    check_count(len(items))
    interpret(items, found)
    if found.mission:
        cruise_mps, hover_mps = plan.mission.cruise_speed or None, plan.mission.hover_speed or None
        found.mission = replace(found.mission, cruise_speed_mps=cruise_mps, hover_speed_mps=hover_mps)
    _add_fences(plan.geo_fence, found)
    if plan.rally_points.points:
        found.notes.append(f"rally points are not used ({len(plan.rally_points.points)} in the file)")
    return found


def _simple_items(items: list[_Item], prefix: str, found: GeoFile) -> Iterator[Item]:
    for number, item in enumerate(items, 1):
        label = f"{prefix}{number}"
        kind = item.type.strip().lower()
        if kind not in ("simpleitem", "complexitem"):
            raise Unreadable(f"{label}: type must be SimpleItem or ComplexItem, not {item.type!r:.40}")
        if kind == "simpleitem":
            params = item.params[:4] + item.coordinate if item.coordinate else item.params
            if item.command is None or len(params) != 7:
                raise Unreadable(f"{label}: a simple item needs a command and 7 params")
            yield Item(label, item.command, item.frame, params, item.do_jump_id or 0)
        elif item.transects and item.transects.items:
            yield from _simple_items(item.transects.items, f"{label}.", found)
        elif item.complex_item_type.lower().endswith("landingpattern"):
            found.route_notes.append(f"{label}: the landing pattern is left to the pilot, with its approach")
            yield Item(label, MavCmd.LAND, 0, [None] * 7)
        else:
            found.route_notes.append(
                f"{label}: the {item.complex_item_type} stores no waypoints, so none of it is flown; "
                'to fly it, upload the plan and write route = { from = "autopilot" }'
            )


def _numbered(items: Iterator[Item]) -> list[Item]:
    """A plan counts from 1, since home is 0. An item with no number of its own follows the one before."""
    numbered: list[Item] = []
    for item in items:
        following = min(numbered[-1].seq + 1, MAX_SEQ) if numbered else 1
        numbered.append(item if item.seq else replace(item, seq=following))
    return numbered


def _add_fences(fences: _Fences, found: GeoFile) -> None:
    polygons = [_Polygon(fences.polygon)] if fences.polygon else fences.polygons
    check_count(sum(len(polygon.polygon) for polygon in polygons) + CIRCLE_SIDES * len(fences.circles))
    for number, polygon in enumerate(polygons, 1):
        name = f"polygon {number}"
        ring = ring_of((lat_lon(*vertex, name) for vertex in polygon.polygon), name)
        found.outlines.append(Outline(name, Role.FENCE if polygon.inclusion else Role.KEEP_OUT, ring))
    for number, disc in enumerate(fences.circles, 1):
        name, role = f"circle {number}", Role.FENCE if disc.inclusion else Role.KEEP_OUT
        found.outlines.append(circle(name, role, lat_lon(*disc.circle.center, name), disc.circle.radius, name))
