"""Writes flight logs."""

import logging
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import IO, cast

import msgspec
from mcap.writer import Writer

from planner.errors import InputError
from uav_agent.events import Command, Event, SavedState, Sensed
from uav_agent.field import Field
from uav_agent.flight_log.entries import BATCH_SCHEMA, START_SCHEMA, Batch, Gap, Start, Step
from uav_agent.flight_log.location import LOCATION_SCHEMA, LocationFix, Locator
from uav_agent.flight_log.reader import read_log
from uav_agent.flight_log.spool import Spool

log = logging.getLogger(__name__)

_BATCH_S = 0.95  # just under five ticks; with a second to sync, a power cut loses at most two seconds
_encode = msgspec.json.Encoder().encode


class Recorder:
    """One aircraft's log. Disk errors never raise. With `live`, a slow disk does not delay the caller either.

    The file has no chunks and no compression, so all that reached the disk can be read, wherever it was cut.
    """

    def __init__(self, path: Path, field: Field, uav_id: int, *, live: bool = False) -> None:
        self._field = field
        self._uav_id = uav_id
        self._locator = Locator(field.field.origin)
        self._spool = Spool(path, live=live)
        self._writer = Writer(cast(IO[bytes], self._spool), use_chunking=False)
        self._writer.start(library=_software())
        self._starts = self._channel("start", START_SCHEMA, Start)
        self._batches = self._channel("steps", BATCH_SCHEMA, Batch)
        self._locations = self._channel("location", LOCATION_SCHEMA, LocationFix)
        self._starting: tuple[int, SavedState | None] | None = None
        self._steps: list[Step] = []
        self._batch_ends_s = 0.0
        self._gap: Gap | None = None
        self._closed = False

    @staticmethod
    def prepare() -> None:
        """Fills the caches in advance, so that creating the first recorder is quick."""
        _software()
        for kind in (Start, Batch, LocationFix):
            _schema(kind)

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

    def skip(self, gap: Gap) -> None:
        """Notes that steps are missing here."""
        self._write_batch()
        self._gap = Gap(self._gap.t_s, self._gap.steps + gap.steps) if self._gap else gap

    def close(self) -> None:
        if not self._closed:
            self._closed = True
            self._write_batch()
            self._write_gap()
            self._writer.finish()  # type: ignore[no-untyped-call]
            self._spool.close()

    def _channel(self, topic: str, schema_name: str, kind: type) -> int:
        schema_id = self._writer.register_schema(schema_name, "jsonschema", _schema(kind))
        return self._writer.register_channel(f"/uav/{self._uav_id}/{topic}", "json", schema_id)

    def _write_batch(self) -> None:
        steps, self._steps = self._steps, []
        if not steps:
            return
        t_s = steps[0].event.t_s
        if self._starting:
            (seed, saved), self._starting = self._starting, None
            start = Start(software=_software(), t_s=t_s, uav_id=self._uav_id, seed=seed, saved=saved, field=self._field)
            self._add(self._starts, t_s, start)
        if self._spool.full:
            self.skip(Gap(t_s, len(steps)))
        else:
            self._add(self._batches, t_s, Batch(steps, self._gap))
            self._gap = None
            self._write_location(steps)
        self._spool.commit()

    def _write_gap(self) -> None:
        if self._gap:
            self._add(self._batches, self._gap.t_s, Batch([], self._gap))
            self._gap = None

    def _write_location(self, steps: list[Step]) -> None:
        for step in steps:
            if isinstance(event := step.event, Sensed) and event.state.gps_fix:
                self._add(self._locations, event.t_s, self._locator.fix(_to_ns(event.t_s), event.state.position))
                return

    def _add(self, channel_id: int, t_s: float, message: msgspec.Struct) -> None:
        time_ns = _to_ns(t_s)
        self._writer.add_message(channel_id, time_ns, _encode(message), time_ns)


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
    return max(0, round(t_s * 1e6) * 1000)


@cache
def _software() -> str:
    return f"cladpp {version('cladpp')}"


@cache
def _schema(kind: type) -> bytes:
    """Viewers expect the message's own properties at the top of its schema, not a reference to them."""
    schema = msgspec.json.schema(kind)
    own = schema["$defs"].pop(schema.pop("$ref").rpartition("/")[2])
    if kind is LocationFix:  # viewers do not follow references in schemas that they know
        own["properties"]["timestamp"] = schema["$defs"].pop("Time") | {"title": "time"}
    return _encode(own | schema)
