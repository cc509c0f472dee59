"""Raises every alarm of the live station: on separation, on one aircraft, and on the radio. Times are UTC."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from msgspec import Struct

from planner import Obstacle, Trajectory, first_conflict_s
from radio.frames import Fault
from radio.messages import Standing
from station.live.aircraft_alarms import AircraftWatch
from station.live.ground_radio import GroundRadio
from station.live.setup import StationSetup
from station.live.tracking import Contact
from station.wording import place_text
from uav_agent.agent.conflict_monitor import ACT_WITHIN_S, longest_wait_s
from uav_agent.agent.margins import TOLERANCE
from uav_agent.agent.returns import RETURN_REMEDY, returns_conflict
from uav_agent.events import Level
from uav_agent.field import Field

# Plans often conflict briefly while the aircraft replan, so a conflict is shown only after a grace period.
_SOON_S = 20.0
_SOON_GRACE_S = 3.0  # for a conflict less than _SOON_S ahead
_GRACE_S = 12.0
_BAD_FRAME_TEXTS = {
    Fault.FORGED: "The radio hears frames under another key. Is --key-file the fleet's?",
    Fault.FOREIGN: "The radio hears aircraft whose field file has another origin.",
    Fault.VERSION: "The radio hears frames of another version of the protocol.",
    Fault.STALE: "The radio hears frames from a wrong clock. If all the fleet's have changed, begin a new exercise.",
}


class Alert(Struct, frozen=True):
    topic: str
    uavs: tuple[int, ...]
    level: Level
    text: str


@dataclass
class _Prediction:
    plans: tuple[Trajectory, Trajectory]
    conflict_s: float | None
    since_s: float


class AlarmMonitor:
    def __init__(self, field: Field) -> None:
        self._watch = AircraftWatch(field)
        self._predictions: dict[tuple[int, int], _Prediction] = {}
        self._overlapping: list[tuple[Contact, Contact]] = []
        self.separation: float | None = None
        self.closest: float | None = None  # the least separation so far

    def measure(self, contacts: list[Contact]) -> None:
        """Measures the separation ratio of every pair of aircraft whose positions are known."""
        known = [one for one in contacts if one.position and one.aloft]
        rows = [
            (at.east_m, at.north_m, at.up_m, one.zone.radius_m, one.zone.half_height_m)
            for one in known
            if (at := one.position)
        ]
        first, second = np.triu_indices(len(known), 1)
        ours = np.array([one.kind != "traffic" for one in known], dtype=bool)
        first, second = (each[ours[first] | ours[second]] for each in (first, second))
        self.separation, self._overlapping = None, []
        if not len(first):
            return
        table = np.array(rows)
        apart_m, sizes_m = table[first, :3] - table[second, :3], table[first, 3:] + table[second, 3:]
        ratios = np.maximum(
            np.hypot(apart_m[:, 0], apart_m[:, 1]) / sizes_m[:, 0], np.abs(apart_m[:, 2]) / sizes_m[:, 1]
        )
        self.separation = float(ratios.min())
        self.closest = self.separation if self.closest is None else min(self.closest, self.separation)
        self._overlapping = [(known[first[pair]], known[second[pair]]) for pair in np.flatnonzero(ratios < 1)]

    def alerts(self, now_s: float, flying: list[Contact]) -> Iterator[Alert]:
        overlapping = {frozenset((one.id, other.id)) for one, other in self._overlapping}
        for one, other in self._overlapping:
            yield Alert("overlap", (one.id, other.id), Level.ALARM, f"ZONES OVERLAP: {one.name} and {other.name}")
        for one, other in combinations(flying, 2):
            prediction = self._prediction(now_s, one, other)
            if prediction is None or prediction.conflict_s is None or {one.id, other.id} in overlapping:
                continue
            in_s, lasted_s = prediction.conflict_s - now_s, now_s - prediction.since_s
            grace_s = _SOON_GRACE_S if in_s < _SOON_S else _GRACE_S + longest_wait_s(in_s + lasted_s)
            unsteered = _are_unsteered(one, other)
            if unsteered and in_s < ACT_WITHIN_S:  # neither will give way, so there is nothing to wait for
                where = place_text(prediction.plans[0].position_at(prediction.conflict_s))
                text = f"Conflict {_when(in_s)} at {where}: {one.name} and {other.name}, and neither will give way"
                yield Alert("overlap", (one.id, other.id), Level.ALARM if in_s < _SOON_S else Level.WARNING, text)
            elif not unsteered and lasted_s > grace_s:
                text = f"Overlap predicted {_when(in_s)}: {one.name} and {other.name}"
                yield Alert("overlap", (one.id, other.id), Level.ALARM if in_s < _SOON_S else Level.WARNING, text)
        for one in flying:
            for topic, level, text in self._watch.troubles(now_s, one):
                yield Alert(topic, (one.id,), level, f"{one.name} {text}")

    def _prediction(self, now_s: float, one: Contact, other: Contact) -> _Prediction | None:
        """The result is cached until either plan changes, or the time of the predicted conflict has passed."""
        own, others = one.flown, other.flown
        if own is None or others is None:
            return None
        known = self._predictions.get((one.id, other.id))
        same = known is not None and known.plans[0] is own and known.plans[1] is others
        if known and same and (known.conflict_s is None or known.conflict_s > now_s):
            return known
        zone = one.zone
        if _are_unsteered(one, other) and one.margin and other.margin:  # as their pilots are warned
            zone += one.margin + other.margin + TOLERANCE
        conflict_s = first_conflict_s(own, zone, Obstacle(others, other.zone), now_s)
        since_s = known.since_s if known and known.conflict_s is not None else now_s
        prediction = self._predictions[one.id, other.id] = _Prediction((own, others), conflict_s, since_s)
        return prediction


def _are_unsteered(one: Contact, other: Contact) -> bool:
    return one.standing == other.standing == Standing.UNCONTROLLED


def _when(in_s: float) -> str:
    return f"in {in_s:.0f} s" if in_s >= 1 else "at any moment"


def return_alerts(contacts: list[Contact]) -> Iterator[Alert]:
    """Only while one of the two is on the ground, where its settings can still be changed at leisure."""
    known = [(one, one.returns_to) for one in contacts if one.returns_to and one.status]
    for (one, place), (other, other_place) in combinations(known, 2):
        if not (one.plan and other.plan) and returns_conflict(place, other_place, one.zone + other.zone):
            text = f"{one.name} and {other.name} would both return to {place_text(place.centre)}: {RETURN_REMEDY}"
            yield Alert("same-return", (one.id, other.id), Level.WARNING, text)


def station_alerts(setup: StationSetup, radio: GroundRadio | None) -> Iterator[Alert]:
    if setup.rehearsal and (failure := setup.rehearsal.failure):
        yield Alert("rehearsal", (), Level.ALARM, f"The rehearsal's aircraft have stopped: {failure}")
    if radio is None:
        return
    if radio.link.fault and not radio.link.up:
        yield Alert("radio", (), Level.ALARM, f"The station's radio is down: {radio.link.fault}")
    for fault, text in _BAD_FRAME_TEXTS.items():
        if radio.has_persistent(fault):
            yield Alert(fault.value, (), Level.WARNING, text)
