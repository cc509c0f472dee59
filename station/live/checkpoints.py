"""What a station keeps on disk so that it can take an exercise up again after a restart.

SQLite makes each save atomic, and its lock tells a station that has died from one that is still running.
"""

import hashlib
import sqlite3
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Literal

import msgspec
from msgspec import Struct

from planner import Position, Trajectory
from radio.messages import Standing, Status, Task
from sim.record import Entry
from station.live.recording import EventLine
from station.live.setup import StationSetup
from uav_agent.events import SavedState
from uav_agent.field.schema import FieldEvent, RadioSettings, StartPose, Uav, WindSettings
from uav_agent.field.sent_mission import SentMission

Rows = list[tuple[float, ...]]


class SavedVirtual(Struct, frozen=True):
    pose: StartPose
    plan: Trajectory | None
    agent: SavedState | None


class SavedContact(Struct, frozen=True):
    """All that was known of an aircraft that the station does not fly, in case it is not heard again."""

    position: Position
    heard_s: float
    status: Status | None
    plan: Trajectory | None
    standing: Standing


class SavedOrder(Struct, frozen=True):
    task: Task
    gives_up_s: float
    status: Literal["pending", "accepted", "refused", "unanswered"]
    reason: str


class Checkpoint(Struct, frozen=True, kw_only=True):
    format_version: Literal[1] = 1
    directory: str  # its name
    ending: Literal["", "stopped", "ended"]  # "stopped" is by a signal, with aircraft still flying
    saved_at_s: float  # by the computer's clock
    epoch_s: float
    t_s: float
    phase: str
    go_s: float | None
    all_told_to_go: bool
    closest: float | None
    wind: WindSettings
    radio: RadioSettings
    added: list[Uav]
    virtual: dict[int, SavedVirtual]
    others: dict[int, SavedContact]
    absences: dict[int, str]  # of the virtual aircraft that have flown, and are gone
    orders: dict[int, SavedOrder]
    operator_events: list[FieldEvent]
    missions: list[SentMission]


class History(Struct):
    """What was recorded between two checkpoints. Times count from the exercise's epoch."""

    tracks: dict[int, Rows] = {}
    fixes: dict[int, Rows] = {}
    entries: list[Entry] = []
    frames: list[tuple[float, int, int]] = []
    collided_s: list[float] = []
    relayed_s: list[float] = []
    lines: list[EventLine] = []
    samples: list[tuple[float, float | None, float | None]] = []
    trails: list[tuple[float, dict[int, list[float]]]] = []


class CheckpointStore:
    """One file for each field, key and set of virtual aircraft. It never raises, and never delays the exercise."""

    def __init__(self, setup: StationSetup, announce: Callable[[str], None]) -> None:
        identity = (setup.field, setup.key, sorted(setup.local_ids), setup.radio_url is None)
        digest = hashlib.sha256(msgspec.json.encode(identity)).hexdigest()[:16]
        self._path = setup.out_dir / f".checkpoint-{digest}.sqlite"
        self._announce = announce
        self._writer = ThreadPoolExecutor(1, "checkpoints")
        self._failing = False
        self._worth_keeping = True
        self._database: sqlite3.Connection | None = None
        try:
            self._open()
        except sqlite3.OperationalError as error:
            cause = "another station flies it in this --out" if "locked" in str(error) else error
            announce(f"warning: a restart will not take this exercise up: {cause}")
        except sqlite3.Error:
            announce(f"warning: {self._path} is damaged, so no exercise is taken up")
            with suppress(OSError, sqlite3.Error):
                self._path.unlink()
                self._open()

    def load(self) -> tuple[Checkpoint | None, list[History]]:
        if self._database is None:
            return None, []
        try:
            newest = self._database.execute("SELECT data FROM checkpoint").fetchone()
            parts = self._database.execute("SELECT data FROM history ORDER BY rowid").fetchall()
            checkpoint = msgspec.msgpack.decode(newest[0], type=Checkpoint) if newest else None
            return checkpoint, [msgspec.msgpack.decode(data, type=History) for (data,) in parts]
        except (sqlite3.Error, msgspec.DecodeError) as error:
            self._announce(f"warning: {self._path} cannot be read ({error}), so no exercise is taken up")
            return None, []

    def save(self, checkpoint: Checkpoint, history: History, *, first: bool = False) -> None:
        """The `first` of an exercise drops the history of the one before, and so does one that has ended."""
        ended = checkpoint.ending == "ended"
        self._worth_keeping = not ended or bool(checkpoint.missions)
        encoded = msgspec.msgpack.encode(checkpoint), None if ended else msgspec.msgpack.encode(history)
        self._writer.submit(self._write, *encoded, first or ended)

    def close(self) -> None:
        self._writer.shutdown()
        if self._database:
            with suppress(OSError, sqlite3.Error):
                empty = self._database.execute("SELECT 1 FROM checkpoint").fetchone() is None
                self._database.close()
                if empty or not self._worth_keeping:
                    self._path.unlink()

    def _open(self) -> None:
        database = sqlite3.connect(self._path, timeout=0, check_same_thread=False)
        try:
            database.executescript(
                "PRAGMA locking_mode = EXCLUSIVE; PRAGMA auto_vacuum = FULL;"
                "BEGIN EXCLUSIVE; CREATE TABLE IF NOT EXISTS checkpoint (data BLOB);"
                "CREATE TABLE IF NOT EXISTS history (data BLOB); COMMIT;"
            )
        except sqlite3.Error:
            database.close()
            raise
        self._database = database

    def _write(self, checkpoint: bytes, history: bytes | None, afresh: bool) -> None:
        if self._database is None:
            return
        try:
            with self._database as database:
                database.execute("DELETE FROM checkpoint")
                database.execute("INSERT INTO checkpoint VALUES (?)", (checkpoint,))
                if afresh:
                    database.execute("DELETE FROM history")
                if history:
                    database.execute("INSERT INTO history VALUES (?)", (history,))
        except sqlite3.Error as error:
            if not self._failing:
                self._announce(f"warning: the exercise cannot be saved for a restart: {error}")
            self._failing = True
