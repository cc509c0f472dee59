"""The laws that keep an aircraft on its trajectory, in place and in time."""

import math

from autopilot.fallback import REFRESH_S, fallback_circle
from autopilot.state import OwnState, RotorSetpoint, Setpoint, WingSetpoint
from planner import Airframe, Hold, PathState, Position, Trajectory, Wind
from planner.airframe import GRAVITY_MPS2

# Each lead is about the lag of the autopilot's loop that it feeds.
_BANK_LEAD_S = 0.6
_SPEED_LEAD_S = 1.5
_HEIGHT_LEAD_S = 4.5

_CROSS_GAIN_PER_S2 = 0.36
_CROSS_RATE_GAIN_PER_S = 1.08
_ALONG_GAIN_PER_S = 0.2
_SPEED_GAIN = 0.5
_ALONG_INTEGRAL_PER_S2 = 0.01
_HEIGHT_GAIN = 1.0
_CLIMB_GAIN_S = 2.5
_MOST_HEIGHT_CORRECTION_M = 8.0
_MOST_CORRECTION_MPS = 4.0
_MOST_INTEGRAL_MPS = 2.0
_TURN_TRIM_PER_M_S = 0.003
_MOST_TURN_TRIM = 0.3
_REAL_TURN_MPS2 = 2.0
_MOST_LEARNED_FROM_M = 5.0


def reference_time_s(trajectory: Trajectory, t_s: float, place: Position) -> float:
    """The moment of the plan to compare with: now, or in a loiter, which has no timetable, the nearest."""
    if t_s >= trajectory.hold_from_s and trajectory.hold != Hold.HOVER:
        return trajectory.loiter_time_s(place.east_m, place.north_m)
    return t_s


def _along_and_right_m(reference: PathState, place: Position) -> tuple[float, float]:
    east_m, north_m = place.east_m - reference.east_m, place.north_m - reference.north_m
    sin, cos = math.sin(reference.course_rad), math.cos(reference.course_rad)
    return east_m * sin + north_m * cos, east_m * cos - north_m * sin


def _clamp(value: float, limit: float) -> float:
    return -limit if value < -limit else limit if value > limit else value


