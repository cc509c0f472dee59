"""The nearest place inside an airspace that has room for an aircraft to hold."""

import heapq
import math
from collections.abc import Sequence

from planner import Airframe, Airspace, Position, Wind, Zone

_SPARE_M = 15.0  # a plan may end this far from its goal
_RESOLUTION_M = 4.0
_MOST_SQUARES = 5000  # bounds the time that a field with no such place takes


def turn_radius_m(airframe: Airframe, wind: Wind) -> float:
    return (airframe.cruise_airspeed_mps + wind.speed_mps) ** 2 / airframe.planned_accel_mps2


def hold_room_m(airframe: Airframe, wind: Wind, margin: Zone) -> float:
    """How far the centre of a hold must be from the fence and from keep-out areas."""
    return (0.0 if airframe.hovers else turn_radius_m(airframe, wind)) + margin.radius_m + _SPARE_M


def height_inside_m(airspace: Airspace, up_m: float, margin_m: float) -> float:
    """The nearest height that keeps the margin from floor and ceiling, or else the middle between them."""
    margin_m = min(margin_m, (airspace.ceiling_m - airspace.floor_m) / 2)
    return min(max(up_m, airspace.floor_m + margin_m), airspace.ceiling_m - margin_m)


def nearest_hold(
    airspace: Airspace, near: Position, room_m: float, taken: Sequence[tuple[Position, float]] = ()
) -> Position | None:
    """The nearest place at the height of `near` that has `room_m` of clearance, and is in no `taken` circle.

    Squares are quartered, the nearest first. Clearance changes by at most a metre for each metre moved, so a square
    whose centre lacks more than half its diagonal holds no such place. This works for a fence of any shape.
    """

    def lacking_m(east_m: float, north_m: float) -> float:
        overlaps_m = [radius_m - math.hypot(east_m - at.east_m, north_m - at.north_m) for at, radius_m in taken]
        return max([room_m - airspace.clearance_m(east_m, north_m), *overlaps_m])

    if lacking_m(near.east_m, near.north_m) <= 0:
        return near
    reach_m = max(math.hypot(east_m - near.east_m, north_m - near.north_m) for east_m, north_m in airspace.fence)
    squares = [(0.0, reach_m, near.east_m, near.north_m)]  # least distance, half side, centre
    for _ in range(_MOST_SQUARES):
        if not squares:
            break
        _, half_m, east_m, north_m = heapq.heappop(squares)
        short_m = lacking_m(east_m, north_m)
        if half_m <= _RESOLUTION_M / 2:
            if short_m <= 0:
                return Position(east_m, north_m, near.up_m)
        elif short_m <= half_m * math.sqrt(2):
            half_m /= 2
            for east in (east_m - half_m, east_m + half_m):
                for north in (north_m - half_m, north_m + half_m):
                    gaps_m = (max(0.0, abs(gap_m) - half_m) for gap_m in (east - near.east_m, north - near.north_m))
                    heapq.heappush(squares, (math.hypot(*gaps_m), half_m, east, north))
    return None
