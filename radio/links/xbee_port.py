"""The serial port of an XBee.

digi-xbee only builds and parses the frames here. Its own reader stalls for 4 s on each frame from a factory-set
802.15.4 module, spins when the port vanishes, and can lose hundreds of frames to one damaged length.
"""

import contextlib
import errno
import os
import select
import time

import serial
from digi.xbee.exception import XBeeException
from digi.xbee.models.status import ATCommandStatus
from digi.xbee.packets.base import XBeeAPIPacket
from digi.xbee.packets.common import ATCommPacket, ATCommResponsePacket
from digi.xbee.packets.factory import build_frame

from radio.links.link import LinkDown
from radio.links.xbee_frames import FrameSplitter

_READ_TIMEOUT_S = 0.1
_WRITE_TIMEOUT_S = 0.5
_MOST_READ_BYTES = 4096
_MOST_UNWRITTEN_BYTES = 4096  # about a second of the channel
_REPLY_S = 0.3
_GUARD_S = 1.2  # a transparent module needs 1 s of silence around "+++"
# Where the payload begins in each type of received frame. The library would spend long on their addresses.
_PAYLOAD_OFFSETS = {0x80: 14, 0x81: 8, 0x90: 15, 0x91: 21}
_SENT_STATUS_OFFSETS = {0x89: 5, 0x8B: 8}
_OPEN_REMEDIES: dict[int | None, str] = {
    errno.ENOENT: "plug the XBee in, or correct the path",
    errno.EACCES: "add this user to the port's group, usually dialout",
    errno.EAGAIN: "stop the other program that has the port, such as a running uav-agent",
    errno.EBUSY: "stop the other program that has the port, such as ModemManager",
}


class NoAnswer(Exception):
    pass


class XBeePort:
    """Reading and writing raise OSError when the device has gone."""

    def __init__(self, path: str, baud: int) -> None:
        self.path = path
        self.splitter = FrameSplitter()
        self._last_byte_s = 0.0
        self._unwritten = bytearray()
        self._stuck_since_s: float | None = None
        try:
            self._serial = serial.Serial(
                path, baud, timeout=_READ_TIMEOUT_S, write_timeout=_WRITE_TIMEOUT_S, exclusive=True
            )
        except (OSError, ValueError) as error:
            number = getattr(error, "errno", None)
            cause = "in use" if number == errno.EAGAIN else os.strerror(number) if number else error
            remedy = _OPEN_REMEDIES.get(number, "check that it is a serial port")
            raise LinkDown(f"cannot open {path} ({cause})", remedy) from None
        self._descriptor: int = self._serial.fileno() if os.name == "posix" else -1

    @property
    def baud(self) -> int:
        return int(self._serial.baudrate)

    @baud.setter
    def baud(self, baud: int) -> None:
        self._serial.baudrate = baud

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._serial.close()

    def interrupt_read(self) -> None:
        """May be called from any thread, though not during `close`."""
        self._serial.cancel_read()

    def write(self, packet: XBeeAPIPacket) -> None:
        try:
            self._serial.write(packet.output(self.splitter.escaped))
        except serial.SerialTimeoutException:
            raise self._stuck() from None

    def read(self) -> list[XBeeAPIPacket | bytes]:
        """What has arrived, after a short wait for the first of it: the payloads heard by radio, and other packets."""
        if data := self._serial.read(1):
            self._last_byte_s = time.monotonic()
            frames = self.splitter.feed(data + self._serial.read(self._serial.in_waiting))
        elif time.monotonic() - self._last_byte_s >= _READ_TIMEOUT_S and not self._serial.in_waiting:
            frames = self.splitter.line_idle()
        else:
            return []
        return self._packets(frames)

    def fileno(self) -> int:
        return self._descriptor

    def read_waiting(self) -> list[XBeeAPIPacket | bytes]:
        """As `read`, with no wait. Only for POSIX."""
        try:
            data = os.read(self._descriptor, _MOST_READ_BYTES)
        except BlockingIOError:
            data = b""
        if data:
            self._last_byte_s = time.monotonic()
            return self._packets(self.splitter.feed(data))
        if select.select([self._descriptor], [], [], 0)[0] and not self._serial.in_waiting:
            raise OSError("the device has gone")  # only then is it readable, with nothing to read
        idle = time.monotonic() - self._last_byte_s >= _READ_TIMEOUT_S
        return self._packets(self.splitter.line_idle()) if idle else []

    def write_waiting(self, packet: XBeeAPIPacket | None = None) -> bool:
        """As `write`, with no wait. Returns whether any bytes are kept for the next call. Only for POSIX."""
        if packet is not None and len(self._unwritten) < _MOST_UNWRITTEN_BYTES:
            self._unwritten += packet.output(self.splitter.escaped)
        try:
            del self._unwritten[: os.write(self._descriptor, self._unwritten)]
            self._stuck_since_s = None
        except BlockingIOError:
            self._stuck_since_s = self._stuck_since_s or time.monotonic()
            if time.monotonic() > self._stuck_since_s + _WRITE_TIMEOUT_S:
                raise self._stuck() from None
        return bool(self._unwritten)

    def _stuck(self) -> LinkDown:
        self._serial.reset_output_buffer()  # or closing the port would wait for it to drain
        return LinkDown(f"{self.path} has stopped taking data", "check the XBee's power and cable")

    def _packets(self, frames: list[bytearray]) -> list[XBeeAPIPacket | bytes]:
        packets: list[XBeeAPIPacket | bytes] = []
        for frame in frames:
            if offset := _PAYLOAD_OFFSETS.get(frame[3]):
                packets.append(bytes(frame[offset:-1]))
                continue
            if frame[3] in _SENT_STATUS_OFFSETS and frame[_SENT_STATUS_OFFSETS[frame[3]] :][:1] == b"\0":
                packets.append(b"")  # a frame has been sent, which shows only that the module is alive
                continue
            # One damaged frame in 256 passes the checksum, and the library then raises any of these.
            with contextlib.suppress(XBeeException, ValueError, LookupError, TypeError, AttributeError):
                packets.append(build_frame(frame))
        return packets

    def at(self, command: str, value: int | None = None, *, tries: int = 4) -> int | None:
        """Reads a setting, or changes it until the next reset. None if the module refuses or has no such setting."""
        for _ in range(tries):
            self.write(ATCommPacket(1, command, None if value is None else bytearray([value])))
            deadline_s = time.monotonic() + _REPLY_S
            while time.monotonic() < deadline_s:
                for packet in self.read():
                    if isinstance(packet, ATCommResponsePacket) and packet.command == command:
                        accepted = packet.status == ATCommandStatus.OK
                        return int.from_bytes(packet.command_value or b"") if accepted else None
        raise NoAnswer

    def answers_as_transparent(self) -> bool:
        time.sleep(_GUARD_S)
        self._serial.reset_input_buffer()
        self._serial.write(b"+++")
        reply = b""
        deadline_s = time.monotonic() + _GUARD_S
        while time.monotonic() < deadline_s:
            reply = reply[-2:] + self._serial.read(self._serial.in_waiting or 1)
            if b"OK\r" in reply:
                self._serial.write(b"ATCN\r")
                return True
        return False
