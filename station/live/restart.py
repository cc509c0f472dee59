"""Saves a live exercise as it runs, and takes it up again in a restarted station."""

import itertools
import math
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, Literal, TypeVar

from msgspec.structs import astuple

from radio.messages import FlownBy, Reason
from sim.record import Track
from station.live.checkpoints import Checkpoint, CheckpointStore, History, SavedContact, SavedOrder
from station.live.exercise import ChartPoint, Exercise, Phase, TrailPoint
from station.live.ground_radio import GroundRadio
from station.live.setup import StationSetup
from station.live.tracking import Contact
from station.wording import clock
from uav_agent.events import Level
from uav_agent.field.sent_mission import SentMission

_SAVE_EVERY_S = 1.0  # by the wall clock
_TAKEN_UP_WITHIN_S = 900.0
_CLOCK_SLACK_S = 5.0
_Items = TypeVar("_Items", list[Any], Track)


class Continuity:
    """Carries an exercise over a restart of the station, and the missions sent in it over to the next exercise."""

    def __init__(self, setup: StationSetup, announce: Callable[[str], None]) -> None:
        self._setup = setup
        self._store = CheckpointStore(setup, announce)
        self._found, self._history = self._store.load()
        self.missions: Iterable[SentMission] = self._found.missions if self._found else ()
        self._exercise: Exercise | None = None
        self._saved_counts: dict[tuple[str, int], int] = {}
        self._saved_t_s = self._saved_wall_s = -math.inf
        self._saved_line = 0

    def take_up(self, now_s: float, radio: GroundRadio | None) -> Exercise | None:
        """The exercise that an earlier station left unfinished, if it is still going on. Only the first call can."""
        (found, self._found), (history, self._history) = (self._found, None), (self._history, [])
        if found is None or not self._is_current(found, now_s, radio):
            return None
        directory = self._setup.out_dir / found.directory
        _set_logs_aside(directory / "logs")
        t_s = max(found.t_s, now_s - found.epoch_s) if radio else found.t_s
        exercise = Exercise(self._setup, found.epoch_s, directory, radio, from_s=t_s)
        _restore_history(exercise, history)
        _restore_state(exercise, found)
        self._begin_saving(exercise)
        self._history_since_last(exercise)  # what was restored is in the store already
        if radio:
            exercise.samples.append(ChartPoint(t_s, None, None))
        lost = f", after {clock(t_s - found.t_s)} without a station" if radio else ""
        exercise.say(f"The station was restarted, and has taken the exercise up{lost}.", Level.WARNING)
        for missed in exercise.virtual.events_due(found.go_s, found.t_s, t_s):
            what = f"{type(missed).__struct_config__.tag!r} event for {exercise.fleet.names[missed.uav]}"
            exercise.say(f"The field's {what} fell due without a station, and is left out.", Level.WARNING)
        return exercise

    def save_if_due(self, exercise: Exercise) -> None:
        if time.monotonic() >= self._saved_wall_s + _SAVE_EVERY_S and exercise.t_s > self._saved_t_s:
            self.save(exercise)

    def save(self, exercise: Exercise, ending: Literal["", "stopped", "ended"] = "") -> None:
        """A `stopped` exercise is taken up again only if its aircraft are then still flying."""
        if exercise.over or (exercise.phase == Phase.READY and not ending):
            return
        if first := exercise is not self._exercise:
            self._begin_saving(exercise)
        self._saved_wall_s = time.monotonic()
        self._store.save(_checkpoint(exercise, ending), self._history_since_last(exercise), first=first)

    def close(self) -> None:
        self._store.close()

    def _is_current(self, found: Checkpoint, now_s: float, radio: GroundRadio | None) -> bool:
        age_s = (now_s - found.epoch_s - found.t_s) / self._setup.speedup if radio else time.time() - found.saved_at_s
        if found.ending == "ended" or not (self._setup.out_dir / found.directory / "logs").is_dir():
            return False
        heard = radio.newest_statuses.values() if radio else ()
        flying_on = any(one.vitals.flown_by != FlownBy.NOBODY and one.refusal != Reason.LANDED for one in heard)
        return -_CLOCK_SLACK_S < age_s < _TAKEN_UP_WITHIN_S and (flying_on or not found.ending)

    def _begin_saving(self, exercise: Exercise) -> None:
        self._exercise, self._saved_counts, self._saved_t_s, self._saved_line = exercise, {}, -math.inf, 0

    def _history_since_last(self, exercise: Exercise) -> History:
        own, recorder = exercise.virtual.world.record(), exercise.recorder
        history = History(
            tracks={uav_id: self._new("track", uav_id, rows).tolist() for uav_id, rows in own.tracks.items()},
            fixes={uav_id: self._new("fixes", uav_id, rows) for uav_id, rows in recorder.fixes.items()},
            entries=[*self._new("own entries", 0, own.entries), *self._new("entries", 0, recorder.entries)],
            frames=self._new("frames", 0, own.frames),
            collided_s=self._new("collided", 0, own.collided_s or []),
            relayed_s=self._new("relayed", 0, own.relayed_s),
            lines=[line for line in recorder.lines if line.number > self._saved_line],
            samples=[astuple(sample) for sample in exercise.samples if sample.t_s > self._saved_t_s],
            trails=[trail for trail in exercise.trails if trail.t_s > self._saved_t_s],
        )
        self._saved_t_s, self._saved_line = exercise.t_s, recorder.lines[-1].number if recorder.lines else 0
        return history

    def _new(self, name: str, uav_id: int, items: _Items) -> _Items:
        """The items that have been added since the last call."""
        count, self._saved_counts[name, uav_id] = self._saved_counts.get((name, uav_id), 0), len(items)
        return items[count:]


