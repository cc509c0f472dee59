"""How a multirotor's autopilot flies an itinerary.

ArduCopter plans each leg from rest to rest, with a limited jerk, and rounds a corner by beginning the next leg before
the last has ended. The flight is the sum of these moves, and the aircraft's present state says how far into it we are.
"""

import bisect
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from autopilot.state import OwnState
from autopilot.stored import RotorTuning, Stored
from planner import Position
from uav_agent.autoflight.itinerary import Destination, Itinerary, Manoeuvre
from uav_agent.autoflight.samples import SAMPLE_S, Sample, place_of, unit, velocity_of

_EASE_S = 0.3  # the jerk itself builds up gradually
_CONE_SLOPE = 3.0  # the default of RTL_CONE_SLOPE
_SETTLE_S = 0.5  # between two moves that do not overlap
_BRAKE_DELAY_S = 0.1
_FOR_EVER_S = 1e6
_NO_MOVE_M = 0.3
_SEARCH_S = 2.5
_SEARCH_STEP_S = 0.125
_VELOCITY_WEIGHT_S = 1.5  # metres of mismatch that count as much as 1 m/s
_OFF_PATH_M = 10.0
_REJOIN_S = 3.0
_BISECTIONS = 6
_SAME_WAY = 0.35  # between unit vectors, which is 20 degrees
_HEAD_WIND_MPS = 3.0


class Cruise(NamedTuple):
    """A steady speed that has been flown."""

    along: complex
    asked_mps: float
    flown_mps: float


@dataclass(frozen=True)
class RotorConditions:
    """What has been measured in flight."""

    cruises: tuple[Cruise, ...]
    still_s: float  # for how long it has hovered

    def cruise_mps(self, along: complex, asked_mps: float) -> float:
        """As it was last flown that way. Otherwise a shortfall on a similar course is taken for a head wind."""
        alike = [one for one in self.cruises if one.asked_mps == asked_mps and abs(one.along - along) < _SAME_WAY]
        if alike:
            return min(alike, key=lambda one: abs(one.along - along)).flown_mps
        held_back = (one for one in self.cruises if one.flown_mps < one.asked_mps)
        return min([asked_mps, *(one.flown_mps + _HEAD_WIND_MPS * (1 - (one.along / along).real) for one in held_back)])


def asked_cruise_mps(goal: Destination, tuning: RotorTuning) -> float:
    return tuning.return_mps if goal.manoeuvre is Manoeuvre.RETURN else goal.speed_mps or tuning.cruise_mps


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


class _Timetable:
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
        self.moves, self._begins_s, self.end = [move], [0.0], _moved(self.end, half_m)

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


def fly_rotor(
    itinerary: Itinerary,
    stored: Stored,
    tuning: RotorTuning,
    state: OwnState,
    conditions: RotorConditions,
    for_s: float,
) -> list[Sample]:
    """It begins on the planned legs if the aircraft is on them, and otherwise from where the aircraft is."""
    trip = _Trip(itinerary, stored, tuning, conditions)
    table, now_s, off_m = trip.from_the_past(state)
    if off_m > _OFF_PATH_M:
        table, now_s = trip.from_here(state)
    now_s = trip.after_waiting(table, now_s, state)
    for goal in itinerary.ahead[1:]:
        if table.ends_s > now_s + for_s + 10:
            break
        trip.add(table, goal)
    here_m, up_m = place_of(state.position), state.position.up_m
    if not table.moves:
        return [Sample(0.0, here_m, up_m, 0j, 0.0)]
    planned_m, planned_up_m, *_ = table.state_at(now_s)
    last_s = min(for_s, table.ends_s - table.moves[-1].wait_s - now_s + SAMPLE_S)
    samples = []
    for in_s in (SAMPLE_S * step for step in range(max(math.ceil(last_s / SAMPLE_S), 0) + 1)):
        place_m, at_up_m, velocity_mps, _ = table.state_at(now_s + in_s)
        share = math.exp(-in_s / _REJOIN_S)
        place_m, at_up_m = place_m + share * (here_m - planned_m), at_up_m + share * (up_m - planned_up_m)
        samples.append(Sample(in_s, place_m, at_up_m, velocity_mps, abs(velocity_mps)))
    return samples


