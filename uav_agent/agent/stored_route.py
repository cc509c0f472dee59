"""`route = { from = "autopilot" }`: the mission that the crew has uploaded becomes the aircraft's own route."""

import zlib

import msgspec

from autopilot.stored import Stored
from planner.errors import InputError
from uav_agent.agent.mission import Mission
from uav_agent.events import Command, Level, Notice, RouteProgress, SavedState
from uav_agent.field.autopilot_mission import stored_mission, with_mission
from uav_agent.field.route import Route
from uav_agent.field.schema import Field, Uav

_MOST_NOTES = 4  # each takes several lines of the pilot's screen
_SAME_PLACE_M = 3.0  # a ground station rounds each place anew, and heights follow home


class StoredRoute:
    """`checksum` is of the mission last read. It is saved, so that a restart does not take that mission for news."""

    def __init__(self, field: Field, uav: Uav, mission: Mission, saved: SavedState | None) -> None:
        self.checksum = saved.stored_checksum if saved else None
        self._area = field.field
        self._uav = uav
        self._mission = mission
        self._route: Route | None = None  # the last that could be flown
        self._told: tuple[int, bool] | None = None

    def take(self, stored: Stored) -> list[Command]:
        """On the ground, home drifts and the route's heights drift with it. The pilot is not told of that."""
        if not self._uav.route_from_autopilot:
            return []
        mission, checksum = self._mission, zlib.crc32(msgspec.json.encode(stored.items))
        route, notices = self._interpret(stored)
        commands = notices if self._told != (checksum, route is None) else []
        # A mission that the operator has sent since stays in force until the crew uploads another.
        if checksum != self.checksum or mission.lacks_route or mission.own_route == self._route:
            mission.lacks_route = route is None
            if route and route != mission.own_route:
                commands += mission.replace_route(route, _kept_progress(mission.own_route, mission.own_progress, route))
        self.checksum, self._route, self._told = checksum, route or self._route, (checksum, route is None)
        return commands

    def _interpret(self, stored: Stored) -> tuple[Route | None, list[Command]]:
        try:
            uav, notes = with_mission(self._uav, self._area, stored_mission(stored, self._area.origin))
        except InputError as error:
            return None, [Notice(Level.WARNING, "mission-refused", f"Cannot fly {error}")]
        if len(notes) > _MOST_NOTES:
            notes = [*notes[:_MOST_NOTES], f"has {len(notes) - _MOST_NOTES} more warnings, which uav-agent check lists"]
        read = Notice(Level.INFO, "mission-read", f"Mission read: {len(uav.waypoints)} waypoint(s)")
        return Route.of(uav), [read, *(Notice(Level.WARNING, "mission-note", f"Mission {note}") for note in notes)]


def _kept_progress(old: Route, progress: RouteProgress, new: Route) -> RouteProgress:
    """The aircraft keeps its place in a mission that differs only further on. A finished one is begun anew."""
    count = progress.waypoint + 1
    if count > len(old.waypoints) and (old.patrol_from is None or old.patrol_from != new.patrol_from):
        return RouteProgress(0)
    before, after = old.waypoints[:count], new.waypoints[:count]
    same = len(before) == len(after) and all(
        max(one.ground_distance_m(other), abs(one.up_m - other.up_m)) < _SAME_PLACE_M
        for one, other in zip(before, after, strict=True)
    )
    return progress if same else RouteProgress(0)
