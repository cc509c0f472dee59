"""The field's events, and the other things that happen at set times, done to a fleet of processes."""

import heapq
import itertools
from collections.abc import Callable
from functools import partial

from radio.messages import Order
from sim.intruders import REPORT_EVERY_S, Intruders
from sim.processes.fleet import Fleet
from sim.script import Script
from uav_agent.field.schema import GustEvent

_RESUMES_WITHIN_S = 15.0


class Agenda:
    """Its times are UTC. `epoch_s` is the UTC of the field's time 0."""

    def __init__(self, fleet: Fleet, epoch_s: float, intruders: Intruders) -> None:
        self._fleet, self._epoch_s, self._intruders = fleet, epoch_s, intruders
        self._agenda: list[tuple[float, int, Callable[[], None]]] = []
        self._order = itertools.count()
        self._left: set[int] = set()
        for uav in fleet.field.uav:
            self.at(epoch_s + uav.joins_at_s, partial(self._join, uav.id))
        script = Script(self, fleet.radio_network.channel, fleet.radio_network.tasker, 0.0)
        for event in fleet.field.event:
            self.at(epoch_s + event.at_s, partial(script.begin, epoch_s + event.at_s, event))
        self._show_traffic(0.0)

    def run_due(self) -> None:
        while self._agenda and self._agenda[0][0] <= self._fleet.pace.t_s + 1e-3:
            heapq.heappop(self._agenda)[2]()

    def at(self, t_s: float, action: Callable[[], None]) -> None:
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
        self.at(self._epoch_s + t_s + REPORT_EVERY_S, partial(self._show_traffic, t_s + REPORT_EVERY_S))

    def has(self, uav_id: int) -> bool:
        return uav_id not in self._left

    def gust(self, event: GustEvent) -> None:
        self._fleet.air[event.uav].gust(event, event.at_s)

    def pilot(self, uav_id: int, heading_rad: float | None) -> None:
        self._fleet.vehicles[uav_id].pilot(heading_rad)

    def stop_agent(self, uav_id: int) -> None:
        """The new process starts at once, but is cut off from both links until `start_agent`."""
        vehicle, daemon = self._fleet.vehicles[uav_id], self._fleet.daemons[uav_id]
        daemon.kill()
        vehicle.exchange()
        vehicle.line.cut, vehicle.line.heard = True, False
        daemon.start()

    def start_agent(self, uav_id: int) -> None:
        self._fleet.vehicles[uav_id].line.cut = False
        self.at(self._fleet.pace.t_s + _RESUMES_WITHIN_S, partial(self._see_that_it_resumes, uav_id))

    def leave(self, uav_id: int) -> None:
        self._fleet.daemons[uav_id].kill()
        self._left.add(uav_id)
        self._fleet.present.discard(uav_id)

    def _see_that_it_resumes(self, uav_id: int) -> None:
        """A restarted daemon does not always take the aircraft again by itself, and never on PX4."""
        vehicle = self._fleet.vehicles[uav_id]
        if uav_id not in self._fleet.present or vehicle.line.cut or vehicle.steered:
            return
        if vehicle.line.heard:
            vehicle.hand_over_again()
        self.start_agent(uav_id)
