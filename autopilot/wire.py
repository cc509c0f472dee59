"""MAVLink frames in and out of a byte stream."""

import re
import struct
from binascii import crc_hqx
from collections import Counter
from collections.abc import Callable, Container
from types import SimpleNamespace
from typing import Any, TypeAlias

from pymavlink.dialects.v20 import ardupilotmega as mavlink  # the common dialect lacks WIND

from autopilot.plain_messages import plain_form

__all__ = ["SIGNATURE_BYTES", "Message", "Splitter", "encoder", "frame_for", "mavlink", "with_checksum"]

Message: TypeAlias = Any  # one of pymavlink's generated classes, or a PlainMessage

_START = re.compile(b"[\xfd\xfe]")
_V2 = 0xFD
SIGNATURE_BYTES = 13
_V2_HEADER = struct.Struct("<BBBxBBBHx")  # start, length, flags, sequence, system, component, message id
# MAVLink's checksum is the standard library's, with the bits of each byte mirrored.
_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


def encoder(write: Callable[[bytes], object], system: int, component: int) -> Any:
    """pymavlink's object with a `NAME_send` method for every message. It writes MAVLink 2."""
    return mavlink.MAVLink(SimpleNamespace(write=write), system, component)


def frame_for(mav: Any, kind: Any, *fields: float) -> bytes:
    """What `mav` would send, only quicker. `kind` is pymavlink's class, and `fields` are in the order of the wire."""
    payload = kind.unpacker.pack(*fields).rstrip(b"\0") or b"\0"
    sequence, mav.seq = mav.seq, (mav.seq + 1) % 256
    header = _V2_HEADER.pack(_V2, len(payload), 0, sequence, mav.srcSystem, mav.srcComponent, kind.id)
    return with_checksum(header + payload, kind)


def with_checksum(start: bytes, kind: Any) -> bytes:
    """`start` is a frame up to the end of its payload."""
    mirrored = crc_hqx((b"%b%c" % (start[1:], kind.crc_extra)).translate(_MIRRORED), 0xFFFF)
    return start + mirrored.to_bytes(2).translate(_MIRRORED)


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
        self._buffer = b""

    def feed(self, data: bytes) -> list[Message]:
        buffer = self._buffer + data
        messages: list[Message] = []
        at, length = 0, len(buffer)
        while at < length:
            if buffer[at] != _V2:
                found = _START.search(buffer, at)
                start = found.start() if found else length
                self.skipped_bytes += start - at
                at = start
                if not found:
                    break
            size = self._take(buffer, at, messages)
            if size:
                sender = at + (5 if buffer[at] == _V2 else 3)
                self.bytes_from[buffer[sender], buffer[sender + 1]] += size
                at += size
            elif size is None and not (self.lossy and self._whole_frame_after(buffer, at)):
                break
            else:
                self.skipped_bytes += 1
                at += 1
        self._buffer = buffer[at:]
        return messages

    def _whole_frame_after(self, buffer: bytes, at: int) -> bool:
        decoded: list[Message] = []
        return any(self._take(buffer, found.start(), decoded) and decoded for found in _START.finditer(buffer, at + 1))

    def _take(self, buffer: bytes, at: int, messages: list[Message]) -> int | None:
        """The size of the frame at `at`: 0 if there is none, None if it is too early to say."""
        v2 = buffer[at] == _V2
        body = at + (10 if v2 else 6)
        if body > len(buffer):
            return None
        if v2:
            size, flags, _, sequence, system, component, low, high, highest = buffer[at + 1 : body]
            message_id = low | high << 8
            if flags > mavlink.MAVLINK_IFLAG_SIGNED or highest:
                return 0
        else:
            (size, sequence, system, component, message_id), flags = buffer[at + 1 : body], 0
        checksum = body + size
        end = checksum + 2 + flags * SIGNATURE_BYTES
        if end > len(buffer):
            return None
        kind = mavlink.mavlink_map.get(message_id)
        if kind is None:  # another dialect's, so its checksum cannot be tested: believe it if it ends as a frame does
            if self.lossy and buffer.find(_V2, at + 1, end) >= 0:  # more likely the stump of one, and then another
                return 0
            return end - at if v2 and (end == len(buffer) or buffer[end] == _V2) else 0
        # Run on over itself, a checksum leaves 0.
        checked = b"%b%c%b" % (buffer[at + 1 : checksum], kind.crc_extra, buffer[checksum : checksum + 2])
        if crc_hqx(checked.translate(_MIRRORED), 0xFFFF):
            return 0
        if message_id not in self._wanted:
            return end - at
        if form := plain_form(kind):
            plain, layout = form
            fields = layout.unpack_from(buffer[body:checksum].ljust(layout.size, b"\0"))  # trailing zeros are not sent
            messages.append(plain(buffer[at:end], sequence, system, component, *fields))
            return end - at
        try:
            messages.append(self._codec.decode(bytearray(buffer[at:end])))
        except mavlink.MAVError:
            return 0
        return end - at
