"""The field's events, and the other things that happen at set times, done to a fleet of processes."""

import heapq
import itertools
import math
from collections.abc import Callable
from functools import partial

from msgspec.structs import replace

from radio.messages import Order
from sim.intruders import REPORT_EVERY_S, Intruders
from sim.processes.fleet import Fleet
from uav_agent.field.schema import FieldEvent, GustEvent, LeaveEvent, PilotEvent, RebootEvent, TaskEvent

_RESUMES_WITHIN_S = 15.0


class Script:
    """`epoch_s` is the UTC of time 0."""

    def __init__(self, fleet: Fleet, epoch_s: float, intruders: Intruders) -> None:
        self._fleet, self._epoch_s, self._intruders = fleet, epoch_s, intruders
        self._agenda: list[tuple[float, int, Callable[[], None]]] = []
        self._order = itertools.count()
        self._lasts_until_s: dict[tuple[type, int], float] = {}
        self._left: set[int] = set()
        for uav in fleet.field.uav:
            self._at(uav.joins_at_s, partial(self._join, uav.id))
        for event in fleet.field.event:
            self._at(event.at_s, partial(self._begin, event))
        self._show_traffic(0.0)

    def run_due(self) -> None:
        while self._agenda and self._epoch_s + self._agenda[0][0] <= self._fleet.pace.t_s + 1e-3:
            heapq.heappop(self._agenda)[2]()

    def _at(self, t_s: float, action: Callable[[], None]) -> None:
        heapq.heappush(self._agenda, (t_s, next(self._order), action))

    def _join(self, uav_id: int) -> None:
        fleet = self._fleet
        if uav_id not in fleet.present and uav_id not in self._left:
            fleet.present.add(uav_id)
            fleet.vehicles[uav_id].launch()
        if fleet.field.staged:
            fleet.radio_network.tasker.issue(fleet.pace.t_s, uav_id, Order.GO)

    def _show_traffic(self, t_s: float) -> None:
        for uav_id in sorted(self._fleet.present):
            for report in self._intruders.reports(t_s):
                self._fleet.vehicles[uav_id].show_traffic(report)
        self._at(t_s + REPORT_EVERY_S, partial(self._show_traffic, t_s + REPORT_EVERY_S))

    def _begin(self, event: FieldEvent) -> None:
        fleet, now_s = self._fleet, self._fleet.pace.t_s
        vehicle, daemon = fleet.vehicles[event.uav], fleet.daemons[event.uav]
        if event.uav in self._left:
            return
        match event:
            case TaskEvent():
                fleet.radio_network.tasker.issue(
                    now_s, event.uav, Order.to_fly(event.patrol), (*event.route, event.goal)
                )
            case GustEvent():
                fleet.air[event.uav].gust(event, now_s)
            case PilotEvent():
                vehicle.pilot(math.radians(event.heading_deg))
                self._at_end_of(event, lambda: vehicle.pilot(None))
            case RebootEvent():
                # The new process starts at once, but is cut off from both links until the time is up.
                daemon.kill()
                vehicle.exchange()
                vehicle.line.cut, vehicle.line.heard = True, False
                daemon.start()
                self._at_end_of(event, partial(self._reconnect, event.uav))
            case LeaveEvent():
                daemon.kill()
                self._left.add(event.uav)
                fleet.present.discard(event.uav)
                fleet.radio_network.tasker.cancel(event.uav)
            case _:
                fleet.radio_network.channel.apply(replace(event, at_s=now_s))

    def _reconnect(self, uav_id: int) -> None:
        self._fleet.vehicles[uav_id].line.cut = False
        self._at(self._fleet.pace.t_s - self._epoch_s + _RESUMES_WITHIN_S, partial(self._see_that_it_resumes, uav_id))

    def _see_that_it_resumes(self, uav_id: int) -> None:
        """A restarted daemon does not always take the aircraft again by itself, and never on PX4."""
        vehicle = self._fleet.vehicles[uav_id]
        if uav_id not in self._fleet.present or vehicle.line.cut or vehicle.steered:
            return
        if vehicle.line.heard:
            vehicle.hand_over_again()
        self._reconnect(uav_id)

    def _at_end_of(self, event: PilotEvent | RebootEvent, undo: Callable[[], None]) -> None:
        """Where two of a kind overlap, the one that ends later is what counts."""
        key, end_s = (type(event), event.uav), event.at_s + event.for_s
        self._lasts_until_s[key] = max(end_s, self._lasts_until_s.get(key, 0.0))
        self._at(end_s, lambda: undo() if end_s == self._lasts_until_s[key] else None)
