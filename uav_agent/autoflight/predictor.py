"""Keeps a prediction of the autopilot's flight up to date, and checks each against what then happens."""

import math
from collections import deque
from typing import NamedTuple

from autopilot.state import OwnState
from autopilot.stored import Stored, WingTuning
from planner import Position, Trajectory, Zone
from uav_agent.autoflight.conditions import RotorObserver, WingObserver
from uav_agent.autoflight.fit import fit_rotor, fit_wing
from uav_agent.autoflight.itinerary import Itinerary, Manoeuvre, MissionCursor
from uav_agent.autoflight.rotor import fly_rotor
from uav_agent.autoflight.wing import fly_wing
from uav_agent.events import TICK_S
from uav_agent.field.schema import Field, Uav

_WING_HORIZON_S = 66.0  # peers keep clear of the next minute, and a prediction is used for a few seconds
_ROTOR_HORIZON_S = 120.0  # for a slow aircraft, peers need to see further
_RENEW_EVERY_S = 2.0
_RENEW_WITHIN_S = 1.0
_STRAYED_M = 4.0
_MEASURED_AHEAD_S = 10.0
_ERRORS_KEPT_S = 60.0
_LEAST_ERROR = {False: Zone(16.0, 3.0), True: Zone(4.0, 3.0)}  # by `hovers`
_MOST_ERROR = Zone(60.0, 15.0)
_ERROR_STEP = Zone(2.0, 1.0)
_TESTED_AHEAD_S = 4.0
_WRONG_M = 10.0
_WRONG_IN_A_ROW = 3
_DISTRUSTED_FOR_S = 5.0
_SAME_WITHIN_M = {0.0: 2.0, 5.0: 2.0, 11.0: 2.0, 25.0: 6.0, 45.0: 12.0}  # by seconds ahead
_OLDEST_S = 20.0
_HALF_TICK_S = TICK_S / 2


class Prediction(NamedTuple):
    trajectory: Trajectory
    error: Zone  # the worst of the last minute, ten seconds ahead


class _Claim(NamedTuple):
    due_s: float
    predicted: Position
    straight_on: Position


