"""The laws that keep an aircraft on its trajectory, in place and in time."""

import math

from autopilot.fallback import REFRESH_S, fallback_circle, height_demand_m
from autopilot.state import OwnState, RotorSetpoint, Setpoint, WingSetpoint
from autopilot.turn_response import TurnResponse, lag_share
from planner import Airframe, Hold, PathState, Position, Trajectory, Wind

# Each lead is about the lag of the loop that it feeds.
_BANK_LEAD_S = 0.6
_SPEED_LEAD_S = 2.0

_CROSS_GAIN_PER_S2 = 0.2
_CROSS_RATE_GAIN_PER_S = 0.75
_TURN_WINDOW_S = 1.0

_ALONG_GAIN_PER_S = 0.18
_ALONG_INTEGRAL_PER_S2 = 0.005
_SPEED_GAIN = 0.5
_SPEED_ERROR_LAG_S = 2.0
_AIRSPEED_LAG_S = 1.0
_MOST_CORRECTION_MPS = 4.0
_MOST_INTEGRAL_MPS = 2.0
_MOST_AIRSPEED_RATE_MPS2 = 1.0

_SUNK_GAIN = 1.0
_SUNK_MEMORY_S = 6.0
_SINK_LAG_S = 0.5
_MOST_HEIGHT_CORRECTION_M = 1.5  # it stays in the autopilot's demand for ever if the agent dies

_RESTART_AFTER_S = 3.0  # after such a gap somebody else has been flying, and the filters' contents mean nothing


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
        self._turns = TurnResponse()
        self._integral_mps = self._slow_mps = self._sinking_mps = self._sunk_m = 0.0
        self._airspeed_mps = airframe.cruise_airspeed_mps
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

        step_s, self._last_s = t_s - self._last_s, t_s
        if not 0 <= step_s <= _RESTART_AFTER_S:
            step_s = self._slow_mps = self._sinking_mps = self._sunk_m = 0.0
            self._airspeed_mps = self._flyable_mps(
                math.hypot(state.east_mps - wind.east_mps, state.north_mps - wind.north_mps)
            )
        if timed_s == t_s:
            soon = trajectory.state_at(t_s + _SPEED_LEAD_S)
            wanted_mps = _airspeed_for_mps(soon, self._catch_up_mps(timed, state, ahead_m, step_s), wind)
        else:
            wanted_mps = timed.airspeed_mps
        # The autopilot turns the rate of change of this demand straight into throttle, so it must never jump.
        change_mps = lag_share(step_s, _AIRSPEED_LAG_S) * (self._flyable_mps(wanted_mps) - self._airspeed_mps)
        self._airspeed_mps += _clamp(change_mps, _MOST_AIRSPEED_RATE_MPS2 * step_s)

        up_m = height_demand_m(trajectory, t_s) + self._height_correction_m(timed.climb_mps - state.up_mps, step_s)
        if self._fallback is None or self._fallback[0] is not trajectory or t_s >= self._fallback[1]:
            self._fallback = (trajectory, t_s + REFRESH_S, fallback_circle(trajectory, t_s))
        bank_rad = self._bank_rad(trajectory, beside_s, state, wind, step_s)
        return WingSetpoint(bank_rad, self._airspeed_mps, up_m, *self._fallback[2])

    def _bank_rad(self, trajectory: Trajectory, beside_s: float, state: OwnState, wind: Wind, step_s: float) -> float:
        beside = trajectory.state_at(beside_s)
        _, right_m = _along_and_right_m(beside, state.position)
        speed_mps = math.hypot(state.east_mps, state.north_mps)
        course_rad = math.atan2(state.east_mps, state.north_mps)
        drift_mps = speed_mps * math.sin(_clamp(math.remainder(course_rad - beside.course_rad, math.tau), math.pi / 2))
        # Averaged over a short stretch, so that the roll is gradual and a brief arc still gets its share.
        turn_rad = trajectory.state_at(beside_s + _BANK_LEAD_S + _TURN_WINDOW_S / 2).course_rad
        turn_rad -= trajectory.state_at(beside_s + _BANK_LEAD_S - _TURN_WINDOW_S / 2).course_rad
        in_loiter = beside_s + _BANK_LEAD_S >= trajectory.hold_from_s + _TURN_WINDOW_S / 2
        planned_mps = beside.airspeed_mps if in_loiter else beside.ground_speed_mps
        accel_mps2 = speed_mps**2 * turn_rad / (_TURN_WINDOW_S * max(planned_mps, 1.0))
        # However far off, it closes on the path at no more than 45 degrees.
        accel_mps2 -= _clamp(_CROSS_GAIN_PER_S2 * right_m, 0.7 * _CROSS_RATE_GAIN_PER_S * speed_mps)
        accel_mps2 -= _CROSS_RATE_GAIN_PER_S * drift_mps
        crab_rad = course_rad - math.atan2(state.east_mps - wind.east_mps, state.north_mps - wind.north_mps)
        self._turns.observe(course_rad, speed_mps, step_s)
        return self._turns.bank_rad(accel_mps2, crab_rad, self._airframe.max_bank_rad)

    def _catch_up_mps(self, timed: PathState, state: OwnState, ahead_m: float, step_s: float) -> float:
        """How much faster than planned to fly over the ground."""
        slow_mps = timed.ground_speed_mps - math.hypot(state.east_mps, state.north_mps)
        self._slow_mps += lag_share(step_s, _SPEED_ERROR_LAG_S) * (slow_mps - self._slow_mps)
        self._integral_mps = _clamp(self._integral_mps - _ALONG_INTEGRAL_PER_S2 * ahead_m * step_s, _MOST_INTEGRAL_MPS)
        correction_mps = _SPEED_GAIN * self._slow_mps - _ALONG_GAIN_PER_S * ahead_m
        return _clamp(correction_mps, _MOST_CORRECTION_MPS) + self._integral_mps

    def _height_correction_m(self, sinking_mps: float, step_s: float) -> float:
        """The height lost lately is asked for again. A lasting error is left to the autopilot's own integrators.

        It is summed from the climb rate, which has none of a barometer's noise and jumps.
        """
        self._sinking_mps += lag_share(step_s, _SINK_LAG_S) * (sinking_mps - self._sinking_mps)
        self._sunk_m += (self._sinking_mps - self._sunk_m / _SUNK_MEMORY_S) * step_s
        return _clamp(_SUNK_GAIN * self._sunk_m, _MOST_HEIGHT_CORRECTION_M)

    def _flyable_mps(self, airspeed_mps: float) -> float:
        return min(max(airspeed_mps, self._airframe.min_airspeed_mps), self._airframe.max_airspeed_mps)


def _airspeed_for_mps(planned: PathState, faster_mps: float, wind: Wind) -> float:
    ground_mps = max(0.0, planned.ground_speed_mps + faster_mps)
    return math.hypot(
        ground_mps * math.sin(planned.course_rad) - wind.east_mps,
        ground_mps * math.cos(planned.course_rad) - wind.north_mps,
    )


def _rotor_setpoint(state: PathState) -> RotorSetpoint:
    sin, cos = math.sin(state.course_rad), math.cos(state.course_rad)
    onward_mps2, right_mps2 = state.accel_mps2, state.ground_speed_mps**2 * state.curvature_per_m
    return RotorSetpoint(
        Position(state.east_m, state.north_m, state.up_m),
        (state.ground_speed_mps * sin, state.ground_speed_mps * cos, state.climb_mps),
        (onward_mps2 * sin + right_mps2 * cos, onward_mps2 * cos - right_mps2 * sin, 0.0),
    )
