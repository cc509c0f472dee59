"""The laws that keep an aircraft on its trajectory, in place and in time. docs/guidance.md explains their gains."""

import math

from autopilot.fallback import REFRESH_S, fallback_circle, height_demand_m
from autopilot.filters import clamp, lag, within
from autopilot.state import OwnState, RotorSetpoint, Setpoint, WingSetpoint
from autopilot.turn_response import TurnResponse
from planner import Airframe, Hold, PathState, Position, Trajectory, Wind

# Each lead is about the lag of the loop that it feeds.
_BANK_LEAD_S = 0.6
_SPEED_LEAD_S = 2.0

_CROSS_GAIN_PER_S2 = 0.2
_CROSS_RATE_GAIN_PER_S = 0.75
_TURN_WINDOW_S = 1.0
_MOST_OFF_TIME_S = 3.0  # how far along the plan from its timetable it looks for the place that it is beside

_ALONG_GAIN_PER_S = 0.14
_ALONG_INTEGRAL_PER_S2 = 0.005
_SPEED_GAIN = 0.5
_SPEED_ERROR_LAG_S = 2.0
_AIRSPEED_LAG_S = 0.8
_MOST_CORRECTION_MPS = 4.0
_MOST_INTEGRAL_MPS = 2.0
_MOST_AIRSPEED_RATE_MPS2 = 1.0

_SUNK_GAIN = 1.2
_SUNK_MEMORY_S = 4.0
_SINK_LAG_S = 0.5
_MOST_HEIGHT_CORRECTION_M = 1.5  # it stays in the autopilot's demand for ever if the agent dies

_RESTART_AFTER_S = 3.0  # after such a gap somebody else has been flying, and the filters' contents mean nothing


def reference_time_s(trajectory: Trajectory, t_s: float, place: Position) -> float:
    """The moment of the plan to compare with: now, or in a loiter, which has no timetable, the nearest."""
    if t_s >= trajectory.hold_from_s and trajectory.hold != Hold.HOVER:
        return trajectory.loiter_time_s(place.east_m, place.north_m)
    return t_s


