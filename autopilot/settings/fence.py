"""The autopilot's own fence, judged against the field: the agent may fly anywhere that the field allows."""

import math
from collections.abc import Iterator, Sequence

from msgspec import Struct

from autopilot.download import MissionDownload
from autopilot.finding import Finding, advice
from autopilot.settings.fence_area import TOLERANCE_M, Shape, forbidden_place, shapes_of
from planner.airspace import Airspace
from planner.frame import Origin
from planner.geometry import Position

_ITEM = "fence"


class Limit(Struct, frozen=True):
    """A distance or height from home, and the parameter that sets it."""

    name: str
    value_m: float


class Fence(Struct, frozen=True, kw_only=True):
    """The parts of a fence that are switched on. It `binds` if it does more than report a breach."""

    binds: bool
    radius: Limit | None = None
    ceiling: Limit | None = None
    floor: Limit | None = None
    uses_stored_shapes: bool = True
    union: bool = False  # of the inclusion shapes, in place of their intersection

    @property
    def needs_home(self) -> bool:
        return bool(self.radius or self.ceiling or self.floor)


def no_fence(why: str, how: str) -> Finding:
    return advice(_ITEM, False, f"none ({why})", f"{how}: only the autopilot's fence works if the agent goes wrong")


def fence_finding(
    fence: Fence, stored: MissionDownload, home: Position | None, origin: Origin, airspace: Airspace
) -> Finding:
    shapes: list[Shape] = []
    if fence.uses_stored_shapes:
        if stored.items is None:
            why = stored.failure or "the link is slow, or busy with another transfer"
            return _fault(fence, f"its stored shapes could not be read: {why}", "try again with no transfer running")
        try:
            shapes = shapes_of(stored.items, origin)
        except ValueError as error:
            return _fault(fence, f"its stored shapes are damaged: {error}", "upload the fence again")
    if not shapes and not fence.needs_home:
        return no_fence("it is on, but has no shape or limit", "upload one that holds the field")
    if faults := [*_limit_faults(fence, home, airspace), *_shape_faults(fence, shapes, airspace)]:
        found, remedies = zip(*faults, strict=True)
        return _fault(fence, "; ".join(found), f"{' and '.join(remedies)}, or shrink the field")
    if fence.needs_home and home is None:
        return advice(_ITEM, False, "counts from home, which is not set yet", "check again once it has a GPS fix")
    parts = [
        f"{limit.value_m:g} m {where} home"
        for limit, where in ((fence.radius, "round"), (fence.floor, "or more above"), (fence.ceiling, "or less above"))
        if limit
    ]
    if shapes:
        parts.append(f"{len(shapes)} stored shape{'s' * (len(shapes) > 1)}")
    return Finding(_ITEM, True, f"holds the field: {', '.join(parts)}")


def _fault(fence: Fence, found: str, remedy: str) -> Finding:
    return Finding(_ITEM, not fence.binds, found, remedy, warns=not fence.binds)


def _limit_faults(fence: Fence, home: Position | None, airspace: Airspace) -> Iterator[tuple[str, str]]:
    if home is None:
        return
    reach_m = max(math.dist(corner, (home.east_m, home.north_m)) for corner in airspace.fence)
    top_m, bottom_m = airspace.ceiling_m - home.up_m, airspace.floor_m - home.up_m
    for limit, needed_m, sign, words in (
        (fence.radius, reach_m, 1, f"reaches {reach_m:.0f} m from home"),
        (fence.ceiling, top_m, 1, f"rises to {top_m:.0f} m above home"),
        (fence.floor, bottom_m, -1, f"starts {bottom_m:.0f} m above home"),
    ):
        if limit and sign * (needed_m - limit.value_m) > TOLERANCE_M:
            change = f"raise {limit.name} above" if sign > 0 else f"lower {limit.name} below"
            yield f"{limit.name} is {limit.value_m:g}, but the field {words}", f"{change} {needed_m:.0f}"


def _shape_faults(fence: Fence, shapes: Sequence[Shape], airspace: Airspace) -> Iterator[tuple[str, str]]:
    if place := forbidden_place(airspace, shapes, union=fence.union):
        yield (
            f"the stored fence forbids part of the field, as at east {round(place[0])} m, north {round(place[1])} m",
            "upload a fence that holds the field (or copy its exclusions to field.keep_out)",
        )
