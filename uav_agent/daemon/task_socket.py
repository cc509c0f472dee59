"""The Unix socket through which software on the same computer reaches the agent. No client can hold up the loop."""

import contextlib
import shutil
import socket
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from pathlib import Path

import msgspec

from planner.errors import InputError
from radio.payloads import can_carry
from uav_agent.daemon.task_protocol import MOST_LINE_BYTES, Answer, Request

_MOST_CLIENTS = 8
_TASK_EVERY_S = 0.5  # for each client: every task is a new plan for all peers to hear, and a write to the disk
_READ_EVERY_S = 0.02


class TaskSocket:
    def __init__(self, path: Path, group: str | None, wake: Callable[[], None]) -> None:
        self._path, self._wake = path, wake
        self.waiting: deque[tuple[Request, Future[Answer]]] = deque()
        self._seats = threading.BoundedSemaphore(_MOST_CLIENTS)
        self._closed = threading.Event()
        self._listener = _listen(path, group)
        threading.Thread(target=self._accept, name="task socket", daemon=True).start()

    def serve(self, answer: Callable[[Request], Answer]) -> None:
        """Answers the requests that are waiting, on the caller's thread."""
        for _ in range(len(self.waiting)):
            request, future = self.waiting.popleft()
            future.set_result(answer(request))

    def close(self) -> None:
        self._closed.set()
        self._path.unlink(missing_ok=True)
        with self._listener, contextlib.suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        for _, future in list(self.waiting):
            future.cancel()

    def _accept(self) -> None:
        while not self._closed.is_set():
            try:
                client, _ = self._listener.accept()
            except OSError:
                self._closed.wait(1.0)
                continue
            if self._seats.acquire(blocking=False):
                threading.Thread(target=self._converse, args=(client,), name="task client", daemon=True).start()
            else:
                with client, contextlib.suppress(OSError):
                    client.sendall(_line(Answer(unavailable=f"the agent serves {_MOST_CLIENTS} clients at a time")))

    def _converse(self, client: socket.socket) -> None:
        with client, client.makefile("rb") as lines, contextlib.suppress(OSError, CancelledError):
            while not self._closed.is_set() and (line := lines.readline(MOST_LINE_BYTES)):
                if len(line) == MOST_LINE_BYTES:
                    client.sendall(_line(Answer(error=f"a request has less than {MOST_LINE_BYTES:,} bytes")))
                    break
                answer, pause_s = self._answer(line)
                client.sendall(_line(answer))
                self._closed.wait(pause_s)
        self._seats.release()

    def _answer(self, line: bytes) -> tuple[Answer, float]:
        try:
            request: Request = msgspec.json.decode(line, type=Request)
        except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
            return Answer(error=str(error)), _READ_EVERY_S
        if not all(map(can_carry, getattr(request, "waypoints", ()))):
            return Answer(error="a waypoint is beyond any field: 32 km out, -200 to 1,800 m up"), _READ_EVERY_S
        future: Future[Answer] = Future()
        self.waiting.append((request, future))
        self._wake()
        return future.result(), _TASK_EVERY_S if hasattr(request, "as_task") else _READ_EVERY_S


def _line(answer: Answer) -> bytes:
    return msgspec.json.encode(answer) + b"\n"


def _listen(path: Path, group: str | None) -> socket.socket:
    """The file's permissions decide who may connect. They are set before the socket listens."""
    with contextlib.ExitStack() as undo:
        listener = undo.enter_context(socket.socket(socket.AF_UNIX))
        try:
            _remove_if_stale(path)
            listener.bind(str(path))
            undo.callback(path.unlink)
            if group:
                shutil.chown(path, group=group)
            path.chmod(0o660 if group else 0o600)
            listener.listen()
        except (OSError, LookupError) as error:
            raise InputError(f"--task-socket {path}: {getattr(error, 'strerror', None) or error}") from None
        undo.pop_all()
    return listener


def _remove_if_stale(path: Path) -> None:
    """A daemon that was killed leaves its socket behind. Any other file, and a live socket, is left alone."""
    if path.is_socket():
        with socket.socket(socket.AF_UNIX) as probe:
            try:
                probe.connect(str(path))
            except ConnectionRefusedError:
                path.unlink()
            else:
                raise InputError(f"--task-socket {path}: another program is listening there")
    elif path.exists():
        raise InputError(f"--task-socket {path}: a file of that name is in the way")
