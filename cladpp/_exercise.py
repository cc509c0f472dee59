"""One simulated flight of a field, and its result."""

import os
from collections.abc import Callable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

from msgspec.structs import asdict

from cladpp._fleet import Fleet, FleetHook
from planner import InputError
from radio.settings import PRESETS, RadioSettings
from sim.field_file import dump_field
from sim.measures import summary
from sim.record import FlightRecord, Track
from sim.world import fly
from station.outputs import went_well, write_outputs
from station.replay.traffic import intruder_tracks
from uav_agent.field import Field, load_field
from uav_agent.field.load import parse_field

FieldSource = Field | str | os.PathLike[str]
Hook = Callable[[Fleet], object]


class Result:
    """A flight that has been flown."""

    def __init__(self, record: FlightRecord) -> None:
        self._record = record

    @cached_property
    def summary(self) -> dict[str, Any]:
        """What summary.json holds."""
        return summary(self._record)

    @property
    def tracks(self) -> dict[int, Track]:
        """For each aircraft's id, an array with rows of (t_s, east_m, north_m, up_m)."""
        return self._record.tracks

    @property
    def went_well(self) -> bool:
        """Whether `uav-station exercise` would exit with 0."""
        return went_well(self._record, self.summary)

    def write(self, folder: str | os.PathLike[str], *, report: bool = True) -> None:
        """Writes tracks.csv and summary.json and, with `report`, tracks.png and report.html."""
        kinds = {uav.id: "virtual" for uav in self._record.field.uav}
        write_outputs(self._record, Path(folder), report=report, kinds=kinds)


def exercise(
    field: FieldSource, seed: int = 1, *, hook: Hook | None = None, log_dir: str | os.PathLike[str] | None = None
) -> Result:
    """Flies the field in simulation. The same field, seed and hook always give the same flight.

    `hook` is called once a second, from time 0, and may give tasks. `log_dir` gets each aircraft's flight log.
    """
    if isinstance(seed, bool) or not hasattr(seed, "__index__") or seed < 0:
        raise InputError(f"the seed must be a whole number of 0 or more, not {seed!r}")
    field, logs = as_field(field), None if log_dir is None else Path(log_dir)
    if logs:
        logs.mkdir(parents=True, exist_ok=True)
    caller = FleetHook(hook) if hook else None
    record = fly(field, int(seed), log_dir=logs, intruder_tracks=intruder_tracks(field), each_second=caller)
    return Result(caller.with_its_tasks(record) if caller else record)


def change(field: FieldSource, overrides: Mapping[str, object]) -> Field:
    """A copy of the field with these dotted keys changed, checked as a file is."""
    if not isinstance(field, Field):
        return load_field(Path(field), overrides)
    # A radio preset fills only the keys that a file leaves out, so those that the file did not set are taken out again.
    usual = asdict(RadioSettings()) | (PRESETS[field.radio.preset] if field.radio.preset else {})
    unset = {f"radio.{key}": None for key, value in usual.items() if getattr(field.radio, key) == value}
    return parse_field(dump_field(field), Path(field.name or "field"), unset | dict(overrides), folder=Path())[0]


def as_field(source: FieldSource) -> Field:
    return source if isinstance(source, Field) else load_field(Path(source))
