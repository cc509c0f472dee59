"""The NEIGHBOURS message: whom a radio hears, and which plans it holds. docs/radio-frame.md has its layout."""

from enum import IntEnum
from typing import NamedTuple

from msgspec import Struct

from radio.bits import BitReader, BitWriter
from radio.messages import MAX_ID

CHECK_BITS = 6
NO_WAY = 7  # as a number of hops
PAYLOAD_BITS = 8 * 51

_HOP_BITS = 3
_HEARING_BITS = 2
_IDS = MAX_ID + 1


class Hearing(IntEnum):
    DIRECT = 0
    UNSURE = 1  # not heard lately, but that may be chance
    OUT_OF_RANGE = 2  # so its frames are wanted


class Entry(NamedTuple):
    peer_id: int
    hearing: Hearing
    plan_check: int  # tells which of that peer's plans is held; 0 asks for a fresh frame


class NeighbourReport(Struct, frozen=True):
    """It is sent only while some peer is out of range, and is never relayed."""

    sender: int
    sent_s: float
    ground_hops: int  # from the sender to the ground station
    entries: tuple[Entry, ...]


def that_fit(entries: list[Entry]) -> tuple[Entry, ...]:
    """As many of the first entries as one frame holds."""
    bits, last_id = _HOP_BITS, -1
    for count, entry in enumerate(entries):
        bits += 2 * _step(last_id, entry.peer_id).bit_length() - 1 + _HEARING_BITS + CHECK_BITS
        if bits > PAYLOAD_BITS:
            return tuple(entries[:count])
        last_id = entry.peer_id
    return tuple(entries)


def pack_report(report: NeighbourReport) -> bytes:
    out, last_id = BitWriter(), -1
    out.count(report.ground_hops, _HOP_BITS)
    for peer_id, hearing, plan_check in report.entries:
        step, last_id = _step(last_id, peer_id), peer_id
        out.count(step, 2 * step.bit_length() - 1)  # Elias's gamma code, in which the next id up costs one bit
        out.count(hearing, _HEARING_BITS)
        out.count(plan_check, CHECK_BITS)
    return out.to_bytes()


def unpack_report(sender: int, sent_s: float, payload: bytes) -> NeighbourReport:
    data, peer_id = BitReader(payload), -1
    ground_hops, entries = data.count(_HOP_BITS), []
    while data.bits_left >= 8:
        zeros = 0
        while not data.count(1):
            zeros += 1
        peer_id = (peer_id + (1 << zeros | data.count(zeros))) % _IDS
        entries.append(Entry(peer_id, Hearing(data.count(_HEARING_BITS)), data.count(CHECK_BITS)))
    return NeighbourReport(sender, sent_s, ground_hops, tuple(entries))


def _step(last_id: int, peer_id: int) -> int:
    return (peer_id - last_id - 1) % _IDS + 1
