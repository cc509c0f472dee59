"""Signing in a simulated autopilot. It is pymavlink's, so that the bridge's own is tested against another."""

import contextlib
from typing import Any

from autopilot.wire import Message, mavlink

_STORED_STAMP = 35_000_000_000_000  # early 2026
_MOST_STREAMS = 16  # ArduPilot's table, from which nothing expires


def require_signing(mav: Any, key: bytes) -> None:
    mav.signing.secret_key, mav.signing.sign_outgoing, mav.signing.timestamp = key, True, _STORED_STAMP


def obeys(mav: Any, message: Message) -> bool:
    if mav.signing.secret_key is None:
        return True
    before = dict(mav.signing.stream_timestamps)
    with contextlib.suppress(mavlink.MAVError):
        mav.decode(bytearray(message.get_msgbuf()))
        if len(mav.signing.stream_timestamps) <= _MOST_STREAMS:
            return True
    mav.signing.stream_timestamps = before  # pymavlink notes a stream before it checks the signature
    return False