class Guidance:
    def __init__(self, airframe: Airframe) -> None:
        self._airframe = airframe
        self._flyable_mps = airframe.min_airspeed_mps, airframe.max_airspeed_mps
        self._turns = TurnResponse()
        self._integral_mps = self._slow_mps = self._sinking_mps = self._sunk_m = 0.0
        self._airspeed_mps = airframe.cruise_airspeed_mps
        self._last_s = -math.inf
        self._fallback: tuple[Trajectory, float, tuple[Position, float]] | None = None

    def setpoint(self, trajectory: Trajectory, t_s: float, state: OwnState) -> Setpoint:
        if self._airframe.hovers:
            return _rotor_setpoint(trajectory.state_at(t_s))
        place, wind = state.position, state.wind or trajectory.wind
        step_s, self._last_s = t_s - self._last_s, t_s
        if not 0 <= step_s <= _RESTART_AFTER_S:
            step_s = self._slow_mps = self._sinking_mps = self._sunk_m = 0.0
            flown_mps = math.hypot(state.east_mps - wind.east_mps, state.north_mps - wind.north_mps)
            self._airspeed_mps = within(flown_mps, *self._flyable_mps)

        timed_s = beside_s = reference_time_s(trajectory, t_s, place)
        timed = beside = trajectory.state_at(timed_s)
        if timed_s == t_s:
            course_rad, planned_mps = timed.course_rad, timed.ground_speed_mps
            east_m, north_m = place.east_m - timed.east_m, place.north_m - timed.north_m
            ahead_m = east_m * math.sin(course_rad) + north_m * math.cos(course_rad)
            # Steer for the part of the path that the aircraft is beside, even when it is early or late.
            beside_s += clamp(ahead_m / (planned_mps if planned_mps > 1 else 1.0), _MOST_OFF_TIME_S)
            beside = trajectory.state_at(beside_s)
            slow_mps = planned_mps - math.hypot(state.east_mps, state.north_mps)
            faster_mps = self._catch_up_mps(ahead_m, slow_mps, step_s)
            wanted_mps = _airspeed_for_mps(trajectory.state_at(t_s + _SPEED_LEAD_S), faster_mps, wind)
        else:
            wanted_mps = timed.airspeed_mps
        # The autopilot turns the rate of change of this demand straight into throttle, so it must never jump.
        change_mps = lag(step_s, _AIRSPEED_LAG_S) * (within(wanted_mps, *self._flyable_mps) - self._airspeed_mps)
        self._airspeed_mps += clamp(change_mps, _MOST_AIRSPEED_RATE_MPS2 * step_s)

        up_m = height_demand_m(trajectory, t_s) + self._height_correction_m(timed.climb_mps - state.up_mps, step_s)
        if self._fallback is None or self._fallback[0] is not trajectory or t_s >= self._fallback[1]:
            self._fallback = (trajectory, t_s + REFRESH_S, fallback_circle(trajectory, t_s))
        bank_rad = self._bank_rad(beside, _turn_per_m(trajectory, beside_s, beside), state, wind, step_s)
        return WingSetpoint(bank_rad, self._airspeed_mps, up_m, *self._fallback[2])

    def _bank_rad(self, beside: PathState, turn_per_m: float, state: OwnState, wind: Wind, step_s: float) -> float:
        east_mps, north_mps, planned_rad = state.east_mps, state.north_mps, beside.course_rad
        east_m, north_m = state.position.east_m - beside.east_m, state.position.north_m - beside.north_m
        right_m = east_m * math.cos(planned_rad) - north_m * math.sin(planned_rad)
        speed_mps, course_rad = math.hypot(east_mps, north_mps), math.atan2(east_mps, north_mps)
        drift_mps = speed_mps * math.sin(clamp(math.remainder(course_rad - planned_rad, math.tau), math.pi / 2))
        accel_mps2 = speed_mps * speed_mps * turn_per_m - _CROSS_RATE_GAIN_PER_S * drift_mps
        # However far off, it closes on the path at no more than 45 degrees.
        accel_mps2 -= clamp(_CROSS_GAIN_PER_S2 * right_m, 0.7 * _CROSS_RATE_GAIN_PER_S * speed_mps)
        heading_rad = math.atan2(east_mps - wind.east_mps, north_mps - wind.north_mps)
        crab_rad = math.remainder(course_rad - heading_rad, math.tau)
        self._turns.observe(course_rad, speed_mps, step_s)
        return self._turns.bank_rad(accel_mps2, crab_rad, self._airframe.max_bank_rad)

    def _catch_up_mps(self, ahead_m: float, slow_mps: float, step_s: float) -> float:
        """How much faster than planned to fly over the ground."""
        self._slow_mps += lag(step_s, _SPEED_ERROR_LAG_S) * (slow_mps - self._slow_mps)
        self._integral_mps = clamp(self._integral_mps - _ALONG_INTEGRAL_PER_S2 * ahead_m * step_s, _MOST_INTEGRAL_MPS)
        correction_mps = _SPEED_GAIN * self._slow_mps - _ALONG_GAIN_PER_S * ahead_m
        return clamp(correction_mps, _MOST_CORRECTION_MPS) + self._integral_mps

    def _height_correction_m(self, sinking_mps: float, step_s: float) -> float:
        """The height lost lately is asked for again. A lasting error is left to the autopilot's own integrators.

        It is summed from the climb rate, which has none of a barometer's noise and jumps.
        """
        self._sinking_mps += lag(step_s, _SINK_LAG_S) * (sinking_mps - self._sinking_mps)
        self._sunk_m += (self._sinking_mps - self._sunk_m / _SUNK_MEMORY_S) * step_s
        return clamp(_SUNK_GAIN * self._sunk_m, _MOST_HEIGHT_CORRECTION_M)


def _turn_per_m(trajectory: Trajectory, beside_s: float, beside: PathState) -> float:
    """The curvature just ahead, averaged over a stretch so that the roll is gradual and a brief arc gets its share."""
    from_s = beside_s + _BANK_LEAD_S - _TURN_WINDOW_S / 2
    turn_rad = trajectory.state_at(from_s + _TURN_WINDOW_S).course_rad - trajectory.state_at(from_s).course_rad
    if turn_rad == 0:
        return 0.0
    planned_mps = beside.airspeed_mps if from_s >= trajectory.hold_from_s else beside.ground_speed_mps
    return turn_rad / (_TURN_WINDOW_S * max(planned_mps, 1.0))


def _airspeed_for_mps(planned: PathState, faster_mps: float, wind: Wind) -> float:
    ground_mps, course_rad = planned.ground_speed_mps + faster_mps, planned.course_rad
    ground_mps = ground_mps if ground_mps > 0 else 0.0
    east_mps, north_mps = ground_mps * math.sin(course_rad), ground_mps * math.cos(course_rad)
    return math.hypot(east_mps - wind.east_mps, north_mps - wind.north_mps)


def _rotor_setpoint(state: PathState) -> RotorSetpoint:
    sin, cos = math.sin(state.course_rad), math.cos(state.course_rad)
    onward_mps2, right_mps2 = state.accel_mps2, state.ground_speed_mps**2 * state.curvature_per_m
    return RotorSetpoint(
        Position(state.east_m, state.north_m, state.up_m),
        (state.ground_speed_mps * sin, state.ground_speed_mps * cos, state.climb_mps),
        (onward_mps2 * sin + right_mps2 * cos, onward_mps2 * cos - right_mps2 * sin, 0.0),
    )
