"""The URLs that name a link."""

import os
import re

from planner.errors import InputError
from radio.links.link import Link, OnFrame
from radio.links.udp import Address, UdpLink
from radio.messages import MAX_ID

DEFAULT_BAUD = 115_200
_EXAMPLES = (
    "xbee:///dev/ttyUSB0?baud=115200, modem:/dev/ttyUSB0, mavlink:autopilot, mavlink:udpout:127.0.0.1:14550, "
    "udp://127.0.0.1:14600-14615 or udp://10.0.0.1:14600,10.0.0.2:14600"
)
_SCHEME = re.compile(r"(?:(xbee|serial|udp):(?://)?)?(.*)", re.IGNORECASE | re.DOTALL)
_SERIAL = re.compile(r"([^?\0]+?)(?:(?:\?baud=|[:,])([0-9]{1,9}))?")
_PORTS = re.compile(r"([A-Za-z0-9_][\w.-]*):([0-9]{1,5})(?:-([0-9]{1,5}))?", re.ASCII)
_DEVICE = re.compile(r"[/.]|COM[0-9]", re.IGNORECASE)


def open_link(url: str, on_frame: OnFrame, *, polled: bool = False) -> Link:
    """Returns at once. It raises InputError for a URL that is malformed, but never for a device that is absent.

    With `polled`, the caller promises to `poll` whenever `fileno` is readable and five times a second besides.
    """
    scheme, rest = _SCHEME.findall(url.strip())[0]
    try:
        if scheme.lower() == "udp":
            return UdpLink(_members(rest), on_frame)
        if not scheme and not _DEVICE.match(rest):
            raise ValueError("not a kind of link that is known")
        path, baud = serial_port(rest, DEFAULT_BAUD, "XBee")
    except ValueError as error:
        raise InputError(f"radio {url!r}: {error}; write it like {_EXAMPLES}") from None
    from radio.links.xbee import XBeeLink  # slow to import, so loaded only for an XBee
    from radio.links.xbee_polled import PolledXBeeLink

    return (PolledXBeeLink if polled and os.name == "posix" else XBeeLink)(path, baud, on_frame)


def serial_port(text: str, default_baud: int, device: str) -> tuple[str, int]:
    """A path and a baud rate. Raises ValueError."""
    if not (found := _SERIAL.fullmatch(text)):
        raise ValueError("expected a serial port, and at most a baud rate after it")
    baud = int(found[2] or default_baud)
    if not 1200 <= baud <= 1_000_000:
        raise ValueError(f"no {device} runs at {baud} baud")
    return found[1], baud


def _members(text: str) -> list[Address]:
    members: dict[Address, None] = {}
    for item in text.split(","):
        if not (found := _PORTS.fullmatch(item.strip())):
            raise ValueError(f"{item!r} is not HOST:PORT or HOST:FIRST-LAST")
        first, last = int(found[2]), int(found[3] or found[2])
        if not 1 <= first <= last <= 65_535:
            raise ValueError(f"the ports of {item!r} must rise, from 1 to 65535")
        members |= dict.fromkeys((found[1], port) for port in range(first, last + 1))
        if len(members) > MAX_ID + 1:
            raise ValueError(f"more than {MAX_ID + 1} addresses")
    if len(members) < 2:
        raise ValueError("it needs an address for each member of the fleet, this one and the station included")
    return list(members)
