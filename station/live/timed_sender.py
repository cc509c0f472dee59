"""Hands frames to the link at their slots, which the station's own loop is too coarse and too busy to keep."""

import queue
import threading
import time
from collections.abc import Callable


class TimedSender:
    def __init__(self, send: Callable[[bytes], None]) -> None:
        self._send = send
        self._frames: queue.SimpleQueue[tuple[float, bytes] | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._run, name="slots", daemon=True)
        self._thread.start()

    def send_in(self, wait_s: float, frame: bytes) -> None:
        """Frames must be given in order of time."""
        self._frames.put((time.monotonic() + wait_s, frame))

    def close(self) -> None:
        """Frames already given still go out."""
        self._frames.put(None)
        self._thread.join()

    def _run(self) -> None:
        while waiting := self._frames.get():
            due_s, frame = waiting
            time.sleep(max(0.0, due_s - time.monotonic()))
            self._send(frame)
