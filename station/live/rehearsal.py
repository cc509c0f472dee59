"""The station's side of a rehearsal: it starts the aircraft that stand in for real ones, or finds them still flying."""

import contextlib
import hashlib
import select
import socket
import subprocess
import sys
import tempfile
from datetime import UTC, datetime
from pathlib import Path

import msgspec

from planner import InputError
from sim.processes.rehearsal import (
    KEY_NAME,
    SETTINGS_NAME,
    SOCKET_NAME,
    AutopilotFault,
    AutopilotFaultKind,
    RehearsalFault,
    RehearsalSettings,
    Welcome,
    task_socket,
)
from uav_agent.field import Field
from uav_agent.keys import read_key

_ANSWER_WITHIN_S = 120.0
_CONSOLE_NAME = "rehearsal.txt"


class Rehearsal:
    """`radio_url` and `key` are those of the station's simulated XBee. `logs` is where the daemons' logs will be."""

    def __init__(self, field: Field, out_dir: Path, seed: int, speedup: float) -> None:
        if not field.staged:
            raise InputError('--rehearse stands in for real aircraft, and no [[uav]] of this field has role = "real"')
        digest = hashlib.sha256(msgspec.json.encode((field, seed, speedup))).hexdigest()[:16]
        self._pointer = out_dir / f".rehearsal-{digest}"  # names the work directory of aircraft that are flying
        try:
            self._connect(Path(self._pointer.read_text(encoding="utf-8")))
            self.was_running = True
        except OSError:
            self._start(field, out_dir, seed, speedup)
            self.was_running = False

    @property
    def failure(self) -> str | None:
        """Why the aircraft have stopped, if they have. They send nothing after their welcome."""
        return self._last_words() if select.select([self._socket], [], [], 0)[0] else None

    def inject(self, fault: RehearsalFault) -> None:
        with contextlib.suppress(OSError):  # `failure` tells of it
            self._socket.sendall(msgspec.json.encode(fault) + b"\n")

    def inject_into_autopilot(self, uav_id: int, kind: AutopilotFaultKind, for_s: float) -> None:
        self.inject(AutopilotFault(uav_id, kind, for_s))

    def close(self) -> None:
        """Stops the aircraft, and waits until their logs are written."""
        with self._socket, contextlib.suppress(OSError):
            self._pointer.unlink(missing_ok=True)
            self._socket.sendall(b"\n")
            self._socket.recv(1)

    def _start(self, field: Field, out_dir: Path, seed: int, speedup: float) -> None:
        work = Path(tempfile.mkdtemp(prefix="cladpp-rehearsal-"))
        self.logs = (out_dir / datetime.now(UTC).strftime("rehearsal-%Y%m%d-%H%M%SZ")).absolute()
        self.logs.mkdir(exist_ok=True)
        (work / SETTINGS_NAME).write_bytes(msgspec.json.encode(RehearsalSettings(field, seed, speedup, str(self.logs))))
        with socket.socket(socket.AF_UNIX) as listener, (self.logs / _CONSOLE_NAME).open("wb") as console:
            listener.bind(str(work / SOCKET_NAME))
            listener.listen()
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "sim.processes.rehearsal", work, str(listener.fileno())],
                stdin=subprocess.DEVNULL,
                stdout=console,
                stderr=subprocess.STDOUT,
                pass_fds=[listener.fileno()],
                start_new_session=True,  # so that what ends the station does not end the aircraft
            )
        try:
            self._connect(work)
        except OSError:
            raise InputError(f"the rehearsal's aircraft did not start: {self._last_words()}") from None
        self._pointer.write_text(str(work), encoding="utf-8")

    def _connect(self, work: Path) -> None:
        """Raises OSError if no aircraft answer there."""
        with contextlib.ExitStack() as on_failure:
            self._socket = on_failure.enter_context(socket.socket(socket.AF_UNIX))
            self._socket.settimeout(_ANSWER_WITHIN_S)
            self._socket.connect(str(work / SOCKET_NAME))
            with self._socket.makefile("rb") as lines:
                if not (line := lines.readline()):
                    raise ConnectionResetError
            if (radio_url := msgspec.json.decode(line, type=Welcome).radio_url) is None:
                raise InputError("another station is running this rehearsal; stop it, or choose another --out")
            settings = msgspec.json.decode((work / SETTINGS_NAME).read_bytes(), type=RehearsalSettings)
            self.radio_url, self.key, self.logs = radio_url, read_key(work / KEY_NAME), Path(settings.logs)
            real_ids = (uav.id for uav in settings.field.uav if uav.role != "virtual")
            self.task_sockets = [task_socket(work, uav_id) for uav_id in real_ids]
            on_failure.pop_all()

    def _last_words(self) -> str:
        with contextlib.suppress(OSError, IndexError):
            return (self.logs / _CONSOLE_NAME).read_text(errors="replace").strip().splitlines()[-1]
        return "their process was ended"
