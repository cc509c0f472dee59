"""How a multirotor's autopilot flies an itinerary: which moves it makes for each destination."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from autopilot.state import OwnState
from autopilot.stored import RotorTuning, Stored
from planner import Position
from uav_agent.autoflight.itinerary import Destination, Itinerary, Manoeuvre
from uav_agent.autoflight.moves import Timetable, moved, run_up_m
from uav_agent.autoflight.samples import SAMPLE_S, Sample, place_of, unit, velocity_of

_CONE_SLOPE = 3.0  # the default of RTL_CONE_SLOPE
_PX4_LEVELS_OFF_S = 1.8
_OFF_PATH_M = 10.0
_REJOIN_S = 3.0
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

    def from_the_past(self, state: OwnState) -> tuple[Timetable, float, float]:
        """The moves as far as the present destination, the time now, and how far off them the aircraft is."""
        behind, ahead, entry = self._itinerary.behind, self._itinerary.ahead, self._itinerary.entry
        if entry and len(behind) < 2:
            table = self._braking(entry)
        elif behind:
            table, behind = Timetable(self._tuning, behind[0].place), behind[1:]
        else:
            return Timetable(self._tuning, state.position), 0.0, math.inf
        for passed in behind:
            self.add(table, passed)
        first = len(table.moves) if self._itinerary.behind else 0
        self.add(table, ahead[0])
        if not (moves := table.moves[first:] or table.moves[-1:]):
            return table, 0.0, math.inf
        return table, *table.locate(state, moves)

    def from_here(self, state: OwnState) -> tuple[Timetable, float]:
        """It carries on if it is heading for its destination, and stops first if it is not."""
        goal, here, velocity_mps = self._itinerary.ahead[0], state.position, velocity_of(state)
        towards = unit(place_of(goal.place) - place_of(here))
        onward_mps = (velocity_mps / towards).real
        if onward_mps > max(1.0, 0.9 * abs(velocity_mps)) and goal.manoeuvre is not Manoeuvre.TAKE_OFF:
            table = Timetable(self._tuning, moved(here, -towards * run_up_m(onward_mps, self._tuning)))
            if goal.manoeuvre is Manoeuvre.RETURN:  # it has made its climb
                goal = replace(goal, place=_at_height(goal.place, here.up_m))
        else:
            table = self._braking(state)
        self.add(table, goal)
        return table, table.locate(state, table.moves)[0] if table.moves else 0.0

    def after_waiting(self, table: Timetable, now_s: float, state: OwnState) -> float:
        """In a hover, only the time spent there says how far the flight has got."""
        if still_s := self._conditions.still_s:
            for move in reversed(table.moves):
                end_m = move.start_m + move.along * move.length_m - place_of(state.position)
                high_m = move.start_up_m + move.rise * move.length_m - state.position.up_m
                if move.wait_s > 0 and math.hypot(abs(end_m), high_m) < self._tuning.accept_m + 1:
                    return move.begins_s + move.span_s + min(still_s - 1.0, move.wait_s)
        return now_s

    def add(self, table: Timetable, goal: Destination) -> None:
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

    def _return(self, table: Timetable, place: Position, speed_mps: float) -> None:
        tuning, ground_m = self._tuning, self._stored.home.up_m
        # Near home it does not climb all the way.
        up_m = max(table.end.up_m, min(place.up_m, ground_m + _CONE_SLOPE * place.ground_distance_m(table.end)))
        table.stop()
        climbs, entry = up_m > table.end.up_m + 1, self._itinerary.entry
        # PX4 climbs over the place where the return began, eases into its height, and descends before it has stopped.
        over = entry.position if tuning.px4 and climbs and entry and not self._itinerary.behind else table.end
        table.fly_to(_at_height(over, up_m), speed_mps)
        table.stop(_PX4_LEVELS_OFF_S if tuning.px4 and climbs else 0.0)
        table.fly_to(_at_height(place, up_m), speed_mps)
        if not tuning.px4:
            table.stop()
        if tuning.return_wait_height_m is not None:
            table.fly_to(_at_height(place, min(up_m, ground_m + tuning.return_wait_height_m)), speed_mps)
        table.stop(math.inf if tuning.return_wait_s is None else tuning.return_wait_s)
        if tuning.return_wait_s is not None:
            self._land(table, ground_m)

    def _land(self, table: Timetable, ground_m: float) -> None:
        tuning = self._tuning
        table.stop()
        for height_m, sink_mps in ((tuning.touchdown_height_m, tuning.landing_sink_mps), (0.0, tuning.touchdown_mps)):
            table.fly_to(_at_height(table.end, min(table.end.up_m, ground_m + height_m)), sink_mps, sink_mps)
        table.stop(math.inf)

    def _braking(self, state: OwnState) -> Timetable:
        table = Timetable(self._tuning, state.position)
        table.brake(velocity_of(state))
        return table


def _at_height(place: Position, up_m: float) -> Position:
    return Position(place.east_m, place.north_m, up_m)