class Guidance:
    def __init__(self, airframe: Airframe) -> None:
        self._airframe = airframe
        self._integral_mps = self._turn_trim = 0.0
        self._last_s = -math.inf
        self._fallback: tuple[Trajectory, float, tuple[Position, float]] | None = None

    def setpoint(self, trajectory: Trajectory, t_s: float, state: OwnState) -> Setpoint:
        if self._airframe.hovers:
            return _rotor_setpoint(trajectory.state_at(t_s))
        place, wind = state.position, state.wind or trajectory.wind
        timed_s = reference_time_s(trajectory, t_s, place)
        timed = trajectory.state_at(timed_s)
        ahead_m, _ = _along_and_right_m(timed, place)
        # Steer for the part of the path that the aircraft is beside, even when it is early or late.
        beside_s = timed_s + _clamp(ahead_m / max(timed.ground_speed_mps, 1.0), 3.0)

        step_s, self._last_s = min(t_s - self._last_s, 1.0), t_s
        if timed_s == t_s:
            self._integral_mps = _clamp(
                self._integral_mps - _ALONG_INTEGRAL_PER_S2 * ahead_m * step_s, _MOST_INTEGRAL_MPS
            )
            airspeed_mps = self._airspeed_mps(trajectory, t_s, timed, state, wind, ahead_m)
        else:
            airspeed_mps = timed.airspeed_mps
        low_m = _HEIGHT_GAIN * (timed.up_m - place.up_m) + _CLIMB_GAIN_S * (timed.climb_mps - state.up_mps)
        up_m = trajectory.state_at(timed_s + _HEIGHT_LEAD_S).up_m + _clamp(low_m, _MOST_HEIGHT_CORRECTION_M)
        if self._fallback is None or self._fallback[0] is not trajectory or t_s >= self._fallback[1]:
            self._fallback = (trajectory, t_s + REFRESH_S, fallback_circle(trajectory, t_s))
        return WingSetpoint(
            self._bank_rad(trajectory, beside_s, state, wind, step_s), airspeed_mps, up_m, *self._fallback[2]
        )

    def _bank_rad(self, trajectory: Trajectory, beside_s: float, state: OwnState, wind: Wind, step_s: float) -> float:
        beside = trajectory.state_at(beside_s)
        _, right_m = _along_and_right_m(beside, state.position)
        speed_mps = math.hypot(state.east_mps, state.north_mps)
        course_rad = math.atan2(state.east_mps, state.north_mps)
        drift_mps = speed_mps * math.sin(_clamp(math.remainder(course_rad - beside.course_rad, math.tau), math.pi / 2))
        # Averaged over a short stretch, so that an arc briefer than one tick still gets its due.
        turn_rad = trajectory.state_at(beside_s + _BANK_LEAD_S + 0.2).course_rad
        turn_rad -= trajectory.state_at(beside_s + _BANK_LEAD_S - 0.2).course_rad
        in_loiter = beside_s + _BANK_LEAD_S >= trajectory.hold_from_s + 0.2
        planned_mps = beside.airspeed_mps if in_loiter else beside.ground_speed_mps
        accel_mps2 = speed_mps**2 * turn_rad / (0.4 * max(planned_mps, 1.0))
        if abs(accel_mps2) > _REAL_TURN_MPS2:  # a badly tuned airframe slips, and turns less than its bank promises
            wide_m = _clamp(-right_m if accel_mps2 > 0 else right_m, _MOST_LEARNED_FROM_M)
            self._turn_trim = _clamp(self._turn_trim + _TURN_TRIM_PER_M_S * wide_m * step_s, _MOST_TURN_TRIM)
        accel_mps2 *= 1 + self._turn_trim
        # However far off, it closes on the path at no more than 45 degrees.
        accel_mps2 -= _clamp(_CROSS_GAIN_PER_S2 * right_m, 0.7 * _CROSS_RATE_GAIN_PER_S * speed_mps)
        accel_mps2 -= _CROSS_RATE_GAIN_PER_S * drift_mps
        crab_rad = course_rad - math.atan2(state.east_mps - wind.east_mps, state.north_mps - wind.north_mps)
        bank_rad = math.atan(accel_mps2 / (GRAVITY_MPS2 * max(math.cos(crab_rad), 0.5)))
        return _clamp(bank_rad, self._airframe.max_bank_rad)

    def _airspeed_mps(
        self, trajectory: Trajectory, t_s: float, timed: PathState, state: OwnState, wind: Wind, ahead_m: float
    ) -> float:
        slow_mps = timed.ground_speed_mps - math.hypot(state.east_mps, state.north_mps)
        correction_mps = _clamp(_SPEED_GAIN * slow_mps - _ALONG_GAIN_PER_S * ahead_m, _MOST_CORRECTION_MPS)
        soon = trajectory.state_at(t_s + _SPEED_LEAD_S)
        ground_mps = max(0.0, soon.ground_speed_mps + correction_mps + self._integral_mps)
        airspeed_mps = math.hypot(
            ground_mps * math.sin(soon.course_rad) - wind.east_mps,
            ground_mps * math.cos(soon.course_rad) - wind.north_mps,
        )
        return min(max(airspeed_mps, self._airframe.min_airspeed_mps), self._airframe.max_airspeed_mps)


def _rotor_setpoint(state: PathState) -> RotorSetpoint:
    sin, cos = math.sin(state.course_rad), math.cos(state.course_rad)
    onward_mps2, right_mps2 = state.accel_mps2, state.ground_speed_mps**2 * state.curvature_per_m
    return RotorSetpoint(
        Position(state.east_m, state.north_m, state.up_m),
        (state.ground_speed_mps * sin, state.ground_speed_mps * cos, state.climb_mps),
        (onward_mps2 * sin + right_mps2 * cos, onward_mps2 * cos - right_mps2 * sin, 0.0),
    )
