"""A route flown to each waypoint by any way, with its mission's speeds, acceptance radii and waits."""

from msgspec.structs import replace

from planner import Position, Query, Zone
from planner.stretches import flyable_speed_mps
from uav_agent.events import RouteProgress
from uav_agent.field.route import Route
from uav_agent.field.schema import Field, Uav

_GPS_ERROR_M = 3.0
# An acceptance radius that the aircraft cannot be sure to hit would keep it there.
_ROTOR_LEAST_RADIUS_M = 5.0
_WING_LEAST_RADIUS_M = 20.0


class WaypointFollower:
    def __init__(self, field: Field, uav: Uav, margin: Zone, route: Route, progress: RouteProgress) -> None:
        self._field = field
        self._hovers = uav.limits.hovers
        self._height_tolerance_m = max(uav.zone.half_height_m / 2, margin.half_height_m + 1)
        self._route = route
        self.waypoint = min(max(progress.waypoint, 0), len(route.waypoints) - 1)
        self.finished = progress.waypoint >= len(route.waypoints)
        self._waited_s = progress.waited_s
        self._waiting_at_s: float | None = None  # when `_waited_s` was last added to

    @property
    def progress(self) -> RouteProgress:
        return RouteProgress(self.waypoint + self.finished, 0.0, self._waited_s)

    def advance(self, now_s: float, place: Position) -> list[int]:
        """Passes every waypoint that is within reach and has been waited at. Returns their indices."""
        route = self._route
        passed: list[int] = []
        while not self.finished and self._has_waited(now_s, place):
            passed.append(self.waypoint)
            self._waited_s, self._waiting_at_s = 0.0, None
            following = self.waypoint + 1 if self.waypoint + 1 < len(route.waypoints) else route.patrol_from
            self.waypoint = self.waypoint if following is None else following
            # A patrol whose waypoints can all be reached from one place is only a hold.
            self.finished = following is None or following in passed
        return passed

    def interrupt(self) -> None:
        self._waiting_at_s = None

    def shape(self, query: Query) -> Query:
        """The query with the speed and the acceptance radius of the present leg."""
        airframe = query.airframe
        if (speed_mps := self._route.detail(self.waypoint).speed_mps) is not None:
            cruise_mps = flyable_speed_mps(speed_mps, airframe, query.wind)
            airframe = replace(airframe, cruise_airspeed_mps=cruise_mps)
        return replace(query, airframe=airframe, arrival_radius_m=self._radius_m)

    @property
    def _radius_m(self) -> float:
        detail = self._route.detail(self.waypoint)
        least_m = _ROTOR_LEAST_RADIUS_M if self._hovers else _WING_LEAST_RADIUS_M
        if detail.accept_m is not None:
            return max(detail.accept_m, least_m)
        return least_m if detail.wait_s and self._hovers else self._field.planner.arrival_radius_m

    def _has_waited(self, now_s: float, place: Position) -> bool:
        """Once a wait has begun it runs on, since a wing's circle leaves the acceptance radius."""
        if self._waiting_at_s is not None:
            self._waited_s += now_s - self._waiting_at_s
        elif not self._reaches(place):
            return False
        self._waiting_at_s = now_s
        return self._waited_s >= self._route.detail(self.waypoint).wait_s

    def _reaches(self, place: Position) -> bool:
        goal, radius_m = self._route.waypoints[self.waypoint], self._radius_m
        if (distance_m := place.ground_distance_m(goal)) > radius_m:
            return False
        near = distance_m <= radius_m - min(_GPS_ERROR_M, radius_m / 3)
        near = near and self._field.field.clearance_m(place.east_m, place.north_m) > 0
        return near and abs(place.up_m - goal.up_m) <= self._height_tolerance_m
