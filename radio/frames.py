"""Messages to authenticated frames of at most 65 bytes, and back."""

import functools
from collections.abc import Callable
from typing import NamedTuple

from radio import clearance_messages, payloads
from radio.authentication import TAG_BYTES, Authenticator, Fault
from radio.clearance_messages import ClearanceMessage, Grants, Reservation
from radio.messages import MAX_FRAME_BYTES, Inform, Message, Status
from radio.neighbour_report import NeighbourReport, pack_report, unpack_report

__all__ = [
    "RELAYED",
    "RELAY_MARKS",
    "STAMPS_PER_S",
    "VERSION",
    "BadFrame",
    "Decoded",
    "Fault",
    "Header",
    "as_relayed",
    "decode",
    "encode",
    "inform_payload",
    "inform_sender",
    "is_grants",
    "is_reservation",
    "is_status",
    "is_task",
    "original",
    "read_header",
    "relay_mark",
    "status_sender",
]

VERSION = 1
STAMPS_PER_S = 128

RELAY_MARKS = 25

Decoded = Message | ClearanceMessage | NeighbourReport

_INFORM, _TASK, _STATUS, _GRANTS, _RESERVATION = (VERSION << 4 | kind for kind in range(5))
_NEIGHBOURS = VERSION << 4 | 7
# A relayed copy differs from its original only in the first byte, which has no room for more than this: the top bit,
# and a number that tells one of five kinds and the relay's id modulo RELAY_MARKS.
RELAYED = 0x80
_RELAYED_KINDS = 5
# An INFORM has room only for the low bits of its time.
# A TASK and a STATUS carry all of it, so the ground can set its clock.
_STAMP_BITS = {_INFORM: 22, _TASK: 46, _STATUS: 46, _GRANTS: 22, _RESERVATION: 22, _NEIGHBOURS: 46}
_UNPACK: dict[int, Callable[[int, float, bytes], Decoded]] = {
    _NEIGHBOURS: unpack_report,
    _INFORM: payloads.unpack_inform,
    _TASK: payloads.unpack_task_part,
    _STATUS: payloads.unpack_status,
    _GRANTS: clearance_messages.unpack_grants,
    _RESERVATION: clearance_messages.unpack_reservation,
}


class BadFrame(Exception):
    """The sender's fault or the channel's, never ours: count it and carry on."""

    def __init__(self, fault: Fault) -> None:
        super().__init__(fault)
        self.fault = fault


class Header(NamedTuple):
    """What a frame claims, unchecked. Unless its stamp is `whole`, `sent_s` is the nearest time that fits it."""

    uav_id: int
    sent_s: float
    whole: bool


