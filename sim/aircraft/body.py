"""What both kinds of aircraft share: a true position, an erring estimate of it, and the height loop."""

import math

from planner import Position
from uav_agent.field.schema import Uav


def clamp(value: float, limit: float) -> float:
    return -limit if value < -limit else limit if value > limit else value


def lag(dt_s: float, time_constant_s: float) -> float:
    """The share of its error that a first-order lag closes in one step."""
    return -math.expm1(-dt_s / time_constant_s)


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
