"""What an aircraft can do, and the share of it that a plan may use."""

import math

from msgspec import Struct

GRAVITY_MPS2 = 9.81

# A plan uses only part of each limit. Guidance needs the rest to correct for gusts and its own errors.
_BANK_SHARE = 0.6
_LEAN_SHARE = 0.35
_MAX_HOVER_ACCEL_MPS2 = 1.5
_CLIMB_SHARE = 0.6
_SPEED_SHARE = 0.5
_MOST_SENDABLE_ACCEL_MPS2 = 15.9
_ESCAPE_SHARE = 0.85
_ESCAPE_LEAN_SHARE = 0.6


class Airframe(Struct, frozen=True):
    """The limits of one aircraft. A multirotor `hovers`; its `max_bank_rad` is its greatest lean."""

    min_airspeed_mps: float
    cruise_airspeed_mps: float
    max_airspeed_mps: float
    max_bank_rad: float
    max_climb_mps: float
    hovers: bool = False

    @property
    def max_accel_mps2(self) -> float:
        return GRAVITY_MPS2 * math.tan(self.max_bank_rad)

    @property
    def planned_accel_mps2(self) -> float:
        if self.hovers:
            return min(_LEAN_SHARE * self.max_accel_mps2, _MAX_HOVER_ACCEL_MPS2)
        return _BANK_SHARE * self.max_accel_mps2

    @property
    def planned_climb_mps(self) -> float:
        return _CLIMB_SHARE * self.max_climb_mps

    @property
    def escape_accel_mps2(self) -> float:
        share = _ESCAPE_LEAN_SHARE if self.hovers else _ESCAPE_SHARE
        return max(self.planned_accel_mps2, min(share * self.max_accel_mps2, _MOST_SENDABLE_ACCEL_MPS2))

    @property
    def escape_climb_mps(self) -> float:
        return _ESCAPE_SHARE * self.max_climb_mps

    @property
    def planned_airspeeds_mps(self) -> tuple[float, float]:
        cruise = self.cruise_airspeed_mps
        return (
            cruise - _SPEED_SHARE * (cruise - self.min_airspeed_mps),
            cruise + _SPEED_SHARE * (self.max_airspeed_mps - cruise),
        )
