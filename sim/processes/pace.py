"""The exercise's clock, which is held to the wall clock and to the clocks of real firmware."""

import math
import select
import time
from collections.abc import Mapping

from sim.processes.errors import ExerciseFailed
from sim.processes.vehicle import Vehicle

STEP_S = 0.05
_MOST_APART_S = 0.2  # much more, and the agents would report that their clocks differ
_MOST_DEBT_S = 0.1  # lost time beyond this is not made up: a rush would outrun the daemons
_SILENCE_S = 20.0


class Pace:
    """`t_s` is UTC."""

    def __init__(self, t_s: float, speedup: float, vehicles: Mapping[int, Vehicle]) -> None:
        self.t_s = t_s
        self._speedup, self._vehicles = speedup, vehicles
        self._due_s = time.monotonic()

    def advance(self, *, hurry: bool = True) -> None:
        """Carries MAVLink until the next step is due.

        While a daemon is late, it slows to real time: speeding up must not cost an agent its setpoints.
        """
        hurry = hurry and not any(vehicle.agent_late for vehicle in self._vehicles.values())
        rate = self._speedup if hurry else min(self._speedup, 1.0)
        began_s = time.monotonic()
        self._due_s = max(self._due_s, began_s - _MOST_DEBT_S / self._speedup) + STEP_S / rate
        self.exchange()
        heard_s, least_lead_s = began_s, math.inf
        while True:
            now_s = time.monotonic()
            lead_s, slowest_id = self._lead()
            if lead_s < least_lead_s:  # an autopilot that was slow to boot may need long to catch up, but is not silent
                heard_s, least_lead_s = now_s, lead_s
            if lead_s < -_MOST_APART_S:
                self._due_s = now_s
            if lead_s <= _MOST_APART_S and now_s >= self._due_s:
                break
            if now_s - max(heard_s, self._due_s) > _SILENCE_S:
                raise ExerciseFailed(f"the autopilot of uav {slowest_id} has been silent for {_SILENCE_S:.0f} s")
            waiting = [number for vehicle in self._vehicles.values() for number in vehicle.filenos]
            select.select(waiting, [], [], max(self._due_s - now_s, 0) or STEP_S)
            self.exchange()
        self.t_s += STEP_S

    def exchange(self) -> None:
        for vehicle in self._vehicles.values():
            vehicle.exchange()

    def _lead(self) -> tuple[float, int]:
        """Over the slowest autopilot with a clock of its own, and whose that is."""
        clocks = {uav_id: vehicle.own_time_s for uav_id, vehicle in self._vehicles.items()}
        return max(((self.t_s - own_s, uav_id) for uav_id, own_s in clocks.items() if own_s), default=(0.0, 0))
