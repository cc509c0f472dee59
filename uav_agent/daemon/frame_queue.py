"""How other threads reach the main loop."""

import contextlib
import select
import socket
from collections import deque

_MAX_FRAMES = 1024  # under a flood the oldest go
_FRAMES_AT_A_TIME = 32  # so that a flood cannot hold up a tick


class FrameQueue:
    def __init__(self) -> None:
        self._frames: deque[bytes] = deque(maxlen=_MAX_FRAMES)
        self._waiting = False
        self._bell, self._button = socket.socketpair()
        self._button.setblocking(False)

    def put(self, frame: bytes) -> None:
        self._frames.append(frame)
        if self._waiting:
            self.wake()

    def wake(self) -> None:
        with contextlib.suppress(OSError):
            self._button.send(b"!")

    def wait(self, timeout_s: float, descriptors: list[int]) -> list[int]:
        """Until woken, or until one of `descriptors` can be read. Returns those that can."""
        bell = self._bell.fileno()
        self._waiting = True  # before the test for frames, so that one which comes after that rings the bell
        readable, _, _ = select.select([bell, *descriptors], (), (), 0 if self._frames or timeout_s < 0 else timeout_s)
        self._waiting = False
        if bell in readable:
            self._bell.recv(4096)
        return readable

    def take(self) -> list[bytes]:
        frames: list[bytes] = []
        while self._frames and len(frames) < _FRAMES_AT_A_TIME:
            frames.append(self._frames.popleft())
        return frames

    def close(self) -> None:
        self._bell.close()
        self._button.close()