def _checkpoint(exercise: Exercise, ending: Literal["", "stopped", "ended"]) -> Checkpoint:
    virtual, contacts = exercise.virtual, exercise.fleet.contacts
    flown, listed = virtual.saved_aircraft(), {uav.id for uav in exercise.setup.field.uav}
    known = [*exercise.last_known, *exercise.fleet.flying]
    return Checkpoint(
        directory=exercise.directory.name,
        ending=ending,
        saved_at_s=time.time(),
        epoch_s=exercise.epoch_s,
        t_s=exercise.t_s,
        phase=exercise.phase,
        go_s=exercise.go_s,
        all_told_to_go=exercise.all_told_to_go,
        closest=exercise.monitor.closest,
        wind=virtual.world.field.wind,
        radio=virtual.radio,
        added=[uav for uav in virtual.world.field.uav if uav.id not in listed],
        virtual=flown,
        others={
            one.id: SavedContact(one.position, one.heard_s, one.status, one.plan, one.standing)
            for one in known
            if one.id not in flown and one.position and one.heard_s is not None and one.plan
        },
        absences={uav_id: contacts[uav_id].absence for uav_id in virtual.gone_ids},
        orders={
            uav_id: SavedOrder(sent.task, sent.gives_up_s, sent.status, sent.reason)
            for uav_id, sent in exercise.orders.last.items()
        },
        operator_events=virtual.operator_events,
        missions=list(exercise.routes.missions.values()),
    )


def _restore_history(exercise: Exercise, history: Sequence[History]) -> None:
    recorder = exercise.recorder
    for part in history:
        for kept, saved in ((recorder.earlier_tracks, part.tracks), (recorder.fixes, part.fixes)):
            for uav_id, rows in saved.items():
                kept[uav_id] += rows
        recorder.entries += part.entries
        recorder.earlier_frames += part.frames
        recorder.earlier_collided_s += part.collided_s
        recorder.earlier_relayed_s += part.relayed_s
        recorder.lines += part.lines
        exercise.samples += itertools.starmap(ChartPoint, part.samples)
        exercise.trails += itertools.starmap(TrailPoint, part.trails)


def _restore_state(exercise: Exercise, found: Checkpoint) -> None:
    exercise.phase, exercise.go_s, exercise.all_told_to_go = Phase(found.phase), found.go_s, found.all_told_to_go
    exercise.monitor.closest = found.closest
    exercise.virtual.resume(found)
    contacts = exercise.fleet.contacts
    for uav_id, saved in found.others.items():
        if listed := contacts.get(uav_id):
            exercise.fleet.recorded_plans[uav_id] = saved.plan
            exercise.last_known.append(_as_last_known(listed, saved))
    for uav_id, order in sorted(found.orders.items(), key=lambda item: item[1].task.number):
        if uav_id in contacts:
            exercise.orders.restore(exercise.now_s, exercise.tasker_for(uav_id), uav_id, order)


def _as_last_known(listed: Contact, saved: SavedContact) -> Contact:
    one = Contact(listed.id, listed.name, listed.kind, listed.zone, listed.hovers, listed.local, start=listed.start)
    one.position, one.heard_s, one.plan, one.standing = saved.position, saved.heard_s, saved.plan, saved.standing
    one.planned_s = saved.heard_s
    if saved.status:
        one.report(saved.status)
    return one


def _set_logs_aside(logs: Path) -> None:
    """The new station writes logs of the same names. `uav-station replay` reads all the parts."""
    for path in sorted(logs.glob("*.mcap")):
        if "-part" not in path.stem:
            names = (path.with_stem(f"{path.stem}-part{count}") for count in itertools.count(1))
            path.rename(next(name for name in names if not name.exists()))
