"""How simulated autopilots fly from one waypoint to the next. Vectors are complex numbers: east + 1j * north."""

import cmath
import math
from typing import NamedTuple

from autopilot.state import OwnState, RotorSetpoint
from planner.airframe import GRAVITY_MPS2
from planner.geometry import Position

_MEAN_ACCEL_SHARE = 0.6  # of a multirotor's limit, which its jerk-limited ramps reach only in their middle
_SHORT_LEG_SHARE = 0.56  # the top speed of a short leg, over the cube root of the jerk times its length squared
_CORNER_MPS = 2.5
_CREEP_MPS = 0.3


def _flat(place: Position) -> complex:
    return complex(place.east_m, place.north_m)


def _corner_rad(start: Position, end: Position, following: Position | None) -> float:
    if following is None:
        return math.pi
    return abs(cmath.phase((_flat(following) - _flat(end)) * (_flat(end) - _flat(start)).conjugate()))


class WingLeg:
    """It chases a point on the line that is `look_ahead_s` of flight away, and turns early for the corner."""

    def __init__(self, start: Position, end: Position, following: Position | None, look_ahead_s: float) -> None:
        self.end = end
        self._start = start
        self._look_ahead_s = look_ahead_s
        self._corner_share = min(_corner_rad(start, end, following) / (math.pi / 2), 1.0)

    def bank_rad(self, state: OwnState) -> float:
        velocity, line = complex(state.east_mps, state.north_mps), _flat(self.end) - _flat(self._start)
        along = cmath.rect(1.0, cmath.phase(line))
        left_m = ((_flat(state.position) - _flat(self._start)) / along).imag
        reach_m = max(self._look_ahead_s * abs(velocity), 1.0)
        towards = along * cmath.rect(1.0, -math.asin(max(-0.7, min(left_m / reach_m, 0.7))))
        right_rad = max(-math.pi / 2, min(cmath.phase(velocity / towards), math.pi / 2))
        return math.atan(2.25 * abs(velocity) ** 2 / reach_m * math.sin(right_rad) / GRAVITY_MPS2)

    def up_m(self, state: OwnState) -> float:
        return self._start.up_m + max(0.0, min(self._share(state), 1.0)) * (self.end.up_m - self._start.up_m)

    def is_over(self, state: OwnState, accept_m: float) -> bool:
        early_m = self._corner_share * min(accept_m, self._look_ahead_s * math.hypot(state.east_mps, state.north_mps))
        return state.position.ground_distance_m(self.end) <= early_m or self._share(state) >= 1

    def _share(self, state: OwnState) -> float:
        line = _flat(self.end) - _flat(self._start)
        return ((_flat(state.position) - _flat(self._start)) / line).real if line else 1.0


class RotorLimits(NamedTuple):
    cruise_mps: float
    climb_mps: float
    sink_mps: float
    accel_mps2: float
    jerk_mps3: float


class RotorLeg:
    """A setpoint that moves along the line, slows for the corner at its end, and then waits there."""

    def __init__(self, start: Position, end: Position, speed_mps: float, limits: RotorLimits) -> None:
        self.end, self.speed_mps = end, speed_mps
        self.wait_s = 0.0
        self._start = start
        self._vector_m = (end.east_m - start.east_m, end.north_m - start.north_m, end.up_m - start.up_m)
        self._length_m = max(math.hypot(*self._vector_m), 1e-3)
        cruise_mps, climb_mps, sink_mps, accel_mps2, jerk_mps3 = limits
        steepness = max(abs(self._vector_m[2]) / self._length_m, 1e-6)
        self._most_mps = min(cruise_mps, (climb_mps if self._vector_m[2] > 0 else sink_mps) / steepness)
        self._most_mps = min(
            self._most_mps, max(speed_mps, _SHORT_LEG_SHARE * (jerk_mps3 * self._length_m**2) ** (1 / 3))
        )
        self._accel_mps2 = _MEAN_ACCEL_SHARE * accel_mps2
        self._flown_m = self._end_mps = 0.0

    def flow_into(self, following: Position | None) -> None:
        straightness = max(0.0, math.cos(_corner_rad(self._start, self.end, following)))
        self._end_mps = max(_CORNER_MPS, straightness**4 * self._most_mps) if following else 0.0

    @property
    def is_over(self) -> bool:
        return self._flown_m >= self._length_m and self.wait_s <= 0

    def step(self, dt_s: float) -> RotorSetpoint:
        left_m = self._length_m - self._flown_m
        if left_m > 0:
            braking_mps = math.sqrt(max(self._end_mps, _CREEP_MPS) ** 2 + 2 * self._accel_mps2 * left_m)
            change_mps = min(self._most_mps, braking_mps) - self.speed_mps
            self.speed_mps += max(-2 * self._accel_mps2 * dt_s, min(change_mps, self._accel_mps2 * dt_s))
            self._flown_m = min(self._flown_m + self.speed_mps * dt_s, self._length_m)
        else:
            self.speed_mps, self.wait_s = 0.0, self.wait_s - dt_s
        east_m, north_m, up_m = (part_m * self._flown_m / self._length_m for part_m in self._vector_m)
        east_mps, north_mps, up_mps = (part_m * self.speed_mps / self._length_m for part_m in self._vector_m)
        place = Position(self._start.east_m + east_m, self._start.north_m + north_m, self._start.up_m + up_m)
        return RotorSetpoint(place, (east_mps, north_mps, up_mps), (0.0, 0.0, 0.0))
