"""Buffers a log's bytes for a disk that may be slow, full or missing."""

import logging
import os
import threading
from collections import deque
from pathlib import Path

log = logging.getLogger(__name__)

BACKLOG_LIMIT_BYTES = 4_000_000  # about ten minutes among 15 peers
_BLOCK_BYTES = 64_000
_CLOSE_WAIT_S = 2.0


class Spool:
    """A file to append to, which never raises. Bytes that cannot be written are kept, and tried again.

    A `live` spool writes and syncs on its own thread at each `commit`, so the caller never waits for the disk.
    """

    def __init__(self, path: Path, *, live: bool) -> None:
        self._path = path
        self._backlog: deque[bytes] = deque()
        self._accepted_bytes = 0
        self._stored_bytes = 0
        self._failing = False
        self._closing = False
        self._wake = threading.Event()
        self._thread = threading.Thread(target=self._keep_storing, name="recorder", daemon=True) if live else None
        if self._thread:
            self._thread.start()

    @property
    def full(self) -> bool:
        return self._accepted_bytes - self._stored_bytes > BACKLOG_LIMIT_BYTES

    def write(self, data: bytes) -> None:
        self._accepted_bytes += len(data)
        self._backlog.append(data)

    def tell(self) -> int:
        return self._accepted_bytes

    def commit(self) -> None:
        if self._thread:
            self._wake.set()
        elif self._accepted_bytes - self._stored_bytes >= _BLOCK_BYTES:
            self._store()

    def close(self) -> None:
        if self._thread:
            self._closing = True
            self._wake.set()
            self._thread.join(_CLOSE_WAIT_S)
        else:
            self._store()

    def _keep_storing(self) -> None:
        last_round = False
        while not last_round:
            self._wake.wait()
            self._wake.clear()
            last_round = self._closing
            self._store()

    def _store(self) -> None:
        try:
            self._append_backlog()
        except OSError as error:
            if not self._failing:
                log.warning("cannot record to %s: %s; the flight goes on", self._path, error.strerror)
            self._failing = True
        else:
            if self._failing:
                log.info("recording to %s again", self._path)
            self._failing = False

    def _append_backlog(self) -> None:
        new = self._stored_bytes == 0
        if new:
            self._path.parent.mkdir(parents=True, exist_ok=True)
        # Opened afresh each time, so that a fleet's logs do not use up the process's file descriptors.
        with self._path.open("wb" if new else "r+b", buffering=0) as file:
            file.seek(self._stored_bytes)
            data = b"".join([self._backlog.popleft() for _ in range(len(self._backlog))])
            try:
                while data:
                    count = file.write(data)
                    self._stored_bytes += count
                    data = data[count:]
            finally:
                if data:
                    self._backlog.appendleft(data)
            if self._thread:
                os.fsync(file.fileno())
        if new and self._thread:
            sync_directory(self._path.parent)


def sync_directory(path: Path) -> None:
    """Makes a new or renamed file's name survive a power cut."""
    if os.name == "posix":
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
