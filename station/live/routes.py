"""The routes that the station can draw. An aircraft names its own route by a check number, not by its waypoints."""

from planner import Position
from radio.payloads import route_check
from station.live.tracking import Contact
from uav_agent.field.schema import Field, TaskEvent
from uav_agent.field.sent_mission import SentMission


class KnownRoutes:
    def __init__(self, field: Field) -> None:
        self._listed = {uav.id: (route_check(uav.waypoints), uav.drawn_route) for uav in field.uav if uav.route}
        self._drawn: dict[int, tuple[Position, ...]] = {}
        self.missions: dict[int, SentMission] = {}  # by check number
        scripted = (SentMission.of_event(event) for event in field.event if isinstance(event, TaskEvent))
        for mission in filter(None, scripted):
            self.learn(mission)

    def learn(self, mission: SentMission) -> None:
        mission = mission.as_received()
        check, lap = route_check(mission.waypoints), mission.patrol_from
        self.missions[check] = mission
        self._drawn[check] = mission.waypoints if lap is None else (*mission.waypoints, mission.waypoints[lap])

    def drawn(self, one: Contact) -> tuple[Position, ...]:
        """Empty for a single goal, and for a route that came from elsewhere, such as the aircraft's autopilot."""
        listed_check, listed = self._listed.get(one.id, (0, ()))
        if one.status is None or one.status.job.route_check == listed_check:
            return listed
        return self._drawn.get(one.status.job.route_check, ())
