"""What a field's scripted events mean. The simulated world and a fleet of processes each supply the means."""

import math
from collections.abc import Callable
from functools import partial
from typing import Protocol

from msgspec.structs import replace

from radio.messages import Order
from radio.tasker import Tasker
from sim.channel import Channel
from uav_agent.field.schema import FieldEvent, GustEvent, LeaveEvent, PilotEvent, RebootEvent, TaskEvent
from uav_agent.field.sent_mission import SentMission


class ScriptedFleet(Protocol):
    def at(self, t_s: float, action: Callable[[], None]) -> None: ...
    def has(self, uav_id: int) -> bool: ...
    def gust(self, event: GustEvent) -> None: ...
    def pilot(self, uav_id: int, heading_rad: float | None) -> None: ...  # None hands the aircraft back
    def stop_agent(self, uav_id: int) -> None: ...
    def start_agent(self, uav_id: int) -> None: ...
    def leave(self, uav_id: int) -> None: ...


class Script:
    """`epoch_s` is the UTC at which the fleet's clock reads 0."""

    def __init__(self, fleet: ScriptedFleet, channel: Channel, tasker: Tasker, epoch_s: float) -> None:
        self._fleet, self._channel, self._tasker, self._epoch_s = fleet, channel, tasker, epoch_s
        self._lasts_until_s: dict[tuple[type, int], float] = {}

    def begin(self, now_s: float, event: FieldEvent) -> None:
        """Makes it happen now, whatever its `at_s`."""
        fleet, event = self._fleet, replace(event, at_s=now_s)
        self._channel.apply(event)
        match event:
            case TaskEvent() if mission := SentMission.of_event(event):
                self._tasker.issue_task(self._epoch_s + now_s, event.uav, mission.as_task())
            case TaskEvent():
                order, waypoints = Order.to_fly(event.patrol), (*event.route, event.goal)
                self._tasker.issue(self._epoch_s + now_s, event.uav, order, waypoints)
            case GustEvent() if fleet.has(event.uav):
                fleet.gust(event)
            case PilotEvent() if fleet.has(event.uav):
                fleet.pilot(event.uav, math.radians(event.heading_deg))
                self._at_end_of(event, partial(fleet.pilot, event.uav, None))
            case RebootEvent() if fleet.has(event.uav):
                fleet.stop_agent(event.uav)
                self._at_end_of(event, partial(fleet.start_agent, event.uav))
            case LeaveEvent() if fleet.has(event.uav):
                fleet.leave(event.uav)
                self._tasker.cancel(event.uav)

    def _at_end_of(self, event: PilotEvent | RebootEvent, undo: Callable[[], None]) -> None:
        """Where two of a kind overlap, the one that ends later is what counts."""
        key, end_s = (type(event), event.uav), event.at_s + event.for_s
        if end_s > self._lasts_until_s.get(key, -math.inf):
            self._lasts_until_s[key] = end_s
            fleet = self._fleet
            fleet.at(end_s, lambda: undo() if end_s == self._lasts_until_s[key] and fleet.has(event.uav) else None)
