"""`mavlink:autopilot`: frames go over the bridge's own link, and the autopilot forwards them to its radio."""

import time

from autopilot.bridge import Bridge
from radio.links.link import LinkDown, OnFrame
from uav_agent.links.tunnel_link import TunnelLink

_FIRST_HEARTBEAT_S = 4.0


class AutopilotLink(TunnelLink):
    """Like the bridge it has no thread. Call `poll` after the bridge's, and `send` on the same thread."""

    def __init__(self, bridge: Bridge, on_frame: OnFrame) -> None:
        description = f"MAVLink through the autopilot on {bridge.port.name}"
        super().__init__(description, on_frame, bridge.port, bridge.splitter, bridge.signing)
        self.bridge = bridge

    def send(self, frame: bytes) -> None:
        """Also while the autopilot is silent: if only its TX wire has broken, peers can still hear of our hold."""
        self._tunnel(self.bridge.uplink.mav, frame)

    def fileno(self) -> int | None:
        return self.bridge.fileno()

    def poll(self) -> None:
        bridge = self.bridge
        self.source = bridge.uplink.source
        while bridge.tunnelled:
            self._deliver(bridge.tunnelled.popleft())
        if bridge.connected and bridge.uplink.ignored:
            self._went_down(LinkDown("the autopilot ignores all that we send", "check signing, and its RX wire"))
        elif bridge.connected:
            if not self.up:
                self._came_up(self.description)
        elif self.up or time.monotonic() > self.opened_s + _FIRST_HEARTBEAT_S:
            self._went_down(LinkDown("the autopilot, which carries the frames, is not heard", "mend its link"))

    def close(self) -> None:
        """The port is the bridge's."""
        self.up = False
