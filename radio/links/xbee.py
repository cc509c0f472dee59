"""A link over an XBee: 802.15.4 or DigiMesh, in API mode 1 or 2."""

import threading
import time
from collections import deque

from digi.xbee.models.status import ModemStatus, TransmitStatus
from digi.xbee.packets.base import XBeeAPIPacket
from digi.xbee.packets.common import (
    ATCommPacket,
    ModemStatusPacket,
    TransmitStatusPacket,
)
from digi.xbee.packets.raw import TXStatusPacket

from radio.links.link import LinkDown, OnFrame, ThreadedLink, log
from radio.links.xbee_air import AirSettings
from radio.links.xbee_port import NoAnswer, XBeePort
from radio.links.xbee_setup import Module, explain_silence, set_up

_OUTBOX_FRAMES = 64  # about a second of the channel; when it is full, the oldest frames are dropped
_ASK_AFTER_S = 1.0
_GIVE_UP_AFTER_S = 4.0
_SILENCES_BETWEEN_SEARCHES = 10
_RESETS = (ModemStatus.HARDWARE_RESET, ModemStatus.WATCHDOG_TIMER_RESET)


class XBeeLink(ThreadedLink):
    def __init__(self, path: str, baud: int, on_frame: OnFrame) -> None:
        self.baud = baud
        self.air: AirSettings | None = None  # known once it has come up
        self._path = path
        self._outbox: deque[bytes] = deque(maxlen=_OUTBOX_FRAMES)
        self._port: XBeePort | None = None  # set while it carries frames
        self._port_lock = threading.Lock()
        self._heard_s = self._asked_s = 0.0
        self._silences_until_search = 2
        self._diagnosis: tuple[str, str] | None = None
        super().__init__(f"XBee on {path}", on_frame)
        self._start()

    def send(self, frame: bytes) -> None:
        with self._port_lock:
            if self._port:
                if not self._outbox:
                    self._port.interrupt_read()
                self._outbox.append(frame)

    def _serve(self) -> None:
        port = XBeePort(self._path, self.baud)
        try:
            self._serve_on(port)
        except OSError:
            raise LinkDown(f"{self._path} has gone", "check the XBee's cable; waiting for it") from None
        finally:
            with self._port_lock:
                self._port = None
                self._outbox.clear()
            port.close()

    def _serve_on(self, port: XBeePort) -> None:
        try:
            while not self._closing.is_set():
                module = set_up(port)
                self.air = module.air
                # If it falls silent after working, it is probably rebooting. Trying other baud rates would miss it.
                self._silences_until_search, self._diagnosis = _SILENCES_BETWEEN_SEARCHES, None
                self._heard_s = self._asked_s = time.monotonic()
                port.splitter.skipped_bytes = 0
                self._carry(port, module)
        except NoAnswer:
            self._silences_until_search -= 1
            if self._silences_until_search == 0:
                self._silences_until_search, self._diagnosis = _SILENCES_BETWEEN_SEARCHES, explain_silence(port)
            if self._diagnosis:
                raise LinkDown(*self._diagnosis) from None
            raise LinkDown(f"the XBee on {self._path} does not answer", "asking again", final=False) from None

    def _carry(self, port: XBeePort, module: Module) -> None:
        """Returns on closing, and when the module has reset and needs setting up again."""
        self._port = port
        self._came_up(module.description)
        while not self._closing.is_set():
            self._send_outbox(port, module)
            if not self._receive(port, port.read()):
                return
        self._send_outbox(port, module)

    def _receive(self, port: XBeePort, packets: list[XBeeAPIPacket | bytes]) -> bool:
        """Returns whether the module is still set up. Raises NoAnswer if it has been silent for long."""
        now_s, has_reset = time.monotonic(), False
        for packet in packets:
            self._heard_s = now_s
            if not isinstance(packet, bytes):
                has_reset |= self._handle(packet)
            elif packet:
                self._on_frame(packet)
        if has_reset:
            log.warning("radio: the XBee has reset; setting it up again")
            return False
        if (skipped := port.splitter.skipped_bytes) and self._may_warn("noise"):
            log.warning("radio: noise on %s, %d damaged bytes skipped; check the wiring", self._path, skipped)
            port.splitter.skipped_bytes = 0
        if now_s - self._heard_s > _GIVE_UP_AFTER_S:
            raise NoAnswer
        if now_s - self._heard_s > _ASK_AFTER_S and now_s - self._asked_s > _ASK_AFTER_S:
            self._write(port, ATCommPacket(1, "AP"))
            self._asked_s = now_s
        return True

    def _write(self, port: XBeePort, packet: XBeeAPIPacket) -> None:
        port.write(packet)

    def _send_outbox(self, port: XBeePort, module: Module) -> None:
        with self._port_lock:
            frames = [self._outbox.popleft() for _ in range(len(self._outbox))]
        for frame in frames:
            self._broadcast(port, module, frame)

    def _broadcast(self, port: XBeePort, module: Module, frame: bytes) -> None:
        if len(frame) <= module.max_payload_bytes:
            self._write(port, module.broadcast(frame))
        elif self._may_warn("size"):
            log.warning("radio: dropped %d bytes; the XBee carries %d", len(frame), module.max_payload_bytes)

    def _handle(self, packet: XBeeAPIPacket) -> bool:
        """Handles one of the module's own packets. Returns whether it reports a reset."""
        if isinstance(packet, TXStatusPacket | TransmitStatusPacket):
            if packet.transmit_status != TransmitStatus.SUCCESS and self._may_warn("status"):
                log.warning("radio: the XBee did not send a frame: %s", packet.transmit_status.description)
        elif isinstance(packet, ModemStatusPacket):
            return packet.modem_status in _RESETS
        return False
