"""Which route an aircraft has, and how far along it it has come, for the operator."""

from itertools import accumulate, pairwise

from radio.messages import JobReport
from radio.payloads import route_check
from uav_agent.agent.mission import Mission
from uav_agent.events import RouteProgress, TaskSource
from uav_agent.field.route import Route


class JobReporter:
    """It measures each route once, so that a long one costs no more for each STATUS than a short one."""

    def __init__(self) -> None:
        self._route: Route | None = None
        self._check = 0
        self._distances_m: list[float] = []  # to each waypoint, and for a patrol on to where its laps begin

    def report(self, mission: Mission) -> JobReport:
        route = mission.own_route
        if route is not self._route:
            self._measure(route)
        share = self._share(route, mission.own_progress) if self._check else 0.0
        return JobReport(self._check, share, mission.held, mission.diverted, mission.source is TaskSource.ONBOARD)

    def _measure(self, route: Route) -> None:
        places = route.waypoints
        self._route, self._check = route, route_check(places) if len(places) > 1 else 0
        drawn = places if route.patrol_from is None else (*places, places[route.patrol_from])
        self._distances_m = [0.0, *accumulate(start.ground_distance_m(end) for start, end in pairwise(drawn))]

    def _share(self, route: Route, progress: RouteProgress) -> float:
        """A patrol's share is of its present lap."""
        count, bound_for = len(route.waypoints), progress.waypoint
        if route.patrol_from is None and bound_for >= count:
            return 1.0
        if route.patrol_from is not None and bound_for > count:
            bound_for -= count - route.patrol_from
        if not bound_for or not self._distances_m[-1]:
            return 0.0
        done_m = self._distances_m[min(bound_for, count) - 1] + max(progress.along_m, 0.0)
        return min(done_m / self._distances_m[-1], 1.0)
