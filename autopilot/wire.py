"""MAVLink frames in and out of a byte stream."""

import re
from collections import Counter
from collections.abc import Callable, Container
from types import SimpleNamespace
from typing import Any, TypeAlias

from pymavlink.dialects.v20 import ardupilotmega as mavlink  # the common dialect lacks WIND

__all__ = ["SIGNATURE_BYTES", "Message", "Splitter", "encoder", "mavlink"]

Message: TypeAlias = Any  # one of pymavlink's generated classes

_START = re.compile(b"[\xfd\xfe]")
_V2 = 0xFD
SIGNATURE_BYTES = 13


def encoder(write: Callable[[bytes], object], system: int, component: int) -> Any:
    """pymavlink's object with a `NAME_send` method for every message. It writes MAVLink 2."""
    return mavlink.MAVLink(SimpleNamespace(write=write), system, component)


class Splitter:
    """Finds the frames of either MAVLink version, and decodes those whose id is `wanted` (by default, all).

    After damage it looks again from the very next byte. pymavlink's parser skips the length that the damaged header
    claims, and with it up to 280 bytes of good frames.

    Set `lossy` for a stream that loses whole pieces and may then fall quiet, as a radio's does. A whole frame is then
    not kept waiting behind one that was cut short.
    """

    def __init__(self, wanted: Container[int] = mavlink.mavlink_map) -> None:
        self.skipped_bytes = 0
        self.bytes_from: Counter[tuple[int, int]] = Counter()  # by system and component, decoded or not
        self.lossy = False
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
            if size is None and not (self.lossy and self._whole_frame_after(at)):
                break
            if size:
                sender = at + (5 if buffer[at] == _V2 else 3)
                self.bytes_from[buffer[sender], buffer[sender + 1]] += size
            self.skipped_bytes += not size
            at += size or 1
        del buffer[:at]
        return messages

    def _whole_frame_after(self, at: int) -> bool:
        decoded: list[Message] = []
        starts = (found.start() for found in _START.finditer(bytes(self._buffer), at + 1))
        return any(self._take(start, decoded) and decoded for start in starts)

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
        end = checksum + 2 + flags * SIGNATURE_BYTES
        if end > len(buffer):
            return None
        kind = mavlink.mavlink_map.get(message_id)
        if kind is None:  # another dialect's, so its checksum cannot be tested: believe it if it ends as a frame does
            if self.lossy and buffer.find(_V2, at + 1, end) >= 0:  # more likely the stump of one, and then another
                return 0
            return end - at if v2 and (end == len(buffer) or buffer[end] == _V2) else 0
        if message_id in self._wanted:
            try:
                messages.append(self._codec.decode(buffer[at:end]))
            except mavlink.MAVError:
                return 0
            return end - at
        computed = mavlink.x25crc(buffer[at + 1 : checksum] + bytes([kind.crc_extra])).crc
        return end - at if computed == int.from_bytes(buffer[checksum : checksum + 2], "little") else 0