def read_header(frame: bytes, now_s: float) -> Header:
    """Raises BadFrame if there is none."""
    return _read_header(frame, now_s // 3600)


@functools.lru_cache(maxsize=64)
def _read_header(frame: bytes, hour: float) -> Header:
    frame = original(frame)
    uav_id, stamp, _ = _split(frame, hour)
    return Header(uav_id, stamp / STAMPS_PER_S, _STAMP_BITS[frame[0]] > _STAMP_BITS[_INFORM])


def is_status(frame: bytes) -> bool:
    return len(frame) > 0 and original(frame)[0] == _STATUS


def is_task(frame: bytes) -> bool:
    return len(frame) > 0 and original(frame)[0] == _TASK


def inform_payload(frame: bytes) -> bytes:
    """It is the same in every INFORM of one plan."""
    return frame[1 + (payloads.ID_BITS + _STAMP_BITS[_INFORM]) // 8 : -TAG_BYTES]


def as_relayed(frame: bytes, relay_id: int) -> bytes:
    """The sender's tag still covers all that the frame says. The mark of the relay is only a hint."""
    kind = original(frame)[0] & 0x0F
    return bytes([RELAYED + relay_id % RELAY_MARKS * _RELAYED_KINDS + kind]) + frame[1:]


def relay_mark(frame: bytes) -> int | None:
    """None for a frame that comes straight from its sender."""
    if frame and RELAYED <= frame[0] < RELAYED + _RELAYED_KINDS * RELAY_MARKS:
        return (frame[0] - RELAYED) // _RELAYED_KINDS
    return None


def original(frame: bytes) -> bytes:
    """The frame as its sender made it."""
    if not frame or frame[0] < RELAYED or relay_mark(frame) is None:
        return frame
    return bytes([VERSION << 4 | (frame[0] - RELAYED) % _RELAYED_KINDS]) + frame[1:]


def is_grants(frame: bytes) -> bool:
    return len(frame) > 0 and frame[0] == _GRANTS


def is_reservation(frame: bytes) -> bool:
    return len(frame) > 0 and frame[0] == _RESERVATION


def inform_sender(frame: bytes) -> int | None:
    """Whom an INFORM that is not a relayed copy claims to be from, unchecked."""
    return frame[1] << 2 | frame[2] >> 6 if len(frame) > 2 and frame[0] == _INFORM else None


def status_sender(frame: bytes) -> int | None:
    """Whom a STATUS claims to be from, unchecked. It lets an aircraft pass over one that tells it nothing."""
    return frame[1] << 2 | frame[2] >> 6 if len(frame) > 2 and frame[0] == _STATUS else None


def encode(message: Decoded, authenticator: Authenticator) -> bytes:
    if isinstance(message, Inform):
        kind, uav_id, payload = _INFORM, message.sender, payloads.pack_inform(message)
    elif isinstance(message, Status):
        kind, uav_id, payload = _STATUS, message.sender, payloads.pack_status(message)
    elif isinstance(message, Grants):
        kind, uav_id, payload = _GRANTS, message.sender, clearance_messages.pack_grants(message)
    elif isinstance(message, Reservation):
        kind, uav_id, payload = _RESERVATION, message.sender, clearance_messages.pack_reservation(message)
    elif isinstance(message, NeighbourReport):
        kind, uav_id, payload = _NEIGHBOURS, message.sender, pack_report(message)
    else:
        kind, uav_id, payload = _TASK, message.target, payloads.pack_task_part(message)
    stamp, bits = int(message.sent_s * STAMPS_PER_S), _STAMP_BITS[kind]
    header = (uav_id << bits | stamp % (1 << bits)).to_bytes((payloads.ID_BITS + bits) // 8)
    body = bytes([kind]) + header + payload
    if len(body) + TAG_BYTES > MAX_FRAME_BYTES:
        raise ValueError(f"the message needs {len(body) + TAG_BYTES} bytes, and a frame has {MAX_FRAME_BYTES}")
    return body + authenticator.tag(body, stamp)


def decode(frame: bytes, authenticator: Authenticator, now_s: float) -> Decoded:
    """Raises BadFrame, and nothing else, whatever the bytes. Whether a message is fresh is the caller's to judge."""
    return _decode(frame, authenticator, now_s // 3600)


@functools.lru_cache(maxsize=256)  # in a simulation, every member of the fleet decodes the same frame
def _decode(frame: bytes, authenticator: Authenticator, hour: float) -> Decoded:
    frame = original(frame)
    uav_id, stamp, payload = _split(frame, hour)
    if fault := authenticator.check(frame[:-TAG_BYTES], stamp, frame[-TAG_BYTES:]):
        raise BadFrame(fault)
    try:
        return _UNPACK[frame[0]](uav_id, stamp / STAMPS_PER_S, payload)
    except ValueError:
        raise BadFrame(Fault.MALFORMED) from None


def _split(frame: bytes, hour: float) -> tuple[int, int, bytes]:
    """The id, the whole stamp and the payload."""
    if not 8 + TAG_BYTES < len(frame) <= MAX_FRAME_BYTES:
        raise BadFrame(Fault.MALFORMED)
    kind = frame[0]
    bits = _STAMP_BITS.get(kind)
    if bits is None:
        raise BadFrame(Fault.MALFORMED if kind >> 4 == VERSION else Fault.VERSION)
    payload_at = 1 + (payloads.ID_BITS + bits) // 8
    uav_id, stamp = divmod(int.from_bytes(frame[1:payload_at]), 1 << bits)
    if bits == _STAMP_BITS[_INFORM]:
        earliest = int(hour * 3600 * STAMPS_PER_S) - (1 << (bits - 1))
        stamp = earliest + (stamp - earliest) % (1 << bits)
    return uav_id, stamp, frame[payload_at:-TAG_BYTES]
