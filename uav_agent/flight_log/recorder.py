"""Writes flight logs."""

import logging
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager
from functools import cache
from importlib.metadata import version
from pathlib import Path

import msgspec

from planner.errors import InputError
from planner.geometry import Position
from uav_agent.events import Adopted, Command, Event, Notice, SavedState, Sensed
from uav_agent.field import Field
from uav_agent.flight_log import viewer_messages as viewer
from uav_agent.flight_log.container import McapWriter
from uav_agent.flight_log.entries import BATCH_SCHEMA, START_SCHEMA, Batch, Gap, Start, Step
from uav_agent.flight_log.reader import read_log
from uav_agent.flight_log.schemas import viewer_schema
from uav_agent.flight_log.spool import Spool

log = logging.getLogger(__name__)

_BATCH_S = 0.95  # just under five ticks; with a second to sync, a power cut loses at most two seconds
_CHUNK_BYTES = 64_000  # before compression, for a log that is not live
_LATEST_NS = 2**64 - 1
_SCHEMA_NAMES: dict[type[msgspec.Struct], str] = {
    Start: START_SCHEMA,
    Batch: BATCH_SCHEMA,
    **{kind: kind.schema_name for kind in viewer.ViewerMessage.__subclasses__()},
}
_encode = msgspec.json.Encoder().encode


class Recorder:
    """One aircraft's log. Disk errors never raise. With `live`, a slow disk does not delay the caller either.

    A live log compresses each second by itself, so all that reached the disk can be read, wherever it was cut.
    """

    def __init__(self, path: Path, field: Field, uav_id: int, *, live: bool = False) -> None:
        self._field = field
        self._uav_id = uav_id
        self._chunk_bytes = 0 if live else _CHUNK_BYTES
        self._spool = Spool(path, live=live)
        self._writer = McapWriter(self._spool, software())
        self._channels: dict[tuple[int, str], int] = {}  # by aircraft and topic
        self._channel(uav_id, "start", Start)  # by this a reader knows a flight log, even an empty one
        self._starting: tuple[int, SavedState | None] | None = None
        self._steps: list[Step] = []
        self._batch_ends_s = 0.0
        self._gap: Gap | None = None
        self._closed = False

    @staticmethod
    def prepare() -> None:
        """Fills the caches in advance, so that creating the first recorder is quick."""
        software()
        for kind in _SCHEMA_NAMES:
            viewer_schema(kind)

    def start(self, seed: int, saved: SavedState | None, field: Field | None = None) -> None:
        """Marks the start of a new agent. Give its `field` if that has changed."""
        self._write_batch()
        self._write_gap()
        self._field = field or self._field
        self._starting = (seed, saved)

    def write(self, event: Event, commands: Sequence[Command]) -> None:
        if event.t_s >= self._batch_ends_s or not self._steps:
            self._write_batch()
            self._batch_ends_s = event.t_s + _BATCH_S
        self._steps.append(Step(event, commands or ()))

    def show(self, t_s: float, uav_id: int, what: Position | Adopted | Notice) -> None:
        """For viewers alone: what was heard of another aircraft. The steps have it only as undecoded frames."""
        if not self._spool.full:
            self._show(_to_ns(t_s), uav_id, what)

    def skip(self, gap: Gap) -> None:
        """Notes that steps are missing here."""
        self._write_batch()
        self._gap = Gap(self._gap.t_s, self._gap.steps + gap.steps) if self._gap else gap

    def close(self) -> None:
        if not self._closed:
            self._closed = True
            self._write_batch()
            self._write_gap()
            self._writer.finish()
            self._spool.close()

    def _write_batch(self) -> None:
        steps, self._steps = self._steps, []
        if not steps:
            return
        t_s, uav_id = steps[0].event.t_s, self._uav_id
        time_ns = _to_ns(t_s)
        if self._starting:
            (seed, saved), self._starting = self._starting, None
            start = Start(software=software(), t_s=t_s, uav_id=uav_id, seed=seed, saved=saved, field=self._field)
            self._add(time_ns, uav_id, "start", start)
            self._add(time_ns, uav_id, "airspace", viewer.airspace(self._field.field))
        if self._spool.full:
            self.skip(Gap(t_s, len(steps)))
        else:
            self._add(time_ns, uav_id, "steps", Batch(steps, self._gap))
            self._gap = None
            self._show_steps(steps)
        if self._writer.held_bytes > self._chunk_bytes:
            self._writer.end_chunk()
        self._spool.commit()

    def _write_gap(self) -> None:
        if self._gap:
            self._add(_to_ns(self._gap.t_s), self._uav_id, "steps", Batch([], self._gap))
            self._gap = None

    def _show_steps(self, steps: list[Step]) -> None:
        for step in steps:
            if type(event := step.event) is Sensed and event.state.gps_fix:
                self._show(_to_ns(event.t_s), self._uav_id, event.state.position)
                break
        for step in steps:
            for command in step.commands:
                if type(command) is Adopted or type(command) is Notice:
                    self._show(_to_ns(step.event.t_s), self._uav_id, command)

    def _show(self, time_ns: int, uav_id: int, what: Position | Adopted | Notice) -> None:
        origin = self._field.field.origin
        if isinstance(what, Adopted):
            self._add(time_ns, uav_id, "plan", viewer.plan(origin, uav_id, what))
        elif isinstance(what, Notice):
            self._add(time_ns, uav_id, "notices", viewer.log_line(uav_id, time_ns, what))
        elif fix := viewer.location(origin, time_ns, what):
            self._add(time_ns, uav_id, "location", fix)

    def _add(self, time_ns: int, uav_id: int, topic: str, message: msgspec.Struct) -> None:
        channel = self._channels.get((uav_id, topic)) or self._channel(uav_id, topic, type(message))
        self._writer.add_message(channel, time_ns, _encode(message))

    def _channel(self, uav_id: int, topic: str, kind: type[msgspec.Struct]) -> int:
        """What is only heard has topics of its own, so that this log can be opened beside that aircraft's."""
        name = f"/uav/{uav_id}/{topic}" if uav_id == self._uav_id else f"/uav/{uav_id}/heard/{topic}"
        self._channels[uav_id, topic] = self._writer.add_channel(name, _SCHEMA_NAMES[kind], viewer_schema(kind))
        return self._channels[uav_id, topic]


