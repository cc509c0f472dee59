"""One aircraft's `uav-agent run`, as a child process."""

import shutil
import sys
from collections.abc import Sequence
from pathlib import Path

from planner.errors import InputError
from sim.processes.child import Child
from sim.processes.errors import ExerciseFailed
from uav_agent.flight_log import join_logs

# -P, or a folder of the user's that is called "radio" or "sim" would be imported in place of ours.
UAV_AGENT = (sys.executable, "-P", "-m", "uav_agent")
_BAD_INPUT = 2


class DaemonProcess:
    """`command` logs to `work`. Its output goes to `logs`/uav-N.txt, and at `close` its log to uav-N.mcap there."""

    def __init__(self, uav_id: int, command: Sequence[str | Path], work: Path, logs: Path) -> None:
        self.log = logs / f"uav-{uav_id}.mcap"
        self._id, self._work, self._console = uav_id, work, self.log.with_suffix(".txt")
        self._arguments = command
        for earlier in (self.log, self._console):
            earlier.unlink(missing_ok=True)
        self._child: Child | None = None
        self.start()

    @property
    def agent_started(self) -> bool:
        return bool(self._pieces())

    def start(self) -> None:
        self._child = Child(self._arguments, self._console)

    def ask_to_stop(self) -> None:
        if self._child:
            self._child.ask_to_stop()

    def kill(self) -> None:
        if self._child:
            self._child.kill()
        self._child = None

    def check(self) -> None:
        if self._child and (status := self._child.status) is not None:
            text = f"the daemon of uav {self._id} ended with status {status}: {self._child.last_words}"
            raise (InputError if status == _BAD_INPUT else ExerciseFailed)(f"{text} (see {self._console})")

    def close(self) -> None:
        if self._child:
            self._child.stop()
        if len(pieces := self._pieces()) == 1:
            shutil.move(pieces[0], self.log)
        else:
            join_logs(pieces, self.log)

    def _pieces(self) -> list[Path]:
        return sorted(self._work.glob(f"uav-{self._id}-*.mcap"))
