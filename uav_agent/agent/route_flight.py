"""One flight of a route: its legs or waypoints, the actions at them, and then the place where the aircraft holds."""

from collections.abc import Callable

from msgspec.structs import replace

from planner import Outcome, Position, Query, Zone
from uav_agent.agent.clearance.prefixes import Prefix
from uav_agent.agent.holding_place import turn_radius_m
from uav_agent.agent.leg_follower import LegFollower
from uav_agent.agent.margins import Margins
from uav_agent.agent.numbered_lines import NumberedLines
from uav_agent.agent.parking import parking_place
from uav_agent.agent.payload import Payload
from uav_agent.agent.waypoint_follower import WaypointFollower
from uav_agent.events import Command, Level, Notice, RouteProgress
from uav_agent.field.route import Route
from uav_agent.field.schema import Field, Uav

_WORTH_TELLING_M = 10.0
_AT_WAYPOINT_M = 20.0


class RouteFlight:
    def __init__(self, field: Field, uav: Uav, route: Route, progress: RouteProgress, payload: Payload) -> None:
        self._field = field
        self._uav = uav
        self.route = route
        self._payload = payload
        margins = Margins(field, uav)
        self._margin: Zone = margins.margin
        self._circle_m = 0.0 if uav.limits.hovers else 2 * turn_radius_m(uav.limits, margins.forecast)
        self._follower: LegFollower | WaypointFollower
        if route.has_legs:
            lines = NumberedLines(route, uav.limits.hovers)
            self._follower = LegFollower(lines, uav.limits.hovers, self._margin, progress)
            passed = [lines.waypoint(point) for point in range(self._follower.progress.waypoint)]
        else:
            self._follower = WaypointFollower(field, uav, self._margin, route, progress)
            passed = list(range(self._follower.waypoint))
        self._legs = self._follower if isinstance(self._follower, LegFollower) else None
        payload.take_up(action for index in passed for action in route.detail(index).actions)
        self._told_m = 0.0
        self._hold_at = route.waypoints[self._follower.waypoint]
        self._to_hold: WaypointFollower | None = None  # the way to `_hold_at`, once the route is flown
        self.arrived = False
        if self._follower.finished:
            self._park()
            self._head_for_hold()

    @property
    def waypoint(self) -> int:
        return self._follower.waypoint

    @property
    def goal(self) -> Position:
        return self._hold_at if self._follower.finished else self.route.waypoints[self.waypoint]

    @property
    def target(self) -> Position | None:
        """The one place that plans lead to. None while they follow lines, which no waypoint makes out of date."""
        follower = self._follower
        if follower.finished:
            return self._hold_at
        return None if self._legs else self.route.waypoints[follower.waypoint]

    @property
    def progress(self) -> RouteProgress:
        return self._follower.progress

    @property
    def finished(self) -> bool:
        """Whether every waypoint has been passed."""
        return self._follower.finished

    @property
    def legs(self) -> LegFollower | None:
        """None unless there are lines left to fly."""
        return self._legs if self._legs and not self._legs.finished else None

    def advance(self, now_s: float, place: Position) -> list[Command]:
        """Passes what has been reached, and carries out its actions."""
        if self._follower.finished:
            return self._arrive() if self._to_hold and self._to_hold.advance(now_s, place) else []
        legs = self._legs
        passed = self._follower.advance(now_s, place)
        if not passed and legs is None:
            return self._payload.resume()
        commands: list[Command] = []
        on_line = not self.finished and (legs is None or legs.on_line)
        for index in passed:
            if actions := self.route.detail(index).actions:
                in_place = legs is None or self._is_at(index, place)
                commands += self._payload.carry_out(actions, on_line=on_line, in_place=in_place)
        commands += self._payload.resume() if on_line else self._payload.pause()
        if legs and legs.skipped_m - self._told_m >= _WORTH_TELLING_M:
            text = f"Left out {legs.skipped_m - self._told_m:.0f} m of line: no room there"
            commands.append(Notice(Level.WARNING, "line-cut-short", text))
            self._told_m = legs.skipped_m
        if not self.finished:
            return commands
        self._hold_at = self.route.waypoints[self.waypoint]
        if legs and not self._is_at(self.waypoint, place):
            self._head_for_hold()  # the last line was cut short, and any way to its end will do
            return commands
        return commands + self._arrive()

    def interrupt(self) -> list[Command]:
        """The plan is no longer being flown. The route is taken up again at the point reached."""
        self._follower.interrupt()
        if self.arrived:
            self._head_for_hold()
        return self._payload.pause()

    def on_diversion(self) -> None:
        """An aircraft that is only early or late on its line flies on along it."""
        if (legs := self.legs) and not legs.on_line:
            legs.interrupt()

    def shape(self, query: Query) -> Query:
        """The query for this route, from the one for a plain flight to `goal`."""
        if self.finished:
            return query
        if isinstance(self._follower, LegFollower):
            return replace(query, along=self._follower.ahead(query.lead_in))
        return self._follower.shape(query)

    def is_served_by(self, query: Query) -> bool:
        """Whether this query was made for what is to be flown now."""
        legs = self.legs
        return legs.asked_for(query.along) if legs else query.along is None and query.goal == self.goal

    def adopt(self, query: Query, outcome: Outcome) -> None:
        if legs := self.legs:
            legs.adopt(query.along, outcome.spans)

    def bookmark(self) -> Callable[[float, Prefix], None]:
        """A way back to the plan just adopted, for when it is flown only in part, or its successor is not cleared."""
        if (legs := self.legs) is None:
            return lambda _now_s, _prefix: None
        spans = list(legs.spans)
        return lambda now_s, prefix: legs.go_back(now_s, spans, prefix.trajectory, prefix.until_s)

    def _is_at(self, index: int, place: Position) -> bool:
        """A wing's wait may end anywhere on its circle."""
        detail = self.route.detail(index)
        within_m = _AT_WAYPOINT_M + (detail.accept_m or 0.0) + (self._circle_m if detail.wait_s else 0.0)
        return place.ground_distance_m(self.route.waypoints[index]) <= within_m

    def _head_for_hold(self) -> None:
        self.arrived = False
        self._to_hold = WaypointFollower(self._field, self._uav, self._margin, Route((self.goal,)), RouteProgress(0))

    def _arrive(self) -> list[Command]:
        self.arrived, self._to_hold = True, None
        return [Notice(Level.INFO, "arrived", "Arrived: holding"), *self._park()]

    def _park(self) -> list[Command]:
        """Moves the hold off other aircraft's lines."""
        last = self.route.waypoints[self.waypoint]
        if not self.route.has_legs or self._hold_at != last:
            return []
        self._hold_at = parking_place(self._field, self._uav, last)
        if self._hold_at == last:
            return []
        return [Notice(Level.INFO, "parking", "Moving clear of the other aircraft's lines")]
