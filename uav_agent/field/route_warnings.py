"""Routes that are valid, but will not be flown as their author probably expects."""

from collections.abc import Iterator, Sequence

from planner import Position
from uav_agent.field.errors import Key
from uav_agent.field.schema import Field, Uav
from uav_agent.geofiles.model import listed


def route_warnings(field: Field) -> list[tuple[Key, str]]:
    return [
        (("uav", index, "route"), warning) for index, uav in enumerate(field.uav) for warning in _warnings(field, uav)
    ]


def _warnings(field: Field, uav: Uav) -> Iterator[str]:
    if uav.route_from_autopilot and uav.role == "virtual":
        yield "a virtual aircraft has no autopilot to read a mission from, so in an exercise it flies none"
    if skipped := skipped_waypoints_warning(field, uav):
        yield skipped


def skipped_waypoints_warning(field: Field, uav: Uav) -> str | None:
    if uav.follow != "waypoints" or not uav.route:
        return None
    radius_m = field.planner.arrival_radius_m
    radii_m = [detail.accept_m or radius_m for detail in uav.details] or [radius_m] * len(uav.waypoints)
    if not (skipped := [str(index + 1) for index in _skipped(uav, radii_m)]):
        return None
    return (
        f"{len(skipped)} of its {len(radii_m)} waypoints will be skipped ({listed(skipped)}): each is within "
        f"the arrival radius of the place before it, so it counts as reached without being flown to; "
        f'write follow = "legs" to fly the lines, or lower planner.arrival_radius_m from {radius_m:g}'
    )


def _skipped(uav: Uav, radii_m: Sequence[float]) -> Iterator[int]:
    """A first waypoint at the start itself, or one that repeats the one before, loses nothing by being skipped."""
    before: Position = uav.start.position
    for index, (waypoint, radius_m) in enumerate(zip(uav.waypoints, radii_m, strict=True)):
        level = abs(waypoint.up_m - before.up_m) <= uav.zone.half_height_m / 2
        if level and 1 < waypoint.ground_distance_m(before) <= radius_m:
            yield index
        before = waypoint
