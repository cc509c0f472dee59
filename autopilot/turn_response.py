"""How much of the turn that its bank promises an airframe really makes. One that slips makes less."""

import math

from autopilot.filters import clamp, lag, within
from planner.airframe import GRAVITY_MPS2

_ROLL_LAG_S = 0.55
_SMOOTHING_S = 0.5
_MOST_CRAB_RAD = math.pi / 3
_REAL_TURN_MPS2 = 1.5  # below this, gusts and a trim error would outweigh the turn

# Evidence is the squared acceleration times its duration. One second at 30 degrees of bank gives 32.
_FIRST_EVIDENCE = 25.0
_MOST_EVIDENCE = 600.0
_FIRST_SHARE = 0.9  # between a coordinated turn and the 0.75 of ArduPlane's stock simulated airframe
_LEAST_SHARE = 0.65
_MOST_SHARE = 1.15


class TurnResponse:
    """A recursive least-squares fit of the measured sideways acceleration to that of a coordinated turn.

    It never sees the tracking error, so unlike an integrator it takes no phase margin from the cross-track loop.
    """

    def __init__(self) -> None:
        self.share = _FIRST_SHARE
        self._evidence = _FIRST_EVIDENCE
        self._asked_mps2 = self._rolled_mps2 = self._promised_mps2 = self._measured_mps2 = 0.0
        self._course_rad = 0.0

    def bank_rad(self, accel_mps2: float, crab_rad: float, limit_rad: float) -> float:
        """The bank for this acceleration to the right of the track. It is taken to be flown until the next call."""
        level_mps2 = GRAVITY_MPS2 * math.cos(clamp(crab_rad, _MOST_CRAB_RAD))
        bank_rad = clamp(math.atan(accel_mps2 / (self.share * level_mps2)), limit_rad)
        self._asked_mps2 = level_mps2 * math.tan(bank_rad)
        return bank_rad

    def observe(self, course_rad: float, speed_mps: float, step_s: float) -> None:
        """A step of 0 starts afresh, and keeps what has been learned."""
        turned_rad, self._course_rad = math.remainder(course_rad - self._course_rad, math.tau), course_rad
        if step_s == 0:
            self._rolled_mps2 = self._promised_mps2 = self._measured_mps2 = 0.0
            return
        smoothing = lag(step_s, _SMOOTHING_S)
        self._rolled_mps2 += lag(step_s, _ROLL_LAG_S) * (self._asked_mps2 - self._rolled_mps2)
        self._promised_mps2 += smoothing * (self._rolled_mps2 - self._promised_mps2)
        self._measured_mps2 += smoothing * (speed_mps * turned_rad / step_s - self._measured_mps2)
        if abs(self._promised_mps2) > _REAL_TURN_MPS2:
            evidence = self._promised_mps2**2 * step_s
            self._evidence = min(self._evidence + evidence, _MOST_EVIDENCE)
            share = self.share + (self._measured_mps2 / self._promised_mps2 - self.share) * evidence / self._evidence
            self.share = within(share, _LEAST_SHARE, _MOST_SHARE)
