"""The fleet as MAVLink traffic reports, which QGroundControl and Mission Planner draw on their maps."""

import re
import socket
from contextlib import suppress

from autopilot.state import TrafficReport
from autopilot.wire import encoder, mavlink
from planner import InputError, Position
from planner.frame import Origin
from sim.mavlink.reports import send_traffic
from station.drawing import Json

_SYSTEM_ID = 254
_FIRST_ADDRESS = 0xF00000  # a block that ICAO has given to no state, so no manned aircraft is mistaken for one of ours


class TrafficOutput:
    """Sends over UDP. It receives nothing."""

    def __init__(self, address: str, origin: Origin) -> None:
        found = re.fullmatch(r"(?:udp(?:out)?:(?://)?)?([\w.-]+):([0-9]{1,5})", address)
        if not found or not 0 < int(found[2]) < 65_536:
            raise InputError(f"--mavlink {address!r}: expected HOST:PORT, such as 127.0.0.1:14550")
        try:
            self._target = (socket.gethostbyname(found[1]), int(found[2]))
        except (OSError, UnicodeError) as error:
            raise InputError(f"--mavlink {address!r}: {error}") from None
        self._origin = origin
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        self._mavlink = encoder(self._write, _SYSTEM_ID, mavlink.MAV_COMP_ID_AUTOPILOT1)

    def send(self, aircraft: list[Json], all_simulated: bool) -> None:
        """`aircraft` is the list in a Snapshot."""
        # A ground station accepts traffic only from a link on which it has seen a heartbeat.
        self._mavlink.heartbeat_send(
            mavlink.MAV_TYPE_GENERIC, mavlink.MAV_AUTOPILOT_GENERIC, 0, 0, mavlink.MAV_STATE_ACTIVE
        )
        for one in aircraft:
            if one["position"] is None or one["stale"]:
                continue
            send_traffic(
                self._mavlink,
                self._origin,
                TrafficReport(_FIRST_ADDRESS + one["id"], Position(*one["position"]), *one["velocity_mps"]),
                name=one["name"],
                age_s=one["heard_s"] or 0,
                emitter=mavlink.ADSB_EMITTER_TYPE_UAV,
                flags=0 if one["kind"] == "real" and not all_simulated else mavlink.ADSB_FLAGS_SIMULATED,
            )

    def close(self) -> None:
        self._socket.close()

    def _write(self, data: bytes) -> None:
        with suppress(OSError):  # there may be no listener
            self._socket.sendto(data, self._target)
