"""A multirotor's flight as a timetable of straight moves.

ArduCopter plans each leg from rest to rest, with a limited jerk, and rounds a corner by beginning the next leg before
the last has ended. The flight is the sum of these moves, and the aircraft's present state says how far into it we are.
"""

import bisect
import math
from dataclasses import dataclass

from autopilot.state import OwnState
from autopilot.stored import RotorTuning
from planner import Position
from uav_agent.autoflight.samples import place_of, unit, velocity_of

_EASE_S = 0.3  # the jerk itself builds up gradually
_SETTLE_S = 0.5  # between two moves that do not overlap
_BRAKE_DELAY_S = 0.1
_FOR_EVER_S = 1e6
_NO_MOVE_M = 0.3
_SEARCH_S = 2.5
_SEARCH_STEP_S = 0.125
_VELOCITY_WEIGHT_S = 1.5  # metres of mismatch that count as much as 1 m/s
_PX4_CUT_SHARE = 0.15  # PX4 begins a turn at the acceptance radius, and passes the corner much nearer
_BISECTIONS = 6


def run_up_m(speed_mps: float, tuning: RotorTuning) -> float:
    """The distance from rest to this speed."""
    return speed_mps * _ramp_s(speed_mps, tuning.accel_mps2, tuning.jerk_mps3) / 2


@dataclass
class _Move:
    """A straight flight from rest to rest. The speed rises and falls along a smooth S."""

    start_m: complex
    start_up_m: float
    along: complex  # with `rise`, a unit vector
    rise: float
    length_m: float
    speed_mps: float
    ramp_s: float
    span_s: float
    begins_s: float = 0.0
    wait_s: float = 0.0  # afterwards; if negative, the next move begins this much early

    def progress(self, since_s: float) -> tuple[float, float]:
        """The distance flown, and the speed."""
        if since_s > self.span_s / 2:
            left_m, speed_mps = self.progress(self.span_s - since_s)
            return self.length_m - left_m, speed_mps
        if since_s >= self.ramp_s:
            return self.speed_mps * (since_s - self.ramp_s / 2), self.speed_mps
        share = max(since_s, 0.0) / self.ramp_s
        return self.speed_mps * self.ramp_s * share**3 * (1 - share / 2), self.speed_mps * share**2 * (3 - 2 * share)

    def time_of(self, flown_m: float) -> float:
        """Roughly, in the ramps."""
        return self.begins_s + self.ramp_s / 2 + max(0.0, min(flown_m, self.length_m)) / self.speed_mps


