"""Places, zones and wind. Everything is in metres east, north and up from the field's origin.

A course is in radians clockwise from north, so a positive turn, curvature or bank is to the right.
"""

import math
from typing import Self

from msgspec import Struct


class Position(Struct, frozen=True, forbid_unknown_fields=True):
    east_m: float
    north_m: float
    up_m: float

    def ground_distance_m(self, other: "Position") -> float:
        return math.hypot(self.east_m - other.east_m, self.north_m - other.north_m)


class Zone(Struct, frozen=True, forbid_unknown_fields=True):
    """The upright cylinder around an aircraft that no other aircraft's zone may enter."""

    radius_m: float
    half_height_m: float

    def __add__(self, other: "Zone") -> "Zone":
        return Zone(self.radius_m + other.radius_m, self.half_height_m + other.half_height_m)


class Wind(Struct, frozen=True):
    """The air's velocity over the ground: where it blows to, not where it comes from."""

    east_mps: float = 0.0
    north_mps: float = 0.0

    @classmethod
    def blowing_from(cls, from_deg: float, speed_mps: float) -> Self:
        return cls(-speed_mps * math.sin(math.radians(from_deg)), -speed_mps * math.cos(math.radians(from_deg)))

    @property
    def speed_mps(self) -> float:
        return math.hypot(self.east_mps, self.north_mps)


CALM = Wind()


def wrap_rad(angle_rad: float) -> float:
    """The same direction, between -pi and pi."""
    return math.remainder(angle_rad, math.tau)
