"""The preflight rows of the links `mavlink:` and `modem:`."""

from collections.abc import Iterator

from autopilot.finding import Finding, advice
from autopilot.ports import SerialPort
from autopilot.settings.ardupilot import ArduPilotSettings
from autopilot.tunnel import OVERHEAD_BYTES
from autopilot.wire import SIGNATURE_BYTES, mavlink
from uav_agent.field import Field
from uav_agent.links.autopilot_link import AutopilotLink
from uav_agent.links.port_links import ModemLink
from uav_agent.links.tunnel_link import TunnelLink

_BITS_PER_SERIAL_BYTE = 10
_MOST_DAMAGED_SHARE = 0.2
_NOISE_BYTES = 280  # more than one frame that we joined half-way
_MOST_TELEMETRY_SHARE = 0.2  # of the channel; the fleet may take all the rest
_ARDUPILOT_ROUTES = 20
_ARDUPILOT_SIGNED_STREAMS = 16
_OTHER_SENDERS = 3  # beside the peers: our companion, the pilot's ground station and the fleet's station


def tunnel_findings(link: TunnelLink, field: Field, uav_id: int, listened_s: float) -> Iterator[Finding]:
    """For a link that is up, and has been open for `listened_s`."""
    yield from _baud(link, field, listened_s)
    yield from _noise(link)
    overhead_bytes = OVERHEAD_BYTES + SIGNATURE_BYTES * link.signing.keyed
    yield advice(
        "frame overhead",
        field.radio.overhead_bytes >= overhead_bytes,
        f"MAVLink adds {overhead_bytes} bytes; the field allows {field.radio.overhead_bytes}",
        f"set radio.overhead_bytes to {overhead_bytes} or more, or the fleet sends more than it has planned for",
    )
    yield _telemetry(link, field, listened_s)
    if isinstance(link, AutopilotLink):
        yield from _system_ids(link, field)
        yield from _through_autopilot(link, sum(uav.role == "real" and uav.id != uav_id for uav in field.uav))


def unheard_remedy(link: TunnelLink) -> str:
    """What to try when peers are not heard, from what else is."""
    if link.frame_bytes_from:
        return "start their agents, let them get a GPS fix, and run this check on them"
    if isinstance(link, ModemLink):
        return "start their agents; give all modems multipoint firmware, and the same NETID, AIR_SPEED and band"
    if any(component == mavlink.MAV_COMP_ID_AUTOPILOT1 for _, component in _others(link)):
        return (
            "their autopilots are heard, but no frames: start their agents, let them get a GPS fix, turn forwarding "
            "on in their autopilots, and let TUNNEL (385) through any router's filter"
        )
    return (
        "no other aircraft's MAVLink arrives: use multipoint radios, or join radio pairs with mavlink-router "
        "(MAVProxy does not relay between its links); give every autopilot its own system id and the same signing key"
    )


def _others(link: TunnelLink) -> dict[tuple[int, int], int]:
    """The bytes heard from each sender that is not part of this aircraft."""
    return {source: size for source, size in link.splitter.bytes_from.items() if source[0] != link.source[0]}


def _baud(link: TunnelLink, field: Field, listened_s: float) -> Iterator[Finding]:
    if not isinstance(link.port, SerialPort):
        return
    telemetry_bytes = link.splitter.bytes_from.total() - link.frame_bytes_from.total()
    needed_baud = (field.radio.capacity_bytes_per_s + telemetry_bytes / listened_s) * _BITS_PER_SERIAL_BYTE
    yield Finding(
        "radio baud",
        link.port.baud >= needed_baud,
        f"{link.port.baud}; a full channel and the telemetry heard need {needed_baud:.0f}",
        "raise the baud rate at both ends of the wire, or lower radio.capacity_bytes_per_s in the field file",
    )


def _noise(link: TunnelLink) -> Iterator[Finding]:
    damaged, whole = link.splitter.skipped_bytes, link.splitter.bytes_from.total()
    if damaged <= _NOISE_BYTES:
        return
    if not whole:
        remedy = "match ?baud= to the modem's SERIAL_SPEED, and give every member a modem: or mavlink: link"
        yield Finding("radio noise", False, f"{damaged} bytes heard, and no frame among them", remedy)
        return
    share = damaged / (damaged + whole)
    remedy = "check the antennas and the wiring, and set MAVLINK=1 on the modems so that they keep frames whole"
    yield advice("radio noise", share <= _MOST_DAMAGED_SHARE, f"{share:.0%} of the bytes heard are damaged", remedy)


def _telemetry(link: TunnelLink, field: Field, listened_s: float) -> Finding:
    """Our own autopilot's telemetry is on the radio too, but we cannot hear it there."""
    bytes_per_s = sum(size - link.frame_bytes_from[source] for source, size in _others(link).items()) / listened_s
    share = bytes_per_s / field.radio.capacity_bytes_per_s
    return advice(
        "other traffic",
        share <= _MOST_TELEMETRY_SHARE,
        f"{bytes_per_s:.0f} bytes/s from other systems, {share:.0%} of radio.capacity_bytes_per_s",
        "lower the stream rates of the autopilots' radio ports, or make sure that the capacity leaves room for them",
    )


def _system_ids(link: AutopilotLink, field: Field) -> Iterator[Finding]:
    """The peers' autopilots are heard on the same link as ours, and only their ids tell them apart."""
    item, remedy, own = "MAVLink ids", "give each autopilot its aircraft's id as its system id", link.source[0]
    listed = {uav.id for uav in field.uav}
    if link.frame_bytes_from[link.source]:
        yield Finding(item, False, f"another aircraft also sends as system {own}", remedy)
    elif strangers := [str(system) for system in link.bridge.selector.other_vehicles if system not in listed]:
        found = f"system {', '.join(strangers)} is not in the field; if that is this aircraft, system {own} is a peer"
        yield advice(item, False, found, remedy + ", or the agent may steer another aircraft")


def _through_autopilot(link: AutopilotLink, peers: int) -> Iterator[Finding]:
    if link.bridge.firmware is None:
        return
    settings = link.bridge.firmware.settings
    if link.frame_bytes_from:  # each firmware forwards between two ports either both ways or not at all
        yield Finding("frames forwarded", True, "the autopilot passes on the peers' frames")
    else:
        closed = settings.forwarding()
        if closed.warns or not closed.ok:
            yield Finding("frames forwarded", False, closed.found, closed.remedy)
        else:
            found = "switched on, but no frame has come to prove it"
            yield advice("frames forwarded", False, found, "check again while a peer's agent or the station runs")
    if isinstance(settings, ArduPilotSettings):
        yield _ardupilot_tables(link, peers)


def _ardupilot_tables(link: AutopilotLink, peers: int) -> Finding:
    """ArduPilot remembers each sender until it restarts, and shuts out those for whom it has no room."""
    heard = len(link.splitter.bytes_from)  # our own autopilot stands in this count for our companion
    senders = max(heard, 2 * peers + _OTHER_SENDERS)
    if link.signing.keyed:
        room, beyond = _ARDUPILOT_SIGNED_STREAMS, "signed senders, and ignores any more, even the pilot's"
    else:
        room, beyond = _ARDUPILOT_ROUTES, "senders, and then forwards nothing to a companion that starts late"
    fits = senders <= room
    return Finding(
        "MAVLink routes",
        fits,
        f"{senders} senders; ArduPilot has room for {room}" + ("" if fits else f" {beyond}"),
        "wire the radio to the companion, and give --radio modem:PORT or mavlink:PORT",
    )