@dataclass
class _Trip:
    """Turns destinations into moves."""

    _itinerary: Itinerary
    _stored: Stored
    _tuning: RotorTuning
    _conditions: RotorConditions

    def from_the_past(self, state: OwnState) -> tuple[_Timetable, float, float]:
        """The moves as far as the present destination, the time now, and how far off them the aircraft is."""
        behind, ahead, entry = self._itinerary.behind, self._itinerary.ahead, self._itinerary.entry
        if entry and len(behind) < 2:
            table = self._braking(entry)
        elif behind:
            table, behind = _Timetable(self._tuning, behind[0].place), behind[1:]
        else:
            return _Timetable(self._tuning, state.position), 0.0, math.inf
        for passed in behind:
            self.add(table, passed)
        first = len(table.moves) if self._itinerary.behind else 0
        self.add(table, ahead[0])
        if not (moves := table.moves[first:] or table.moves[-1:]):
            return table, 0.0, math.inf
        return table, *table.locate(state, moves)

    def from_here(self, state: OwnState) -> tuple[_Timetable, float]:
        """It carries on if it is heading for its destination, and stops first if it is not."""
        goal, here, velocity_mps = self._itinerary.ahead[0], state.position, velocity_of(state)
        towards = unit(place_of(goal.place) - place_of(here))
        onward_mps = (velocity_mps / towards).real
        if onward_mps > max(1.0, 0.9 * abs(velocity_mps)) and goal.manoeuvre is not Manoeuvre.TAKE_OFF:
            table = _Timetable(self._tuning, _moved(here, -towards * run_up_m(onward_mps, self._tuning)))
            if goal.manoeuvre is Manoeuvre.RETURN:  # it has made its climb
                goal = replace(goal, place=_at_height(goal.place, here.up_m))
        else:
            table = self._braking(state)
        self.add(table, goal)
        return table, table.locate(state, table.moves)[0] if table.moves else 0.0

    def after_waiting(self, table: _Timetable, now_s: float, state: OwnState) -> float:
        """In a hover, only the time spent there says how far the flight has got."""
        if still_s := self._conditions.still_s:
            for move in reversed(table.moves):
                end_m = move.start_m + move.along * move.length_m - place_of(state.position)
                high_m = move.start_up_m + move.rise * move.length_m - state.position.up_m
                if move.wait_s > 0 and math.hypot(abs(end_m), high_m) < self._tuning.accept_m + 1:
                    return move.begins_s + move.span_s + min(still_s - 1.0, move.wait_s)
        return now_s

    def add(self, table: _Timetable, goal: Destination) -> None:
        along = unit(place_of(goal.place) - place_of(table.end))
        speed_mps = self._conditions.cruise_mps(along, asked_cruise_mps(goal, self._tuning))
        if goal.manoeuvre is Manoeuvre.TAKE_OFF:
            table.fly_to(_at_height(table.end, max(goal.place.up_m, table.end.up_m)), speed_mps)
            table.stop()
        elif goal.manoeuvre is Manoeuvre.LANDING:
            table.fly_to(_at_height(goal.place, table.end.up_m), speed_mps)
            self._land(table, self._stored.home.up_m)
        elif goal.manoeuvre is Manoeuvre.RETURN:
            self._return(table, goal.place, speed_mps)
        else:
            table.fly_to(goal.place, speed_mps)
            if goal.wait_s or goal.manoeuvre is not Manoeuvre.WAYPOINT:
                table.stop(goal.wait_s)

    def _return(self, table: _Timetable, place: Position, speed_mps: float) -> None:
        tuning, ground_m = self._tuning, self._stored.home.up_m
        # Near home it does not climb all the way.
        up_m = max(table.end.up_m, min(place.up_m, ground_m + _CONE_SLOPE * place.ground_distance_m(table.end)))
        table.stop()
        table.fly_to(_at_height(table.end, up_m), speed_mps)
        table.stop()
        table.fly_to(_at_height(place, up_m), speed_mps)
        table.stop()
        if tuning.return_wait_height_m is not None:
            table.fly_to(_at_height(place, min(up_m, ground_m + tuning.return_wait_height_m)), speed_mps)
        table.stop(math.inf if tuning.return_wait_s is None else tuning.return_wait_s)
        if tuning.return_wait_s is not None:
            self._land(table, ground_m)

    def _land(self, table: _Timetable, ground_m: float) -> None:
        tuning = self._tuning
        table.stop()
        for height_m, sink_mps in ((tuning.touchdown_height_m, tuning.landing_sink_mps), (0.0, tuning.touchdown_mps)):
            table.fly_to(_at_height(table.end, min(table.end.up_m, ground_m + height_m)), sink_mps, sink_mps)
        table.stop(math.inf)

    def _braking(self, state: OwnState) -> _Timetable:
        table = _Timetable(self._tuning, state.position)
        table.brake(velocity_of(state))
        return table


def _at_height(place: Position, up_m: float) -> Position:
    return Position(place.east_m, place.north_m, up_m)


def _moved(place: Position, by_m: complex) -> Position:
    return Position(place.east_m + by_m.imag, place.north_m + by_m.real, place.up_m)


def _ramp_s(speed_mps: float, accel_mps2: float, jerk_mps3: float) -> float:
    """The time from rest to this speed. A small change is over before the acceleration reaches its limit."""
    accel_mps2 = min(accel_mps2, math.sqrt(speed_mps * jerk_mps3))
    return speed_mps / accel_mps2 + accel_mps2 / jerk_mps3 + _EASE_S


def _overlap_s(last: _Move, move: _Move, tuning: RotorTuning) -> float:
    """The longest overlap at whose middle the aircraft is within the acceptance radius, and not too fast."""

    def allowed(overlap_s: float) -> bool:
        (left_m, last_mps), (flown_m, next_mps) = last.progress(overlap_s / 2), move.progress(overlap_s / 2)
        miss_m = math.hypot(abs(move.along * flown_m - last.along * left_m), move.rise * flown_m - last.rise * left_m)
        speed_mps = abs(move.along * next_mps + last.along * last_mps)
        return miss_m < tuning.accept_m and speed_mps <= 1.01 * max(last.speed_mps, move.speed_mps)

    short_s, long_s = 0.0, min(last.ramp_s, move.ramp_s)
    if allowed(long_s):
        return long_s
    for _ in range(_BISECTIONS):
        middle_s = (short_s + long_s) / 2
        short_s, long_s = (middle_s, long_s) if allowed(middle_s) else (short_s, middle_s)
    return short_s