class AutoflightPredictor:
    def __init__(self, field: Field, uav: Uav) -> None:
        origin, self._hovers = field.field.origin, uav.limits.hovers
        self._idle = False  # whether the last state said nothing of the autopilot's own flying
        self._cursor = MissionCursor(origin, self._hovers)
        self._wing = WingObserver(origin.alt_m, (field.wind.assumed or field.wind).mean)
        self._rotor = RotorObserver()
        self._trajectory: Trajectory | None = None
        self._made_s = self._distrusted_until_s = -math.inf
        self._wrong_in_a_row = 0
        self._tests: deque[_Claim] = deque()
        self._measures: deque[_Claim] = deque()
        self._errors: deque[tuple[float, float, float]] = deque()  # t_s, across the ground, in height

    @property
    def stored(self) -> Stored | None:
        return self._cursor.stored

    def take(self, now_s: float, stored: Stored) -> None:
        self._cursor.take(now_s, stored)

    def predict(self, now_s: float, state: OwnState) -> Prediction | None:
        """Call it with every state, whoever flies. None where the aircraft's motion is the better guide."""
        was_idle, self._idle = self._idle, state.pursuit is None
        if was_idle and self._idle:
            return None
        if self._cursor.follow(now_s, state):
            self._forget()
        itinerary, stored = self._cursor.itinerary(now_s, state), self._cursor.stored
        if itinerary is None or stored is None:
            self._trajectory = None
            return None
        if isinstance(stored.tuning, WingTuning):
            self._wing.sense(now_s, state, itinerary, stored.tuning)
        else:
            self._rotor.sense(now_s, state, itinerary, stored.tuning)
        self._check(now_s, state.position)
        if self._trajectory is None or self._is_due(now_s, state.position, self._trajectory):
            self._trajectory, self._made_s = self._fly(now_s, state, itinerary, stored), now_s
            self._tests.append(_claim(now_s, _TESTED_AHEAD_S, state, self._trajectory))
            self._measures.append(_claim(now_s, _MEASURED_AHEAD_S, state, self._trajectory))
        if now_s < self._distrusted_until_s:
            return None
        # A wing's run at full throttle, and its approach and flare, depend on more than is read.
        rough = not self._hovers and itinerary.ahead[0].manoeuvre in (Manoeuvre.TAKE_OFF, Manoeuvre.LANDING)
        return Prediction(self._trajectory, _MOST_ERROR if rough else self._error())

    def _forget(self) -> None:
        """A change of mode is nobody's error."""
        self._trajectory, self._distrusted_until_s = None, -math.inf
        for part in (self._tests, self._measures, self._errors):
            part.clear()
        self._wing.begin()
        self._rotor.begin()

    def _is_due(self, now_s: float, place: Position, trajectory: Trajectory) -> bool:
        age_s = now_s - self._made_s
        if age_s >= _RENEW_EVERY_S or self._cursor.changed_s > self._made_s:
            return True
        return age_s >= _RENEW_WITHIN_S and trajectory.position_at(now_s).ground_distance_m(place) > _STRAYED_M

    def _fly(self, now_s: float, state: OwnState, itinerary: Itinerary, stored: Stored) -> Trajectory:
        tuning = stored.tuning
        if isinstance(tuning, WingTuning):
            air = self._wing.conditions
            return fit_wing(now_s, fly_wing(itinerary, tuning, state, air, _WING_HORIZON_S), air.wind_mps)
        conditions = self._rotor.conditions(now_s)
        samples = fly_rotor(itinerary, stored, tuning, state, conditions, _ROTOR_HORIZON_S)
        return fit_rotor(now_s, samples)

    def _check(self, now_s: float, place: Position) -> None:
        """A paused mission, a pilot's sticks or an item that is not modelled can make a prediction worse than none."""
        while self._tests and self._tests[0].due_s <= now_s + _HALF_TICK_S:
            claim = self._tests.popleft()
            wrong = _miss_m(claim.predicted, place) > _WRONG_M + 2 * _miss_m(claim.straight_on, place)
            self._wrong_in_a_row = self._wrong_in_a_row + 1 if wrong else 0
            if self._wrong_in_a_row >= _WRONG_IN_A_ROW:
                self._distrusted_until_s = now_s + _DISTRUSTED_FOR_S
        while self._measures and self._measures[0].due_s <= now_s + _HALF_TICK_S:
            due_s, predicted, _ = self._measures.popleft()
            if now_s < due_s + 3 * _HALF_TICK_S:
                self._errors.append((now_s, predicted.ground_distance_m(place), abs(predicted.up_m - place.up_m)))
        while self._errors and self._errors[0][0] < now_s - _ERRORS_KEPT_S:
            self._errors.popleft()

    def _error(self) -> Zone:
        least, step = _LEAST_ERROR[self._hovers], _ERROR_STEP
        across_m = max([least.radius_m, *(error[1] for error in self._errors)])
        up_m = max([least.half_height_m, *(error[2] for error in self._errors)])
        return Zone(
            min(step.radius_m * math.ceil(across_m / step.radius_m), _MOST_ERROR.radius_m),
            min(step.half_height_m * math.ceil(up_m / step.half_height_m), _MOST_ERROR.half_height_m),
        )


def agrees(announced: Trajectory, fresh: Trajectory) -> bool:
    """Whether a fresh prediction is too like the announced one to be worth the air time and the peers' checks."""
    if announced is fresh:
        return True
    for ahead_s, within_m in _SAME_WITHIN_M.items():
        old, new = (one.position_at(fresh.start_s + ahead_s) for one in (announced, fresh))
        if _miss_m(old, new) > within_m:
            return False
    return fresh.start_s < announced.start_s + _OLDEST_S


def _claim(now_s: float, ahead_s: float, state: OwnState, trajectory: Trajectory) -> _Claim:
    at = state.position
    straight_on = Position(
        at.east_m + state.east_mps * ahead_s, at.north_m + state.north_mps * ahead_s, at.up_m + state.up_mps * ahead_s
    )
    return _Claim(now_s + ahead_s, trajectory.position_at(now_s + ahead_s), straight_on)


def _miss_m(one: Position, other: Position) -> float:
    return math.hypot(one.ground_distance_m(other), one.up_m - other.up_m)
