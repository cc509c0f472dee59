"""Finds the XBee's API frames in a stream of bytes that may be damaged."""

from digi.xbee.packets.base import XBeePacket

_START = 0x7E
_ESCAPE = 0x7D
_HEADER_BYTES = 3
_MAX_BODY_BYTES = 300  # the largest payload of any family, and its addresses


class FrameSplitter:
    """After a bad frame, the search resumes at its second byte, so that the frames behind it are not lost."""

    def __init__(self, *, escaped: bool = False) -> None:
        self.escaped = escaped  # API mode 2
        self.skipped_bytes = 0
        self._buffer = bytearray()

    def feed(self, data: bytes) -> list[bytearray]:
        """The frames that are now whole, unescaped, from their start byte to their checksum."""
        if not self._buffer and self._is_one_frame(data):
            return [bytearray(data)]
        self._buffer += data
        return self._split(more_may_come=True)

    def line_idle(self) -> list[bytearray]:
        """Abandons an incomplete frame, and returns any whole frames that lay within its claimed length."""
        return self._split(more_may_come=False)

    def _is_one_frame(self, data: bytes) -> bool:
        """The usual case, which needs no search."""
        body_bytes = len(data) - _HEADER_BYTES - 1
        if not 0 < body_bytes < 256 or data[0] != _START or data[1] or data[2] != body_bytes:
            return False
        if self.escaped and (_ESCAPE in data or data.find(_START, 1) > 0):
            return False
        return sum(data[_HEADER_BYTES:]) & 0xFF == 0xFF

    def _split(self, *, more_may_come: bool) -> list[bytearray]:
        frames: list[bytearray] = []
        while (start := self._buffer.find(_START)) >= 0:
            self._skip(start)
            # With escapes, a start byte is never data, so it ends whatever came before it.
            end = self._buffer.find(_START, 1) if self.escaped else -1
            frame = self._buffer[:end] if end > 0 else self._buffer
            if self.escaped and _ESCAPE in frame:
                frame = XBeePacket.unescape_data(frame)
            body_bytes = int.from_bytes(frame[1:_HEADER_BYTES]) if len(frame) >= _HEADER_BYTES else 1
            size = _HEADER_BYTES + body_bytes + 1
            plausible = 0 < body_bytes <= _MAX_BODY_BYTES
            if plausible and len(frame) < size and end < 0 and more_may_come:
                return frames
            if plausible and len(frame) >= size and sum(frame[_HEADER_BYTES:size]) & 0xFF == 0xFF:
                frames.append(frame[:size])
                del self._buffer[: size if not self.escaped else end if end > 0 else None]
            else:
                self._skip(1)
        self._skip(len(self._buffer))
        return frames

    def _skip(self, count: int) -> None:
        self.skipped_bytes += count
        del self._buffer[:count]
