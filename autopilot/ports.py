"""Serial, UDP and TCP ports that never block, and that open again by themselves.

pymavlink's own connections block while they connect, hide write errors and import numpy, so only its codec is used.
"""

import errno
import os
import re
import socket
import time
from abc import ABC, abstractmethod
from typing import Any

import serial

from planner.errors import InputError

DEFAULT_BAUD = 57_600
_RETRY_S = 0.5
_MAX_READS = 256  # a flood must not hold the caller's loop for ever
_MAX_PEERS = 8
_LOOPBACK = "127.0.0.1"
_FORMS = "/dev/ttyNAME[:BAUD], or udpin:, udpout:, tcp: or tcpin: and then HOST:PORT, with ?system=N if you wish"
_SOCKET_URL = re.compile(
    r"(?:(tcp|tcpin|tcpout|udp|udpin|udpout):(?://)?)?"
    r"(?:(?:\[([0-9A-Fa-f:.]{2,45}(?:%[\w.-]+)?)\]|([\w.-]{0,253})):)?([0-9]{1,5})",
    re.ASCII,
)


class Port(ABC):
    """`trouble` says why the port is not open, or why it last failed."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.trouble: str | None = None
        self.dropped_writes = 0
        self._handle: Any = None
        self._retry_at_s = 0.0

    def fileno(self) -> int | None:
        return None if self._handle is None else int(self._handle.fileno())

    def read(self) -> bytes:
        """All that has arrived."""
        chunks = []
        try:
            if self._handle is None:
                if time.monotonic() < self._retry_at_s:
                    return b""
                self._handle = self._open()
            for _ in range(_MAX_READS):
                chunks.append(self._read())
                self.trouble = None
        except BlockingIOError:
            pass
        except (OSError, ValueError) as error:  # pyserial raises the second for a baud rate that the port lacks
            self._fail(error)
        return b"".join(chunks)

    def write(self, data: bytes) -> None:
        """What does not fit is dropped: a late setpoint is worse than none."""
        try:
            if self._handle is not None:
                self._write(data)
        except BlockingIOError:
            self.dropped_writes += 1
        except OSError as error:
            self._fail(error)

    def close(self) -> None:
        handle, self._handle = self._handle, None
        if handle is not None:
            handle.close()

    def _fail(self, error: Exception) -> None:
        code = getattr(error, "errno", None)
        self.trouble = "another program holds it" if code == errno.EAGAIN else _reason(error, code)
        self._retry_at_s = time.monotonic() + _RETRY_S
        self.close()

    @abstractmethod
    def _open(self) -> Any: ...

    @abstractmethod
    def _read(self) -> bytes:
        """Raises BlockingIOError when there is nothing more."""

    def _write(self, data: bytes) -> None:
        os.write(self._handle.fileno(), data)


def _reason(error: Exception, code: int | None) -> str:
    return os.strerror(code) if code and code > 0 else str(error)


class SerialPort(Port):
    def __init__(self, path: str, baud: int) -> None:
        super().__init__(f"{path} at {baud} baud")
        self.path, self.baud = path, baud

    def _open(self) -> Any:
        # With an inter-byte time-out pyserial sets VMIN to 1, and then an empty read can only mean "unplugged".
        return serial.Serial(self.path, self.baud, timeout=0, inter_byte_timeout=0, exclusive=True)

    def _read(self) -> bytes:
        if data := os.read(self._handle.fileno(), 4096):
            return data
        raise OSError("the device has gone")


class _SocketPort(Port):
    def __init__(self, scheme: str, host: str, port: int) -> None:
        super().__init__(f"{scheme}:[{host}]:{port}" if ":" in host else f"{scheme}:{host}:{port}")
        self._address = (host, port)

    def _socket(self, kind: socket.SocketKind) -> socket.socket:
        host, port = self._address
        if ":" not in host:
            self._address = (socket.gethostbyname(host), port)  # a name is looked up once, as that may block
        opened = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, kind)
        opened.setblocking(False)
        return opened


class TcpPort(_SocketPort):
    def _open(self) -> Any:
        opened = self._socket(socket.SOCK_STREAM)
        _tune_tcp(opened)
        opened.connect_ex(self._address)  # a failure shows at the first read
        return opened

    def _read(self) -> bytes:
        if data := self._handle.recv(65_536):
            return bytes(data)
        raise OSError("the other end has closed the connection")


class TcpServerPort(TcpPort):
    """Listens, and serves one caller at a time."""

    _listener: socket.socket | None = None

    def close(self) -> None:
        super().close()
        listener, self._listener = self._listener, None
        if listener is not None:
            listener.close()

    def _open(self) -> Any:
        if self._listener is None:
            self._listener = self._socket(socket.SOCK_STREAM)
            self._listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            self._listener.bind(self._address)
            self._listener.listen(1)
            self.trouble = None
        opened, _ = self._listener.accept()  # raises BlockingIOError until somebody calls
        opened.setblocking(False)
        _tune_tcp(opened)
        return opened


def _tune_tcp(opened: socket.socket) -> None:
    opened.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    if hasattr(socket, "TCP_USER_TIMEOUT"):  # or a peer that lost power is missed for a quarter of an hour
        opened.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, 5000)


class UdpPort(_SocketPort):
    """With `listens`, it answers whoever has lately sent to it; without, it sends to the address."""

    def __init__(self, host: str, port: int, *, listens: bool) -> None:
        super().__init__("udpin" if listens else "udpout", host, port)
        self._listens = listens
        self._peers: dict[tuple[str, int], None] = {}  # in the order last heard

    @property
    def local_port(self) -> int:
        """The port that it listens on, which the system chooses if asked for port 0."""
        self._handle = self._handle or self._open()
        return int(self._handle.getsockname()[1])

    def _fail(self, error: Exception) -> None:
        if isinstance(error, ConnectionRefusedError):  # keep the socket: PX4 answers only the first port that it hears
            self.trouble = "nothing listens there"
        else:
            super()._fail(error)

    def _open(self) -> Any:
        opened = self._socket(socket.SOCK_DGRAM)
        try:
            if self._listens:
                opened.bind(self._address)
            else:
                opened.connect(self._address)  # so that nobody else's datagrams are taken for the autopilot's
        except OSError:
            opened.close()
            raise
        return opened

    def _read(self) -> bytes:
        data, peer = self._handle.recvfrom(65_536)
        if self._listens:
            self._peers.pop(peer, None)
            self._peers[peer] = None
            if len(self._peers) > _MAX_PEERS:
                del self._peers[next(iter(self._peers))]
        return bytes(data)

    def _write(self, data: bytes) -> None:
        if not self._listens:
            self._handle.send(data)
        for peer in self._peers:
            self._handle.sendto(data, peer)


def parse_url(url: str) -> tuple[Port, int | None]:
    """The port, not yet opened, and the MAVLink system id if the URL names one."""
    address, asks, query = url.partition("?")
    options: dict[str, int] = {}
    for option in query.split("&") if asks else ():
        named = re.fullmatch(r"(system|baud)=([0-9]{1,8})", option)
        if not named or named[1] in options:
            raise InputError(f"autopilot URL {url!r}: the options are ?system=N and ?baud=N, each at most once")
        options[named[1]] = int(named[2])
    if not 1 <= options.get("system", 1) <= 255:
        raise InputError(f"autopilot URL {url!r}: ?system=N takes N from 1 to 255")
    return _port_at(url, address, options.get("baud")), options.get("system")


def _port_at(url: str, address: str, baud: int | None) -> Port:
    if found := re.fullmatch(r"(?:serial:(?://)?)?(\.{0,2}/[^,]+?)(?:[:,]([0-9]{1,8}))?", address):
        if found[2] and baud is not None:
            raise InputError(f"autopilot URL {url!r}: the baud rate is given twice")
        baud = int(found[2] or DEFAULT_BAUD) if baud is None else baud
        if baud < 19_200:
            raise InputError(f"autopilot URL {url!r}: {baud} baud is too slow; use {DEFAULT_BAUD} or more")
        return SerialPort(found[1], baud)
    found = _SOCKET_URL.fullmatch(address)
    # With no scheme, only an address will do as the host: "COM3:57600" and "ttyS0:57600" are mistyped serial ports.
    if not found or not (found[1] or found[2] or re.fullmatch(r"localhost|[0-9.]+", found[3] or "")):
        raise InputError(f"autopilot URL {url!r}: expected {_FORMS}")
    scheme, host, number = found[1] or "udpin", found[2] or found[3] or _LOOPBACK, int(found[4])
    if not 1 <= number <= 65_535:
        raise InputError(f"autopilot URL {url!r}: the port must be from 1 to 65535")
    if baud is not None:
        raise InputError(f"autopilot URL {url!r}: only a serial port has a baud rate")
    if scheme.startswith("udp"):
        return UdpPort(host, number, listens=scheme != "udpout")
    return TcpServerPort(scheme, host, number) if scheme == "tcpin" else TcpPort("tcp", host, number)
