"""Where an aircraft holds once its lines are flown. A hold is for ever, so it must not block a lower priority."""

import math
from collections.abc import Iterator

from planner import Airspace, Position, Trajectory, Zone
from uav_agent.agent.margins import Margins
from uav_agent.field.schema import Field, Uav

_SPARE = Zone(10.0, 3.0)
_RINGS = 16
_BEARINGS = 12
_NEIGHBOURS = 4  # the higher priorities whose places are worked out too, so that no two choose the same


def parking_place(field: Field, uav: Uav, last: Position) -> Position:
    """The nearest place to the `last` waypoint that leaves the others' lines free; that waypoint if none does."""
    above = [other for other in field.uav if other.follow == "legs" and other.id < uav.id and not other.patrol]
    nearest = sorted(above, key=lambda other: other.goal.ground_distance_m(last))[:_NEIGHBOURS]
    planner = _Parking(field)
    for other in sorted(nearest, key=lambda other: other.id):
        planner.park(other, other.goal)
    return planner.park(uav, last)


class _Parking:
    def __init__(self, field: Field) -> None:
        self._field = field
        self._needs = {uav.id: self._need(uav) for uav in field.uav}
        self._parked: list[tuple[Position, Zone]] = []
        # An area with no inside: its clearance is the distance to the route, which the kernel finds quickly.
        self._routes = {
            uav.id: Airspace(tuple((point.east_m, point.north_m) for point in there_and_back), *heights_m)
            for uav in field.uav
            if uav.follow == "legs" and uav.route
            for there_and_back in [(*uav.waypoints, *(() if uav.patrol else uav.waypoints[::-1]), uav.waypoints[0])]
            for heights_m in [(min(point.up_m for point in uav.waypoints), max(point.up_m for point in uav.waypoints))]
        }

    def park(self, uav: Uav, last: Position) -> Position:
        place = last
        if not self._leaves_lines_free(uav, last):
            free = (
                one for one in self._places(uav, last) if self._fits(uav, one) and self._leaves_lines_free(uav, one)
            )
            place = next(free, last)
        self._parked.append((place, self._needs[uav.id]))
        return place

    def _need(self, uav: Uav) -> Zone:
        """Its zone and margin, and for a wing the circle of its loiter or of its turns beside a line."""
        margins = Margins(self._field, uav)
        circle = Trajectory.starting(uav.limits, 0.0, uav.goal, 0.0, wind=margins.forecast)
        return uav.zone + margins.margin + Zone(circle.hold_radius_m, 0.0)

    def _places(self, uav: Uav, last: Position) -> Iterator[Position]:
        """Roughly in the order of the time to get there."""
        need = self._needs[uav.id]
        over_m = need.half_height_m + max(other.half_height_m for other in self._needs.values()) + _SPARE.half_height_m
        rises_m = (0.0,) if self._field.planner.fixed_altitude else (0.0, over_m, -over_m)
        rings = [(ring * (need.radius_m + _SPARE.radius_m) / 2, rise_m) for ring in range(_RINGS) for rise_m in rises_m]
        limits = uav.limits
        rings.sort(key=lambda ring: ring[0] / limits.cruise_airspeed_mps + abs(ring[1]) / limits.planned_climb_mps)
        for away_m, rise_m in rings:
            for step in range(_BEARINGS if away_m else 1):
                bearing_rad = math.tau * step / _BEARINGS
                east_m, north_m = away_m * math.sin(bearing_rad), away_m * math.cos(bearing_rad)
                yield Position(last.east_m + east_m, last.north_m + north_m, last.up_m + rise_m)

    def _fits(self, uav: Uav, place: Position) -> bool:
        area, need = self._field.field, self._needs[uav.id] + _SPARE
        spare_m = need.half_height_m - uav.zone.half_height_m
        within_heights = area.floor_m + spare_m <= place.up_m <= area.ceiling_m - spare_m
        if not within_heights or area.clearance_m(place.east_m, place.north_m) < need.radius_m - uav.zone.radius_m:
            return False
        goals = [(other.goal, self._needs[other.id]) for other in self._field.uav if other.id != uav.id]
        return all(
            place.ground_distance_m(held) >= (need + room).radius_m
            or abs(place.up_m - held.up_m) >= (need + room).half_height_m - 1
            for held, room in self._parked + goals
        )

    def _leaves_lines_free(self, uav: Uav, place: Position) -> bool:
        for other_id, route in self._routes.items():
            both = self._needs[uav.id] + self._needs[other_id] + _SPARE
            level = route.floor_m - both.half_height_m + 1 < place.up_m < route.ceiling_m + both.half_height_m - 1
            if other_id > uav.id and level and abs(route.clearance_m(place.east_m, place.north_m)) < both.radius_m:
                return False
        return True
