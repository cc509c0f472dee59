"""The file from which a restarted agent takes up its task."""

import hashlib
import logging
import math
import os
import queue
import threading
import time
from collections.abc import Callable
from pathlib import Path

import msgspec

from uav_agent.events import SavedState
from uav_agent.field import Field
from uav_agent.flight_log.spool import sync_directory

log = logging.getLogger(__name__)

FORMAT_VERSION = 1
MAX_AGE_S = 600.0
_CLOCK_SLACK_S = 5.0
_CLOSE_WAIT_S = 2.0
_STUCK_AFTER_S = 3.0


class _Stored(msgspec.Struct):
    format_version: int
    mission: str
    state: msgspec.Raw


def _as_of(state: SavedState, now_s: float) -> SavedState:
    """What this very process saved is current, wherever GPS time has jumped since."""
    peer_frames = tuple((heard_s + now_s - state.saved_s, frame) for heard_s, frame in state.peer_frames)
    return msgspec.structs.replace(state, saved_s=now_s, peer_frames=peer_frames)


class StateFile:
    """Saving is atomic, happens on a thread of its own, and never raises."""

    def __init__(self, directory: Path, field: Field, uav_id: int, on_saved: Callable[[], None] = lambda: None) -> None:
        self._path = directory / f"uav-{uav_id}.state.json"
        uav = field.uav_with_id(uav_id)
        # All that gives a task its meaning. Tuning the planner or adding an aircraft does not void one.
        mission = (field.field, uav.id, uav.start, uav.route, uav.goal, uav.patrol)
        self._mission = hashlib.sha256(msgspec.json.encode(mission)).hexdigest()[:16]
        self.saves_asked = self.saves_done = 0  # one that fails is done too, since the flight must go on
        self._on_saved = on_saved
        self._failing = False
        self._writing_since_s = math.inf
        self._newest: SavedState | None = None
        self._waiting: queue.SimpleQueue[SavedState | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._keep_saving, name="state", daemon=True)
        self._thread.start()

    def load(self, now_s: float, *, flying: bool) -> SavedState | None:
        """What was saved, if it belongs to this very flight."""
        try:
            state = _as_of(self._newest, now_s) if self._newest else self._read()
            if not -_CLOCK_SLACK_S <= now_s - state.saved_s <= MAX_AGE_S:
                raise ValueError(f"it was saved {now_s - state.saved_s:.0f} s ago")
            if not flying:
                raise ValueError("the aircraft is on the ground")
        except FileNotFoundError:
            return None
        except (OSError, ValueError) as error:
            log.info("not resuming from %s: %s", self._path, error)
            return None
        age_s = max(now_s - state.saved_s, 0.0)
        log.info("resuming the task saved %.0f s ago: %s", age_s, state.task.order.name.lower())
        return state

    def save(self, state: SavedState) -> None:
        self._newest = state
        self.saves_asked += 1
        self._waiting.put(state)

    @property
    def is_stuck(self) -> bool:
        """Whether the disk has neither taken nor refused a save for seconds."""
        return time.monotonic() > self._writing_since_s + _STUCK_AFTER_S

    def close(self) -> None:
        self._waiting.put(None)
        self._thread.join(_CLOSE_WAIT_S)

    def _read(self) -> SavedState:
        stored = msgspec.json.decode(self._path.read_bytes(), type=_Stored)
        if stored.format_version > FORMAT_VERSION:
            raise ValueError("a later release wrote it")
        if stored.mission != self._mission:
            raise ValueError("it is for another field")
        return msgspec.json.decode(stored.state, type=SavedState)

    def _keep_saving(self) -> None:
        closing = False
        while not closing:
            waiting = [self._waiting.get(), *(self._waiting.get() for _ in range(self._waiting.qsize()))]
            closing = None in waiting
            if states := [state for state in waiting if state]:
                self._writing_since_s = time.monotonic()
                self._store(states[-1])
                self._writing_since_s = math.inf
                self.saves_done += len(states)
                self._on_saved()

    def _store(self, state: SavedState) -> None:
        content = msgspec.json.encode(_Stored(FORMAT_VERSION, self._mission, msgspec.Raw(msgspec.json.encode(state))))
        try:
            try:
                self._replace(content)
            except OSError:
                # The old task must not outlive the new one, and on a full disk its block may be just enough.
                self._path.unlink(missing_ok=True)
                self._replace(content)
        except OSError as error:
            if not self._failing:
                log.warning("cannot save the task to %s: %s; the flight goes on", self._path, error.strerror)
            self._failing = True
        else:
            self._failing = False

    def _replace(self, content: bytes) -> None:
        self._path.parent.mkdir(parents=True, exist_ok=True)
        draft = self._path.with_suffix(".new")
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(self._path)
        sync_directory(self._path.parent)
