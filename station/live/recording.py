"""Records a live exercise: the page's event list, the station's own log, and the record for the outputs."""

import dataclasses
from collections import defaultdict, deque
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from radio.messages import GROUND_ID, Status
from sim.record import Entry, FlightRecord, Track, stretches
from station.wording import EventFormatter, Names
from uav_agent.events import TICK_S, Adopted, Command, Event, Heard, Level, Notice, Send, Tick
from uav_agent.field import Field
from uav_agent.field.schema import FieldEvent, TaskEvent, Uav
from uav_agent.flight_log import Recorder

_EVENTS_KEPT = 1000
_LONGEST_GAP_S = 8.0  # a longer gap in a track is not interpolated


class EventLine(Struct, frozen=True):
    """One line of the event list."""

    number: int
    t_s: float
    uav: int
    level: Level
    text: str


class LiveRecorder:
    """It takes UTC times, and stores them as seconds since `epoch_s`."""

    def __init__(self, field: Field, epoch_s: float, seed: int, log_dir: Path, names: Names) -> None:
        self._epoch_s = epoch_s
        self._log: Recorder | None = Recorder(log_dir / "station.mcap", field, GROUND_ID, live=True)
        self._log.start(seed, None)
        self.entries: list[Entry] = []
        self.fixes: dict[int, list[tuple[float, ...]]] = defaultdict(list)
        # Of the virtual aircraft, from before a restart of the station:
        self.earlier_tracks: dict[int, list[tuple[float, ...]]] = defaultdict(list)
        self.earlier_frames: list[tuple[float, int, int]] = []
        self.earlier_collided_s: list[float] = []
        self.earlier_relayed_s: list[float] = []
        self._formatter = EventFormatter(names)
        self.lines: deque[EventLine] = deque(maxlen=_EVENTS_KEPT)

    def show(self, entry: Entry) -> None:
        if told := self._formatter.describe(entry):
            self.lines.append(EventLine(self.lines[-1].number + 1 if self.lines else 1, entry.t_s, entry.uav_id, *told))

    def note(self, now_s: float, uav_id: int, what: Adopted | Notice) -> None:
        """Lists and records something that the station itself did or observed."""
        entry = Entry(now_s - self._epoch_s, uav_id, what)
        self.show(entry)
        if self._log:
            self.entries.append(entry)
        if uav_id == GROUND_ID:
            self._write(Tick(now_s), [what])
        elif self._log:
            self._log.show(now_s, uav_id, what)

    def heard(self, now_s: float, frame: bytes) -> None:
        self._write(Heard(now_s, frame), [])

    def sent(self, now_s: float, frame: bytes) -> None:
        self._write(Tick(now_s), [Send(frame)])

    def fix(self, status: Status) -> None:
        if self._log:
            self._log.show(status.sent_s, status.sender, status.position)
            at, velocity = status.position, (status.east_mps, status.north_mps, status.up_mps)
            self.fixes[status.sender].append((status.sent_s - self._epoch_s, at.east_m, at.north_m, at.up_m, *velocity))

    def close(self) -> None:
        if self._log:
            self._log.close()
            self._log = None

    def complete(
        self, own: FlightRecord, go_s: float, unlisted: Iterable[Uav], operator_events: Iterable[FieldEvent]
    ) -> FlightRecord:
        """Adds the remote aircraft to the virtual aircraft's record, and moves time 0 to the order to go."""
        tracks = own.tracks | {uav_id: _smooth(np.array(fixes)) for uav_id, fixes in self.fixes.items() if fixes}
        for uav_id, rows in self.earlier_tracks.items():
            later = tracks.get(uav_id, np.empty((0, 4)))
            tracks[uav_id] = np.vstack([rows, later[later[:, 0] > rows[-1][0]]]) if rows else later
        events = [event for event in own.field.event if event.at_s <= own.duration_s - go_s]
        # A job that was given while staging is still the aircraft's job at time 0.
        lasting = (event for event in operator_events if event.at_s >= go_s or isinstance(event, TaskEvent))
        events += [replace(event, at_s=max(event.at_s - go_s, 0.0)) for event in lasting]
        field = replace(own.field, uav=(*own.field.uav, *unlisted), event=tuple(events))
        entries = sorted([*own.entries, *self.entries], key=lambda entry: entry.t_s)
        whole = dataclasses.replace(
            own,
            field=field,
            tracks=tracks,
            entries=entries,
            frames=[*self.earlier_frames, *own.frames],
            collided_s=[*self.earlier_collided_s, *(own.collided_s or ())],
            relayed_s=[*self.earlier_relayed_s, *own.relayed_s],
            overheard_ids=frozenset(self.fixes),
        )
        return whole.counted_from(go_s)

    def _write(self, event: Event, commands: list[Command]) -> None:
        if self._log:
            self._log.write(event, commands)


def _smooth(fixes: Track) -> Track:
    """Interpolates a track at the simulation's rate from positions and velocities reported every second or two."""
    from scipy.interpolate import CubicHermiteSpline  # slow to import, and a restarted station must be up at once

    fixes = fixes[np.unique(fixes[:, 0], return_index=True)[1]]
    parts = []
    for run in stretches(fixes, _LONGEST_GAP_S):
        if len(run) == 1:
            parts.append(run[:, :4])
        else:
            times_s = np.arange(run[0, 0], run[-1, 0], TICK_S)
            parts.append(np.column_stack([times_s, CubicHermiteSpline(run[:, 0], run[:, 1:4], run[:, 4:])(times_s)]))
    return np.vstack(parts)
