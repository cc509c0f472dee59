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

SEA_LEVEL = "sea level"
_ITEM = "fence"


class Limit(Struct, frozen=True):
    """A distance or height from home, and the parameter that sets it."""

    name: str
    value_m: float
    datum: str = "home"  # or SEA_LEVEL, for a height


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
    if faults := [*_limit_faults(fence, home, origin, airspace), *_shape_faults(fence, shapes, airspace)]:
        found, remedies = zip(*faults, strict=True)
        return _fault(fence, "; ".join(found), f"{' and '.join(remedies)}, or shrink the field")
    if fence.needs_home and home is None:
        return advice(_ITEM, False, "counts from home, which is not set yet", "check again once it has a GPS fix")
    parts = [
        f"{limit.value_m:g} m {where} {limit.datum}"
        for limit, where in ((fence.radius, "round"), (fence.floor, "or more above"), (fence.ceiling, "or less above"))
        if limit
    ]
    if shapes:
        parts.append(f"{len(shapes)} stored shape{'s' * (len(shapes) > 1)}")
    return Finding(_ITEM, True, f"holds the field: {', '.join(parts)}")


def _fault(fence: Fence, found: str, remedy: str) -> Finding:
    return Finding(_ITEM, not fence.binds, found, remedy, warns=not fence.binds)


def _limit_faults(fence: Fence, home: Position | None, origin: Origin, airspace: Airspace) -> Iterator[tuple[str, str]]:
    if home is None:
        return
    reach_m = max(math.dist(corner, (home.east_m, home.north_m)) for corner in airspace.fence)
    datums_m = {"home": home.up_m, SEA_LEVEL: -origin.alt_m}
    for limit, extent_m, sign, words in (
        (fence.radius, reach_m, 1, "reaches {:.0f} m from {}"),
        (fence.ceiling, airspace.ceiling_m, 1, "rises to {:.0f} m above {}"),
        (fence.floor, airspace.floor_m, -1, "starts {:.0f} m above {}"),
    ):
        if limit is None:
            continue
        needed_m = extent_m if limit is fence.radius else extent_m - datums_m[limit.datum]
        if sign * (needed_m - limit.value_m) > TOLERANCE_M:
            extent = words.format(needed_m, limit.datum)
            change = f"raise {limit.name} above" if sign > 0 else f"lower {limit.name} below"
            yield f"{limit.name} is {limit.value_m:g}, but the field {extent}", f"{change} {needed_m:.0f}"


def _shape_faults(fence: Fence, shapes: Sequence[Shape], airspace: Airspace) -> Iterator[tuple[str, str]]:
    if place := forbidden_place(airspace, shapes, union=fence.union):
        yield (
            f"the stored fence forbids part of the field, as at east {round(place[0])} m, north {round(place[1])} m",
            "upload a fence that holds the field (or copy its exclusions to field.keep_out)",
        )
