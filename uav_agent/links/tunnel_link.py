"""What the links that carry frames in TUNNEL messages share."""

import time
from collections import Counter, deque
from typing import Any

from autopilot.ports import Port
from autopilot.signing import Signing
from autopilot.tunnel import MAX_PAYLOAD_BYTES, frame_in, send_frame
from autopilot.wire import Message, Splitter
from radio.links.link import Link, OnFrame, log

_FRAMES_REMEMBERED = 64


class TunnelLink(Link):
    """`source` is the MAVLink system and component that it speaks as. The counts are for the preflight check."""

    source: tuple[int, int]

    def __init__(self, description: str, on_frame: OnFrame, port: Port, splitter: Splitter, signing: Signing) -> None:
        super().__init__(description, on_frame)
        self.port, self.splitter, self.signing = port, splitter, signing
        self.opened_s = time.monotonic()
        self.frame_bytes_from: Counter[tuple[int, int]] = Counter()  # with their TUNNEL messages
        self._sent: deque[bytes] = deque(maxlen=_FRAMES_REMEMBERED)

    def _tunnel(self, mav: Any, frame: bytes) -> None:
        if len(frame) > MAX_PAYLOAD_BYTES:
            if self._may_warn("size"):
                log.warning("radio: dropped %d bytes; a TUNNEL carries %d", len(frame), MAX_PAYLOAD_BYTES)
            return
        self._sent.append(frame)
        dropped = self.port.dropped_writes
        send_frame(mav, frame)
        if self.port.dropped_writes > dropped and self._may_warn("full"):
            log.warning("radio: %s is not taking data as fast as we send it, so frames are lost", self.port.name)

    def _deliver(self, message: Message) -> None:
        if not (frame := frame_in(message)):
            return
        source = message.get_srcSystem(), message.get_srcComponent()
        if source == self.source and frame in self._sent:  # the agent would take it for another with its own id
            if self._may_warn("echo"):
                log.warning("radio: our own frames come back on %s; look for a loop or an echo", self.port.name)
            return
        self.frame_bytes_from[source] += len(message.get_msgbuf())
        self._on_frame(frame)
