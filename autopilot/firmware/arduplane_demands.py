"""Shapes airspeed and height demands for ArduPlane's energy controller, which differentiates both."""

import math

from autopilot.fallback import HEIGHT_DEMAND_LAG_S
from autopilot.filters import lag, within

RAMP_SHARE = 0.75  # each command restarts the ramp's timer, which loses a quarter of the time

_LONGEST_GAP_S = 1.0  # after a longer one, the next demand is the first of a new series
_RAMP_TRAILS_S = 0.5
_LEAST_RAMP_MPS2 = 0.2  # the firmware adds whole cm/s ten times a second, so a slower ramp would stand still
_AT_ONCE = 0.0
# A change of only 1 cm/s kicks the throttle by 3 points, so the demand must not follow the noise of the estimates.
_BACKLASH_MPS = 0.05


class AirspeedRamp:
    """A staircase of demands would kick the throttle at each step, so the firmware is asked to ramp between them.

    The ramp trails the demand, so that it does not run out and stop when the next command is a little late.
    """

    def __init__(self) -> None:
        self._sent_s = -math.inf
        self._sent_mps = self._reached_mps = 0.0

    def demand(self, airspeed_mps: float, t_s: float) -> tuple[float, float]:
        """The airspeed to send, and the acceleration with which to reach it."""
        step_s, before_mps, self._sent_s = t_s - self._sent_s, self._sent_mps, t_s
        if not 0 < step_s < _LONGEST_GAP_S:
            self._sent_mps = self._reached_mps = airspeed_mps
            return airspeed_mps, _AT_ONCE
        self._sent_mps = within(before_mps, airspeed_mps - _BACKLASH_MPS, airspeed_mps + _BACKLASH_MPS)
        self._reached_mps += lag(step_s, _RAMP_TRAILS_S) * (before_mps - self._reached_mps)
        wanted_mps2 = abs(self._sent_mps - self._reached_mps) / (_RAMP_TRAILS_S + step_s / 2)
        return self._sent_mps, max(wanted_mps2 / RAMP_SHARE, _LEAST_RAMP_MPS2)


class HeightLeadLag:
    """Cancels the firmware's smoothing of a height demand, and puts the one that guidance expects in its place."""

    def __init__(self) -> None:
        self._sent_s = -math.inf
        self._smoothed_m = 0.0

    def demand_m(self, alt_m: float, t_s: float, firmware_lag_s: float) -> float:
        step_s, self._sent_s = t_s - self._sent_s, t_s
        if not 0 <= step_s < _LONGEST_GAP_S:
            self._smoothed_m = alt_m
        else:
            self._smoothed_m += lag(step_s, HEIGHT_DEMAND_LAG_S) * (alt_m - self._smoothed_m)
        return self._smoothed_m + (alt_m - self._smoothed_m) * firmware_lag_s / HEIGHT_DEMAND_LAG_S
