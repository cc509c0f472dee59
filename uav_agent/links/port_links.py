"""`mavlink:URL` and `modem:PORT`: TUNNEL messages on a port of the link's own."""

import contextlib
import select
import threading
import time
from abc import abstractmethod

from autopilot.ports import Port
from autopilot.signing import Signing
from autopilot.tunnel import TUNNEL
from autopilot.wire import Splitter, encoder, mavlink
from radio.links.link import LinkDown, OnFrame, ThreadedLink, log
from radio.links.modem_settings import LEAVE_COMMAND_MODE
from uav_agent.links.tunnel_link import TunnelLink

_POLL_S = 0.1
_HEARTBEAT_EVERY_S = 1.0
_SILENT_AFTER_S = 4.0
_NOISE_BYTES = 280  # more than one frame that we joined half-way
_SYSTEMS = 254  # as system 255 we would hide a lost ground station from ArduPilot


def mavlink_source(member_id: int) -> tuple[int, int]:
    """A system and component for each member, the ground's 0 included. A router mistakes two alike for a loop."""
    block, system = divmod(member_id - 1, _SYSTEMS)
    return system + 1, mavlink.MAV_COMP_ID_USER2 + block if block else mavlink.MAV_COMP_ID_TUNNEL_NODE


class PortLink(TunnelLink, ThreadedLink):
    """Frames are written on the caller's thread, since the port never blocks, and read on the link's own."""

    port_remedy: str

    def __init__(self, description: str, port: Port, on_frame: OnFrame, member_id: int, signing: Signing) -> None:
        super().__init__(description, on_frame, port, Splitter({TUNNEL, mavlink.MAVLINK_MSG_ID_HEARTBEAT}), signing)
        self.splitter.lossy = True
        self.source = mavlink_source(member_id)
        self._mav = encoder(lambda message: port.write(signing.sign(message)), *self.source)
        self._lock = threading.Lock()  # for the port, the encoder and the signing
        self._open = False
        self._reported_noise_bytes = 0
        self._start()

    def send(self, frame: bytes) -> None:
        if self._open:  # tested first, because opening holds the lock while it looks up a host name
            with self._lock:
                self._tunnel(self._mav, frame)

    def close(self) -> None:
        super().close()
        self._open = False
        self.port.close()

    @abstractmethod
    def _tend(self, now_s: float) -> None:
        """Called often while the port is open: says whether the link is up, and sends what keeps it so."""

    def _serve(self) -> None:
        while not self._closing.is_set():
            with self._lock:
                messages = [one for one in self.splitter.feed(self.port.read()) if self.signing.accepts(one)]
                descriptor, trouble = self.port.fileno(), self.port.trouble
            self._open = descriptor is not None
            for message in messages:
                self._deliver(message)
            if trouble and not self._open:
                raise LinkDown(f"{self.port.name}: {trouble}", self.port_remedy)
            self._tend(time.monotonic())
            self._report_noise()
            with contextlib.suppress(OSError):  # a write has failed meanwhile, and closed the port
                select.select([] if descriptor is None else [descriptor], [], [], _POLL_S)

    def _report_noise(self) -> None:
        skipped = self.splitter.skipped_bytes - self._reported_noise_bytes
        if skipped > _NOISE_BYTES and self._may_warn("noise"):
            hint = "the frames among them are lost" if self.splitter.bytes_from else "is the baud rate right?"
            log.warning("radio: noise on %s, %d damaged bytes skipped; %s", self.port.name, skipped, hint)
            self._reported_noise_bytes += skipped


class MavlinkLink(PortLink):
    """To a router or a telemetry radio. It is up while anybody else is heard, but sends whenever its port is open."""

    port_remedy = "check the URL, that the router runs or the radio is plugged in, and that this user may open it"

    def __init__(self, port: Port, on_frame: OnFrame, member_id: int, signing_key: bytes | None = None) -> None:
        self._heard_s = self._heartbeat_at_s = time.monotonic()
        self._heard_bytes = 0
        super().__init__(f"MAVLink on {port.name}", port, on_frame, member_id, Signing(signing_key))

    def _tend(self, now_s: float) -> None:
        if now_s >= self._heartbeat_at_s:  # autopilots and UDP routers send nothing to a port that they have not heard
            self._heartbeat_at_s = now_s + _HEARTBEAT_EVERY_S
            with self._lock:
                kind = mavlink.MAV_TYPE_ONBOARD_CONTROLLER, mavlink.MAV_AUTOPILOT_INVALID
                self._mav.heartbeat_send(*kind, 0, 0, mavlink.MAV_STATE_ACTIVE)
        heard_bytes = self.splitter.bytes_from.total() - self.splitter.bytes_from[self.source]
        if heard_bytes > self._heard_bytes:
            self._heard_bytes, self._heard_s = heard_bytes, now_s
            if not self.up:
                self._came_up(self.description)
        elif now_s - self._heard_s > _SILENT_AFTER_S:
            self._went_down(self._silence())

    def _silence(self) -> LinkDown:
        if self.splitter.skipped_bytes > _NOISE_BYTES and not self._heard_bytes:
            return LinkDown(f"what comes on {self.port.name} is not MAVLink", "match the baud rate to the radio's")
        remedy = "check the URL, the router's endpoint or the radio's link, and that another member is switched on"
        return LinkDown(f"no MAVLink is heard on {self.port.name}", remedy)


class ModemLink(PortLink):
    """A transparent modem says nothing of itself, so the link is up while its port is open.

    It needs no MAVLink, only a delimiter and a checksum. But SiK and RFD firmware keep a MAVLink message in one radio
    packet and cut other bytes anywhere, and the pieces from two senders would interleave.
    """

    port_remedy = "check the path and the cable, that no other program has the port, and that this user may open it"

    def __init__(self, port: Port, on_frame: OnFrame, member_id: int) -> None:
        super().__init__(f"modem on {port.name}", port, on_frame, member_id, Signing(None, quiet=True))

    def _tend(self, now_s: float) -> None:
        if not self.up:
            with self._lock:
                self.port.write(LEAVE_COMMAND_MODE)  # a setup tool may have left it there, and it never times out
            self._came_up(self.description)
