"""The URLs `mavlink:` and `modem:`. All others are the `radio` package's."""

import os
import re

from autopilot.bridge import Bridge
from autopilot.ports import DEFAULT_BAUD, Port, SerialPort, parse_url
from planner.errors import InputError
from radio.links import Link, open_link
from radio.links.link import OnFrame
from radio.links.url import serial_port
from uav_agent.links.autopilot_link import AutopilotLink
from uav_agent.links.port_links import MavlinkLink, ModemLink

_SCHEME = re.compile(r"(mavlink|modem):(?://)?(.*)", re.IGNORECASE | re.DOTALL)
_EXAMPLES = {
    "mavlink": "mavlink:autopilot, mavlink:udpout:127.0.0.1:14550, mavlink:tcp:HOST:PORT or mavlink:/dev/ttyUSB0:57600",
    "modem": "modem:/dev/ttyUSB0 or modem:/dev/ttyUSB0?baud=115200",
}


def open_radio(
    url: str,
    on_frame: OnFrame,
    member_id: int,
    bridge: Bridge | None = None,
    signing_key: bytes | None = None,
    *,
    polled: bool = False,
) -> Link:
    """Returns at once. It raises InputError for a URL that is malformed, but never for a device that is absent.

    `member_id` must be no other member's. A station has no `bridge`. `polled` is as for `open_link`.
    """
    if not (found := _SCHEME.fullmatch(url.strip())):
        return open_link(url, on_frame, polled=polled)
    scheme, rest = found[1].lower(), found[2]
    if scheme == "mavlink" and rest.lower() == "autopilot":
        if bridge is None:
            raise InputError(
                f"radio {url!r}: a station has no autopilot; name its telemetry radio or its router, "
                "like mavlink:/dev/ttyUSB0:57600 or mavlink:udpout:127.0.0.1:14550"
            )
        return AutopilotLink(bridge, on_frame)
    try:
        port = _mavlink_port(rest) if scheme == "mavlink" else SerialPort(*serial_port(rest, DEFAULT_BAUD, "modem"))
    except ValueError as error:
        raise InputError(f"radio {url!r}: {error}; write it like {_EXAMPLES[scheme]}") from None
    if bridge and _only_one_can_open(port, bridge.port):
        raise InputError(f"radio {url!r}: that is the autopilot's own port; to share it, give mavlink:autopilot")
    if scheme == "modem":
        return ModemLink(port, on_frame, member_id)
    return MavlinkLink(port, on_frame, member_id, signing_key)


def _mavlink_port(text: str) -> Port:
    try:
        port, system = parse_url(text)
    except InputError as error:
        cause = str(error).removeprefix(f"autopilot URL {text!r}: ")
        raise ValueError("not a port that is known" if cause.startswith("expected") else cause) from None
    if system is not None:
        raise ValueError("frames go to every system, so it takes no ?system=")
    return port


def _only_one_can_open(one: Port, other: Port) -> bool:
    if isinstance(one, SerialPort) and isinstance(other, SerialPort):
        return os.path.realpath(one.path) == os.path.realpath(other.path)
    return one.name == other.name and one.name.startswith(("udpin:", "tcpin:"))