class Timetable:
    def __init__(self, tuning: RotorTuning, start: Position) -> None:
        self.moves: list[_Move] = []
        self.end = start
        self._tuning = tuning
        self._begins_s: list[float] = []
        self._flows_on = False  # whether the next move may overlap the last

    @property
    def ends_s(self) -> float:
        return self.moves[-1].begins_s + self.moves[-1].span_s + self.moves[-1].wait_s if self.moves else 0.0

    def fly_to(self, end: Position, cruise_mps: float, sink_mps: float | None = None) -> None:
        tuning, start = self._tuning, self.end
        across_m, rise_m = place_of(end) - place_of(start), end.up_m - start.up_m
        length_m = math.hypot(abs(across_m), rise_m)
        if length_m < _NO_MOVE_M:
            return
        level, steep = max(abs(across_m) / length_m, 1e-6), max(abs(rise_m) / length_m, 1e-6)
        speed_mps = min(cruise_mps / level, (tuning.climb_mps if rise_m > 0 else sink_mps or tuning.sink_mps) / steep)
        accel_mps2 = min(tuning.accel_mps2 / level, tuning.vertical_accel_mps2 / steep)
        while speed_mps * (ramp_s := _ramp_s(speed_mps, accel_mps2, tuning.jerk_mps3)) > 1.01 * length_m:
            speed_mps *= (length_m / (speed_mps * ramp_s)) ** 0.6
        ramp_s = min(ramp_s, length_m / speed_mps)
        direction = across_m / length_m, rise_m / length_m
        move = _Move(
            place_of(start), start.up_m, *direction, length_m, speed_mps, ramp_s, length_m / speed_mps + ramp_s
        )
        move.begins_s = self.ends_s - (_overlap_s(self.moves[-1], move, tuning) if self._flows_on else 0.0)
        self.moves.append(move)
        self._begins_s.append(move.begins_s)
        self.end, self._flows_on = end, True

    def brake(self, velocity_mps: complex) -> None:
        """A new mode begins with a hard stop, and goes on once that is within the acceptance radius.

        It is written as the second half of a move.
        """
        speed_mps, tuning = abs(velocity_mps), self._tuning
        if speed_mps < 1:
            return
        ramp_s = 2 * _BRAKE_DELAY_S + speed_mps / tuning.accel_mps2
        half_m = velocity_mps * ramp_s / 2
        move = _Move(
            place_of(self.end) - half_m,
            self.end.up_m,
            unit(half_m),
            0.0,
            2 * abs(half_m),
            speed_mps,
            ramp_s,
            2 * ramp_s,
        )
        move.wait_s = -ramp_s * min((tuning.accept_m / move.length_m) ** (1 / 3), 1.0)
        self.moves, self._begins_s, self.end = [move], [0.0], moved(self.end, half_m)

    def stop(self, wait_s: float = 0.0) -> None:
        self._flows_on = False
        if self.moves and (wait_s or self.moves[-1].wait_s >= 0):
            self.moves[-1].wait_s = min(max(self.moves[-1].wait_s, _SETTLE_S) + wait_s, _FOR_EVER_S)

    def state_at(self, t_s: float) -> tuple[complex, float, complex, float]:
        """The place and height, and how fast each changes."""
        index = max(bisect.bisect(self._begins_s, t_s) - 1, 0)
        move = self.moves[index]
        flown_m, speed_mps = move.progress(t_s - move.begins_s)
        place_m, up_m = move.start_m + move.along * flown_m, move.start_up_m + move.rise * flown_m
        velocity_mps, climb_mps = move.along * speed_mps, move.rise * speed_mps
        last = self.moves[index - 1]
        if index and (left_s := last.begins_s + last.span_s - t_s) > 0:
            left_m, speed_mps = last.progress(left_s)
            place_m, up_m = place_m - last.along * left_m, up_m - last.rise * left_m
            velocity_mps, climb_mps = velocity_mps + last.along * speed_mps, climb_mps + last.rise * speed_mps
        return place_m, up_m, velocity_mps, climb_mps

    def locate(self, state: OwnState, moves: list[_Move]) -> tuple[float, float]:
        """The moment in these moves that is most like the state, and how far off the aircraft is then."""
        here_m, here_up_m, own_mps = place_of(state.position), state.position.up_m, velocity_of(state)

        def mismatch(t_s: float) -> float:
            place_m, up_m, velocity_mps, climb_mps = self.state_at(t_s)
            slip_mps2 = abs(velocity_mps - own_mps) ** 2 + (climb_mps - state.up_mps) ** 2
            return abs(place_m - here_m) ** 2 + (up_m - here_up_m) ** 2 + _VELOCITY_WEIGHT_S**2 * slip_mps2

        flown_m = (
            ((here_m - move.start_m) * move.along.conjugate()).real + (here_up_m - move.start_up_m) * move.rise
            for move in moves
        )
        t_s = min((move.time_of(along_m) for move, along_m in zip(moves, flown_m, strict=True)), key=mismatch)
        step_s = _SEARCH_S
        while step_s >= _SEARCH_STEP_S / 2:
            t_s = min((t_s, t_s - step_s, t_s + step_s), key=mismatch)
            step_s *= 0.6
        place_m, up_m, *_ = self.state_at(t_s)
        return t_s, math.hypot(abs(place_m - here_m), up_m - here_up_m)


def moved(place: Position, by_m: complex) -> Position:
    return Position(place.east_m + by_m.imag, place.north_m + by_m.real, place.up_m)


def _ramp_s(speed_mps: float, accel_mps2: float, jerk_mps3: float) -> float:
    """The time from rest to this speed. A small change is over before the acceleration reaches its limit."""
    accel_mps2 = min(accel_mps2, math.sqrt(speed_mps * jerk_mps3))
    return speed_mps / accel_mps2 + accel_mps2 / jerk_mps3 + _EASE_S


def _overlap_s(last: _Move, move: _Move, tuning: RotorTuning) -> float:
    """The longest overlap at whose middle the aircraft is within the acceptance radius, and not too fast."""

    cut_m = tuning.accept_m * (_PX4_CUT_SHARE if tuning.px4 else 1.0)

    def allowed(overlap_s: float) -> bool:
        (left_m, last_mps), (flown_m, next_mps) = last.progress(overlap_s / 2), move.progress(overlap_s / 2)
        miss_m = math.hypot(abs(move.along * flown_m - last.along * left_m), move.rise * flown_m - last.rise * left_m)
        speed_mps = abs(move.along * next_mps + last.along * last_mps)
        return miss_m < cut_m and speed_mps <= 1.01 * max(last.speed_mps, move.speed_mps)

    short_s, long_s = 0.0, min(last.ramp_s, move.ramp_s)
    if allowed(long_s):
        return long_s
    for _ in range(_BISECTIONS):
        middle_s = (short_s + long_s) / 2
        short_s, long_s = (middle_s, long_s) if allowed(middle_s) else (short_s, middle_s)
    return short_s
