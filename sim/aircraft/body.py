"""What both kinds of aircraft share: a true position, an erring estimate of it, and the lags of their loops."""

import math

from planner import Position
from uav_agent.field.schema import Uav


class SecondOrderLag:
    """A value that follows its target as a damped spring. A tick is too long to integrate it by, so steps are exact."""

    def __init__(self, rad_per_s: float, damping_ratio: float) -> None:
        self.value = self.rate = 0.0
        self._rad_per_s = rad_per_s
        self._damping_ratio = damping_ratio
        self._dt_s = 0.0
        self._matrix = (1.0, 0.0, 0.0, 1.0)  # one step of `_dt_s`, on the error and the rate

    def step(self, dt_s: float, target: float) -> float:
        """Returns the mean value over the step."""
        if dt_s != self._dt_s:
            self._dt_s, self._matrix = dt_s, self._step_matrix(dt_s)
        a, b, c, d = self._matrix
        before, error = self.value, self.value - target
        self.value = target + a * error + b * self.rate
        self.rate = c * error + d * self.rate
        return (before + self.value) / 2

    def _step_matrix(self, dt_s: float) -> tuple[float, float, float, float]:
        decay = self._damping_ratio * self._rad_per_s
        ring = self._rad_per_s * math.sqrt(1 - self._damping_ratio**2)
        kept = math.exp(-decay * dt_s)
        cos, sin = kept * math.cos(ring * dt_s), kept * math.sin(ring * dt_s) / ring
        return cos + decay * sin, sin, -(self._rad_per_s**2) * sin, cos - decay * sin


class Body:
    def __init__(self, uav: Uav) -> None:
        self.limits = uav.limits
        self.east_m, self.north_m, self.up_m = uav.start.east_m, uav.start.north_m, uav.start.up_m
        self.east_mps = self.north_mps = self.up_mps = 0.0
        # The autopilot closes its loops on its own estimate, so its errors become the aircraft's.
        self.error_m = (0.0, 0.0, uav.baro_offset_m)
        self._pilot_heading_rad: float | None = None

    @property
    def position(self) -> Position:
        return Position(self.east_m, self.north_m, self.up_m)

    @property
    def estimate(self) -> Position:
        east_m, north_m, up_m = self.error_m
        return Position(self.east_m + east_m, self.north_m + north_m, self.up_m + up_m)

    @property
    def piloted(self) -> bool:
        return self._pilot_heading_rad is not None
