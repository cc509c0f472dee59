"""MAVLink 2 signing: signs what we send, and drops what the autopilot's key has not signed.

It needs no clock and no saved state. MAVLink has each side raise its timestamp to the highest that it has verified, so
the autopilot's next frame tells a restarted daemon where to go on from.
"""

import hashlib
import hmac
import logging
from collections import Counter
from enum import IntEnum, auto

from autopilot.wire import Message, mavlink, with_checksum

log = logging.getLogger("autopilot")

_HEADER_BYTES = 10
_STAMP_BYTES = 6
_STAMPS = 256**_STAMP_BYTES
_TAG_BYTES = 6
_NEW_STREAM_AGE = 60 * 100_000  # one minute, in the timestamp's units of 10 microseconds
_REPORT_AFTER_FRAMES = 5  # fewer may be damage, which the checksum does not show in a signature


class Signature(IntEnum):  # it is hashed for every message, which a plain Enum does slowly
    ABSENT = auto()
    UNCHECKED = auto()  # we have no key
    WRONG = auto()
    REPLAYED = auto()
    GOOD = auto()


_COMPLAINTS = {
    Signature.ABSENT: "an autopilot's frames are not signed, so they are ignored: --signing-key-file needs signing on",
    Signature.UNCHECKED: "an autopilot signs its frames, and may ignore ours: give its key as --signing-key-file",
    Signature.WRONG: "an autopilot signs with another key than --signing-key-file holds, so its frames are ignored",
}


class Signing:
    """With no key it passes everything. `heard` counts the frames of autopilots, by system id and signature.

    `system` is our own autopilot's, if we have one. Unless `quiet`, it logs those that sign otherwise than we do.
    """

    def __init__(self, key: bytes | None, *, quiet: bool = False) -> None:
        self.system: int | None = None
        self._quiet = quiet
        self.heard: Counter[tuple[int, Signature]] = Counter()
        self._key = key
        self._expected = Signature.ABSENT if key is None else Signature.GOOD
        self._stamp = 0
        self._link_id = 0
        self._streams: dict[tuple[int, int, int], int] = {}  # the last timestamp of each system, component and link

    @property
    def keyed(self) -> bool:
        return self._key is not None

    def sign(self, frame: bytes) -> bytes:
        """`frame` is one whole, unsigned MAVLink 2 frame."""
        if self._key is None:
            return frame
        flagged = b"%b%c%b" % (frame[:2], frame[2] | mavlink.MAVLINK_IFLAG_SIGNED, frame[3:-2])
        checked = with_checksum(flagged, mavlink.mavlink_map[int.from_bytes(frame[7:_HEADER_BYTES], "little")])
        self._stamp = (self._stamp + 1) % _STAMPS
        signed = b"%b%c%b" % (checked, self._link_id, self._stamp.to_bytes(_STAMP_BYTES, "little"))
        return signed + _tag(self._key, signed)

    def accepts(self, message: Message) -> bool:
        system, component = message.get_srcSystem(), message.get_srcComponent()
        signature = self._verify(message.get_msgbuf(), system, component)
        if component == mavlink.MAV_COMP_ID_AUTOPILOT1:
            self._count(system, signature)
        if self._key is None or signature is Signature.GOOD:
            return True
        if signature is Signature.ABSENT and message.get_type() == "ADSB_VEHICLE":
            return True  # receivers cannot sign, and what they hear is not authenticated either
        # The fleet's frames have a tag of their own, and a peer need not have this autopilot's key.
        return bool(message.get_type() == "TUNNEL")

    def _verify(self, frame: bytes, system: int, component: int) -> Signature:
        if frame[0] != mavlink.PROTOCOL_MARKER_V2 or not frame[2] & mavlink.MAVLINK_IFLAG_SIGNED:
            return Signature.ABSENT
        if self._key is None:
            return Signature.UNCHECKED
        signed, tag = frame[:-_TAG_BYTES], frame[-_TAG_BYTES:]
        if not hmac.compare_digest(tag, _tag(self._key, signed)):
            return Signature.WRONG
        stamp = int.from_bytes(signed[-_STAMP_BYTES:], "little")
        stream = system, component, signed[-_STAMP_BYTES - 1]
        if stamp <= self._streams.get(stream, self._stamp - _NEW_STREAM_AGE):
            return Signature.REPLAYED
        self._streams[stream] = stamp
        self._stamp = stamp if stamp > self._stamp else self._stamp
        if system == self.system and component == mavlink.MAV_COMP_ID_AUTOPILOT1:
            # ArduPilot counts on each port apart. Under one link id, a move to another port could look like a replay.
            self._link_id = stream[2]
        return Signature.GOOD

    def _count(self, system: int, signature: Signature) -> None:
        self.heard[system, signature] = count = self.heard[system, signature] + 1
        if count == _REPORT_AFTER_FRAMES and signature is not self._expected and not self._quiet:
            complaint = _COMPLAINTS.get(signature, "signed frames with old timestamps are ignored")
            log.warning("system %d: %s", system, complaint)


def _tag(key: bytes, signed: bytes) -> bytes:
    return hashlib.sha256(key + signed).digest()[:_TAG_BYTES]
