"""Buffers a log's bytes for a disk that may be slow, full or missing."""

import contextlib
import errno
import io
import logging
import os
import threading
from collections import deque
from pathlib import Path
from queue import SimpleQueue

log = logging.getLogger(__name__)

BACKLOG_LIMIT_BYTES = 4_000_000  # about twenty minutes among 15 peers
_BLOCK_BYTES = 64_000
_CLOSE_WAIT_S = 2.0


class Spool:
    """A file to append to, which never raises. Bytes that cannot be written are kept, and tried again.

    A `live` spool writes and syncs on its own thread at each `commit`, so the caller never waits for the disk.
    """

    def __init__(self, path: Path, *, live: bool) -> None:
        self._path = path
        self._file: io.FileIO | None = None
        self._backlog: deque[tuple[bytes, bytes]] = deque()
        self._accepted_bytes = 0
        self._stored_bytes = 0
        self._failing = False
        self._closing = False
        self._wake: SimpleQueue[None] = SimpleQueue()  # several times as cheap as an Event
        self._thread = threading.Thread(target=self._keep_storing, name="recorder", daemon=True) if live else None
        if self._thread:
            self._thread.start()

    @property
    def full(self) -> bool:
        return self._accepted_bytes - self._stored_bytes > BACKLOG_LIMIT_BYTES

    def write(self, data: bytes, ending: bytes = b"") -> None:
        """The file ends with `ending` until the next write, which replaces it and must not be shorter."""
        self._accepted_bytes += len(data)
        self._backlog.append((data, ending))

    def tell(self) -> int:
        return self._accepted_bytes

    def commit(self) -> None:
        if not self._thread:
            if self._accepted_bytes - self._stored_bytes >= _BLOCK_BYTES:
                self._store()
        elif self._wake.empty():
            self._wake.put(None)

    def close(self) -> None:
        if self._thread:
            self._closing = True
            self._wake.put(None)
            self._thread.join(_CLOSE_WAIT_S)
        else:
            self._store()

    def _keep_storing(self) -> None:
        last_round = False
        while not last_round:
            self._wake.get()
            last_round = self._closing
            self._store(keep_open=not last_round)

    def _store(self, *, keep_open: bool = False) -> None:
        """Only a live spool keeps its file open, so that a fleet's logs do not use up the process's descriptors."""
        try:
            self._append_backlog()
            if not keep_open:
                self._close_file()
        except OSError as error:
            if not self._failing:
                log.warning("cannot record to %s: %s; the flight goes on", self._path, error.strerror)
            self._failing = True
            with contextlib.suppress(OSError):
                self._close_file()
        else:
            if self._failing:
                log.info("recording to %s again", self._path)
            self._failing = False

    def _append_backlog(self) -> None:
        if not self._backlog:
            return
        new = self._stored_bytes == 0
        if new:
            self._path.parent.mkdir(parents=True, exist_ok=True)
        file = self._file = self._file or io.FileIO(self._path, "w" if new else "r+")
        file.seek(self._stored_bytes)
        writes = [self._backlog.popleft() for _ in range(len(self._backlog))]
        data, ending = b"".join([piece for piece, _ in writes]), writes[-1][1]
        whole, written = data + ending, 0
        try:
            while written < len(whole):
                written += file.write(whole[written:])
        finally:
            self._stored_bytes += min(written, len(data))
            if written < len(whole):
                self._backlog.appendleft((data[written:], ending))
        if self._thread:
            os.fsync(file.fileno())
            if new:
                sync_directory(self._path.parent)
            if not os.fstat(file.fileno()).st_nlink:
                raise FileNotFoundError(errno.ENOENT, "it has been deleted")

    def _close_file(self) -> None:
        file, self._file = self._file, None
        if file:
            file.close()


def sync_directory(path: Path) -> None:
    """Makes a new or renamed file's name survive a power cut."""
    if os.name == "posix":
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
