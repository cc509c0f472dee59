"""The keyed tag that ends every frame."""

import hashlib
import hmac
import struct
from enum import StrEnum

from planner.frame import Origin

TAG_BYTES = 6
_KEY_PART_BYTES = 4
# These mask their tag with a public hash of the origin, so that aircraft which run that release still hear us.
# Anybody who knows two origins can turn such a tag from one to the other. All later kinds key the origin as well.
_KINDS_OF_FIRST_RELEASE = (0x10, 0x11, 0x12)


class Fault(StrEnum):
    """Why a frame was not believed."""

    MALFORMED = "malformed"
    VERSION = "version"
    FORGED = "forged"  # or damaged, or made with another key
    FOREIGN = "foreign"  # our key, but another field origin
    STALE = "stale"
    REPEATED = "repeated"  # or overtaken by a newer one
    OWN_ID = "own-id"


class Authenticator:
    """Keyed BLAKE2s over a frame and its whole time stamp, of which an INFORM carries only the low bits.

    The last two bytes also depend on the field's origin. A frame must match all six to be believed; one that
    matches only the first four comes from our own fleet, flying to another origin.
    """

    def __init__(self, key: bytes, origin: Origin) -> None:
        self._keyed = hashlib.blake2s(key=hashlib.blake2s(key).digest(), digest_size=TAG_BYTES)
        self._place = place = struct.pack(
            ">3q", round(origin.lat * 1e6), round(origin.lon * 1e6), round(origin.alt_m * 10)
        )
        self._origin_mask = int.from_bytes(hashlib.blake2s(place, digest_size=8).digest()) % 0xFFFF + 1

    def tag(self, body: bytes, stamp: int) -> bytes:
        digest = self._keyed.copy()
        digest.update(stamp.to_bytes(8, signed=True) + body)
        plain = digest.digest()
        if body[0] in _KINDS_OF_FIRST_RELEASE:
            return (int.from_bytes(plain) ^ self._origin_mask).to_bytes(TAG_BYTES)
        digest.update(self._place)
        return plain[:_KEY_PART_BYTES] + digest.digest()[_KEY_PART_BYTES:]

    def check(self, body: bytes, stamp: int, tag: bytes) -> Fault | None:
        expected = self.tag(body, stamp)
        if hmac.compare_digest(tag, expected):
            return None
        return Fault.FOREIGN if hmac.compare_digest(tag[:_KEY_PART_BYTES], expected[:_KEY_PART_BYTES]) else Fault.FORGED
