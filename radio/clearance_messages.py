"""The two messages of the clearance layer, and their bit layouts. docs/radio-frame.md has them as tables."""

from enum import IntEnum

from msgspec import Struct

from planner import Trajectory, Zone
from radio.bits import BitReader, BitWriter
from radio.messages import Inform, Standing
from radio.payloads import ID_BITS, pack_inform, unpack_inform

NUMBERS_PER_S = 128  # a reservation's number is the stamp of its frame
GRANTS_PER_FRAME = 14
ROSTER_CHECK_BITS = 24
LONGEST_CLEARED_S = 1023

_AGE_BITS = 22
_GRANT_BITS = 14
_HEAD_BITS = (3, _AGE_BITS, _AGE_BITS, ROSTER_CHECK_BITS, 1, LONGEST_CLEARED_S.bit_length(), 1)
GRANT_REACH = 1 << (_GRANT_BITS - 1)  # a grant can name only a number that is nearer than this to its own stamp


class Protection(IntEnum):
    """Whether what an aircraft flies has been granted, and if not, why not."""

    NOT_ENGAGED = 0
    CLEARED = 1
    JOINING = 2  # it has been handed over, and waits for its first clearance
    DIVERTED = 3
    EVADING = 4  # traffic, a pilot, or another aircraft that has no clearance
    WIDENED = 5  # it needs a wider margin than was granted
    UNCONFIRMED = 6  # most of the fleet has granted it, but an aircraft that could hold a conflicting one has not


class Reservation(Struct, frozen=True, cache_hash=True):
    """Airspace that `sender` flies or asks for. It never changes, so anybody may repeat it at any time."""

    sender: int
    sent_s: float
    zone: Zone
    margin: Zone
    trajectory: Trajectory

    @property
    def number(self) -> int:
        return round(self.sent_s * NUMBERS_PER_S)


class Grants(Struct, frozen=True, cache_hash=True):
    """The reservations that `sender` keeps, which releases all its earlier ones, and those of peers that it grants."""

    sender: int
    sent_s: float
    protection: Protection
    flown: int  # the number of a reservation, or 0
    asked: int
    roster_check: int
    is_admitted: bool  # so it knows all that was reserved before it took off
    granted: tuple[tuple[int, int], ...] = ()  # a peer's id, and the number of its reservation
    cleared_for_s: int = 0  # for the operator: the time until the hold of what is flown
    is_partial: bool = False  # for the operator: what is flown is not the whole of the announced plan

    @property
    def number(self) -> int:
        return round(self.sent_s * NUMBERS_PER_S)


ClearanceMessage = Reservation | Grants


def pack_reservation(message: Reservation) -> bytes:
    sender, sent_s = message.sender, message.sent_s
    return pack_inform(Inform(sender, sent_s, Standing.NORMAL, message.zone, message.margin, message.trajectory))


def unpack_reservation(sender: int, sent_s: float, payload: bytes) -> Reservation:
    inform = unpack_inform(sender, sent_s, payload)
    return Reservation(sender, sent_s, inform.zone, inform.margin, inform.trajectory)


def pack_grants(message: Grants) -> bytes:
    out = BitWriter()
    out.count(message.protection, 3)
    for number in (message.flown, message.asked):
        out.count(message.number - number if number else 0, _AGE_BITS)
    out.count(message.roster_check, ROSTER_CHECK_BITS)
    out.count(message.is_admitted, 1)
    out.count(message.cleared_for_s, LONGEST_CLEARED_S.bit_length())
    out.count(message.is_partial, 1)
    for peer_id, number in message.granted:
        out.count(peer_id, ID_BITS)
        out.count(number - message.number + GRANT_REACH, _GRANT_BITS)
    return out.to_bytes()


def unpack_grants(sender: int, sent_s: float, payload: bytes) -> Grants:
    data, stamp = BitReader(payload), round(sent_s * NUMBERS_PER_S)
    protection, flown_age, asked_age, roster_check, is_admitted, cleared_for_s, is_partial = data.counts(_HEAD_BITS)
    flown, asked = stamp - flown_age if flown_age else 0, stamp - asked_age if asked_age else 0
    granted = []
    while data.bits_left >= 8:
        granted.append((data.count(ID_BITS), stamp - GRANT_REACH + data.count(_GRANT_BITS)))
    own = Protection(protection), flown, asked, roster_check, bool(is_admitted)
    return Grants(sender, sent_s, *own, tuple(granted), cleared_for_s, bool(is_partial))
