"""The link between a simulated autopilot and its companion, and what can go wrong on it."""

import contextlib
import os
import random
import socket
import tty
from typing import Any

from autopilot.ports import Port, UdpPort

LOOPBACK = "127.0.0.1"


class _Terminal(Port):
    """A pseudo-terminal. The far end stays open here too, or ours would hang up whenever no companion has it."""

    def __init__(self) -> None:
        own, self._far = os.openpty()
        tty.setraw(self._far)
        os.set_blocking(own, False)
        super().__init__(os.ttyname(self._far))
        self._handle = os.fdopen(own, "r+b", buffering=0)

    def close(self) -> None:
        if self._handle is not None:
            os.close(self._far)
        super().close()

    def _open(self) -> Any:
        raise OSError("the pseudo-terminal has been closed")

    def _read(self) -> bytes:
        return os.read(self._handle.fileno(), 4096)


class _TcpServer(Port):
    """Serves one client at a time, as ArduPilot's SITL does."""

    def __init__(self) -> None:
        self.listener = socket.create_server((LOOPBACK, 0))
        self.listener.setblocking(False)
        super().__init__(f"tcp:{LOOPBACK}:{self.listener.getsockname()[1]}")

    def _open(self) -> Any:
        client, _ = self.listener.accept()
        client.setblocking(False)
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return client

    def _read(self) -> bytes:
        if data := self._handle.recv(65_536):
            return bytes(data)
        raise OSError("the client has gone")


class Line:
    """`url` is for the companion. Set `cut`, or `noise` to the share of bytes to damage in each direction.

    With `share_carried` under 1, the line is too slow for the autopilot's reports, and they queue up.
    """

    def __init__(self, link: str = "udp", seed: int = 0) -> None:
        self.cut = False
        self.noise = 0.0
        self.share_carried = 1.0
        self._queued = bytearray()
        self.heard = False  # whether a companion has sent anything, even while the line was cut
        self._rng = random.Random(seed)
        self._closing = contextlib.ExitStack()
        self._port: Port
        if link == "udp":
            self._port = udp = UdpPort(LOOPBACK, 0, listens=True)
            self.url = f"udpout:{LOOPBACK}:{udp.local_port}"
        elif link == "tcp":
            self._port = server = _TcpServer()
            self._closing.callback(server.listener.close)
            self.url = server.name
        elif link == "pty":
            self._port = _Terminal()
            self.url = self._port.name
        else:
            raise ValueError(f"link must be udp, tcp or pty, not {link!r}")
        self._closing.callback(self._port.close)

    def fileno(self) -> int | None:
        return self._port.fileno()

    def read(self) -> bytes:
        data = self._port.read()
        self.heard |= bool(data)
        return self._carry(data)

    def write(self, data: bytes) -> None:
        self._queued += data
        count = round(len(data) * self.share_carried) if self.share_carried < 1 else len(self._queued)
        if data := self._carry(bytes(self._queued[:count])):
            self._port.write(data)
        del self._queued[:count]

    def close(self) -> None:
        self._closing.close()

    def _carry(self, data: bytes) -> bytes:
        if self.cut:
            return b""
        if not self.noise:
            return data
        return bytes(self._rng.randrange(256) if self._rng.random() < self.noise else byte for byte in data)
