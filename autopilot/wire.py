"""MAVLink frames in and out of a byte stream."""

import re
from collections.abc import Callable, Container
from types import SimpleNamespace
from typing import Any, TypeAlias

from pymavlink.dialects.v20 import ardupilotmega as mavlink  # the common dialect lacks WIND

__all__ = ["Message", "Splitter", "encoder", "mavlink"]

Message: TypeAlias = Any  # one of pymavlink's generated classes

_START = re.compile(b"[\xfd\xfe]")
_V2 = 0xFD
_SIGNATURE_BYTES = 13


def encoder(write: Callable[[bytes], object], system: int, component: int) -> Any:
    """pymavlink's object with a `NAME_send` method for every message. It writes MAVLink 2."""
    return mavlink.MAVLink(SimpleNamespace(write=write), system, component)


class Splitter:
    """Finds the frames of either MAVLink version, and decodes those whose id is `wanted` (by default, all).

    After damage it looks again from the very next byte. pymavlink's parser skips the length that the damaged header
    claims, and with it up to 280 bytes of good frames.
    """

    def __init__(self, wanted: Container[int] = mavlink.mavlink_map) -> None:
        self.skipped_bytes = 0
        self._wanted = wanted
        self._codec = mavlink.MAVLink(None)
        self._buffer = bytearray()

    def feed(self, data: bytes) -> list[Message]:
        buffer = self._buffer
        buffer += data
        messages: list[Message] = []
        at = 0
        while at < len(buffer):
            found = _START.search(buffer, at)
            start = found.start() if found else len(buffer)
            self.skipped_bytes += start - at
            at = start
            size = self._take(at, messages) if found else None
            if size is None:
                break
            self.skipped_bytes += size == 0
            at += size or 1
        del buffer[:at]
        return messages

    def _take(self, at: int, messages: list[Message]) -> int | None:
        """The size of the frame at `at`: 0 if there is none, None if it is too early to say."""
        buffer = self._buffer
        v2 = buffer[at] == _V2
        body = at + (10 if v2 else 6)
        if body > len(buffer):
            return None
        flags = buffer[at + 2] if v2 else 0
        message_id = int.from_bytes(buffer[at + 7 : body], "little") if v2 else buffer[at + 5]
        if flags > mavlink.MAVLINK_IFLAG_SIGNED or message_id > 0xFFFF:
            return 0
        checksum = body + buffer[at + 1]
        end = checksum + 2 + flags * _SIGNATURE_BYTES
        if end > len(buffer):
            return None
        kind = mavlink.mavlink_map.get(message_id)
        if kind is None:  # another dialect's, so its checksum cannot be tested: believe it if it ends as a frame does
            return end - at if v2 and (end == len(buffer) or buffer[end] == _V2) else 0
        if message_id in self._wanted:
            try:
                messages.append(self._codec.decode(buffer[at:end]))
            except mavlink.MAVError:
                return 0
            return end - at
        computed = mavlink.x25crc(buffer[at + 1 : checksum] + bytes([kind.crc_extra])).crc
        return end - at if computed == int.from_bytes(buffer[checksum : checksum + 2], "little") else 0
