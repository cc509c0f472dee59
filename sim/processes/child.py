"""A child process that cannot outlive the exercise."""

import contextlib
import ctypes
import os
import signal
import subprocess
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

_STOP_WITHIN_S = 10.0
_PR_SET_PDEATHSIG = 1


class Child:
    """Its output is added to `console`. It has a session of its own, so Ctrl-C reaches us alone."""

    def __init__(
        self,
        arguments: Sequence[str | Path],
        console: Path,
        directory: Path | None = None,
        environment: Mapping[str, str] | None = None,
    ) -> None:
        self.console = console
        self._asked = self._paused = False
        with console.open("ab") as output:
            self._process = subprocess.Popen(
                arguments,
                cwd=directory,
                env={**os.environ, **(environment or {})},
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                start_new_session=True,
                preexec_fn=_die_with_parent(),
            )

    @property
    def status(self) -> int | None:
        """None while it runs."""
        return self._process.poll()

    @property
    def last_words(self) -> str:
        lines = self.console.read_text(errors="replace").strip().splitlines()
        return lines[-1] if lines else "it printed nothing"

    def ask_to_stop(self) -> None:
        if not self._asked:
            self._asked = True
            self._process.terminate()

    def stop(self) -> None:
        self.ask_to_stop()
        try:
            self._process.wait(_STOP_WITHIN_S)
        except subprocess.TimeoutExpired:
            self.kill()

    def pause(self, paused: bool) -> None:
        if paused != self._paused:
            self._paused = paused
            self._process.send_signal(signal.SIGSTOP if paused else signal.SIGCONT)

    def kill(self) -> None:
        """Its own children go with it, such as the shell that runs PX4's start-up script."""
        if self._process.returncode is None:  # once it has been waited for, its id may be another's
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()


def _die_with_parent() -> Callable[[], object] | None:
    """Covers the one case that no `finally` can: this process being killed outright."""
    if sys.platform != "linux":
        return None
    prctl = ctypes.CDLL(None).prctl
    return lambda: prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
