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
        self._bell, self._button = socket.socketpair()
        self._button.setblocking(False)

    def put(self, frame: bytes) -> None:
        self._frames.append(frame)
        self.wake()

    def wake(self) -> None:
        with contextlib.suppress(OSError):
            self._button.send(b"!")

    def wait(self, timeout_s: float, descriptor: int | None) -> None:
        """Until woken, or until `descriptor` can be read."""
        sources = [self._bell.fileno()] if descriptor is None else [self._bell.fileno(), descriptor]
        readable, _, _ = select.select(sources, [], [], 0.0 if self._frames else max(timeout_s, 0.0))
        if sources[0] in readable:
            self._bell.recv(4096)

    def take(self) -> list[bytes]:
        return [self._frames.popleft() for _ in range(min(len(self._frames), _FRAMES_AT_A_TIME))]

    def close(self) -> None:
        self._bell.close()
        self._button.close()