class ExerciseLogs(AbstractContextManager["ExerciseLogs"]):
    """Gives each agent of an exercise its aircraft's recorder, which writes `uav-N.mcap` in `directory`."""

    def __init__(self, directory: Path, field: Field, *, live: bool = False) -> None:
        self._directory = directory
        self._field = field
        self._live = live
        self._recorders: dict[int, Recorder] = {}

    def __call__(self, uav_id: int, seed: int, saved: SavedState | None, field: Field | None = None) -> Recorder:
        """`field` is the one that the agent was given, where that is not the exercise's own."""
        if uav_id not in self._recorders:
            path = self._directory / f"uav-{uav_id}.mcap"
            self._recorders[uav_id] = Recorder(path, self._field, uav_id, live=self._live)
        self._recorders[uav_id].start(seed, saved, field)
        return self._recorders[uav_id]

    def close(self) -> None:
        for recorder in self._recorders.values():
            recorder.close()

    def __exit__(self, *_: object) -> None:
        self.close()


def join_logs(sources: Iterable[Path], target: Path) -> None:
    """Joins the logs that an aircraft's daemon wrote, one for each time that it started."""
    recorder: Recorder | None = None
    for source in sources:
        # A killed daemon's log is always cut short, so that needs no warning.
        for entry in read_log(source, warn=log.debug):
            if isinstance(entry, Start):
                recorder = recorder or Recorder(target, entry.field, entry.uav_id)
                recorder.start(entry.seed, entry.saved, entry.field)
            elif recorder is None:
                raise InputError(f"{source}: it has steps but no start")
            elif isinstance(entry, Gap):
                recorder.skip(entry)
            else:
                recorder.write(entry.event, entry.commands)
    if recorder:
        recorder.close()


def _to_ns(t_s: float) -> int:
    time_ns = round(t_s * 1e6) * 1000
    return 0 if time_ns < 0 else _LATEST_NS if time_ns > _LATEST_NS else time_ns


@cache
def software() -> str:
    return f"cladpp {version('cladpp')}"
