"""Identifies the module on a port and configures it, or says what the user must change."""

import contextlib

from digi.xbee.models.address import XBee16BitAddress, XBee64BitAddress
from digi.xbee.models.protocol import XBeeProtocol
from digi.xbee.packets.base import XBeeAPIPacket
from digi.xbee.packets.common import TransmitPacket
from digi.xbee.packets.raw import TX64Packet
from msgspec import Struct

from radio.links.link import LinkDown
from radio.links.xbee_air import NEW_ZEALAND_900HP, AirSettings, is_fast_900hp, read_air_settings
from radio.links.xbee_port import NoAnswer, XBeePort
from radio.messages import MAX_FRAME_BYTES

_FACTORY_BAUD = 9600
_USUAL_BAUDS = (115_200, _FACTORY_BAUD, 57_600, 230_400, 38_400, 19_200)
_S1_PAYLOAD_BYTES = 95  # with encryption; the S1 has no NP setting that reports it
_POINT_TO_MULTIPOINT = 0x40  # without it, every DigiMesh module that hears a broadcast sends it again


class Module(Struct, frozen=True):
    mesh: bool  # DigiMesh, and not 802.15.4
    max_payload_bytes: int
    description: str
    air: AirSettings

    def broadcast(self, payload: bytes) -> XBeeAPIPacket:
        everybody, data = XBee64BitAddress.BROADCAST_ADDRESS, bytearray(payload)
        if self.mesh:
            return TransmitPacket(1, everybody, XBee16BitAddress.UNKNOWN_ADDRESS, 0, _POINT_TO_MULTIPOINT, data)
        return TX64Packet(1, everybody, 0, data)


def set_up(port: XBeePort) -> Module:
    """Raises NoAnswer for a silent port, and LinkDown for an unsuitable module."""
    port.splitter.escaped = False  # neither this question nor its answer has a byte that mode 2 escapes
    api_mode = port.at("AP")
    if api_mode not in (1, 2):
        raise LinkDown(f"the XBee on {port.path} has AP={api_mode}", "set AP=1 or AP=2")
    port.splitter.escaped = api_mode == 2

    hardware, firmware = port.at("HV") or 0, port.at("VR") or 0
    family = XBeeProtocol.determine_protocol(hardware >> 8, bytearray(firmware.to_bytes(4).lstrip(b"\0")))
    if hardware >> 8 == NEW_ZEALAND_900HP and is_fast_900hp(firmware):  # the library goes by its hardware alone
        family = XBeeProtocol.DIGI_MESH
    if family not in (XBeeProtocol.RAW_802_15_4, XBeeProtocol.DIGI_MESH):
        why = ", which carries about one broadcast a second in all" if family == XBeeProtocol.ZIGBEE else ""
        raise LinkDown(
            f"the XBee on {port.path} runs {family.description}{why}", "load 802.15.4 or DigiMesh firmware with XCTU"
        )
    mesh = family == XBeeProtocol.DIGI_MESH

    max_payload_bytes = port.at("NP") or (MAX_FRAME_BYTES if mesh else _S1_PAYLOAD_BYTES)
    if max_payload_bytes < MAX_FRAME_BYTES:
        raise LinkDown(
            f"the XBee on {port.path} carries {max_payload_bytes} bytes a frame (NP), and {MAX_FRAME_BYTES} are needed",
            "turn off secure sessions, or encryption (EE=0)",
        )

    # The agents do their own repeating, so the module's retries would only waste the channel.
    repeats = "MT" if mesh else "RR"
    if port.at(repeats) and port.at(repeats, 0) is None:
        raise LinkDown(f"the XBee on {port.path} repeats each broadcast, and refuses {repeats}=0", "set it with XCTU")

    network = " ".join(f"{name}={value:X}" for name in ("ID", "CH", "HP", "EE") if (value := port.at(name)) is not None)
    return Module(
        mesh,
        max_payload_bytes,
        f"XBee {'DigiMesh' if mesh else '802.15.4'} {firmware:X} on {port.path}, {port.baud} baud, "
        f"AP={api_mode} {network}, {max_payload_bytes} bytes a frame",
        read_air_settings(port.at, hardware >> 8, firmware, mesh=mesh),
    )


def explain_silence(port: XBeePort) -> tuple[str, str]:
    """A cause and a remedy, from trying other baud rates and transparent mode for up to ten seconds."""
    wanted = port.baud
    port.splitter.escaped = False
    for port.baud in (baud for baud in _USUAL_BAUDS if baud != wanted):
        with contextlib.suppress(NoAnswer):
            port.at("AP", tries=1)
            return (f"the XBee on {port.path} runs at {port.baud} baud, not {wanted}", _baud_remedy(wanted))
    for port.baud in dict.fromkeys((wanted, _FACTORY_BAUD, 57_600)):
        if port.answers_as_transparent():
            remedy = "set AP=1" if port.baud == wanted else f"set AP=1, and {_baud_remedy(wanted)}"
            return (f"the XBee on {port.path} is in transparent mode (AP=0) at {port.baud} baud", remedy)
    return (
        f"no XBee answers on {port.path} at any usual baud rate",
        "check its power, that TX and RX are crossed, and that no login console has the port",
    )


def _baud_remedy(wanted: int) -> str:
    code = {9600: 3, 19_200: 4, 38_400: 5, 57_600: 6, 115_200: 7, 230_400: 8}.get(wanted, wanted)
    return f"set BD={code:X} for {wanted} baud, or give its own rate as ?baud= in the URL"
