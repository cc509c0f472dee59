"""Signing in a simulated autopilot. It is pymavlink's, so that the bridge's own is tested against another."""

from typing import Any

from autopilot.wire import Message, mavlink

_STORED_STAMP = 35_000_000_000_000  # early 2026


def require_signing(mav: Any, key: bytes) -> None:
    mav.signing.secret_key, mav.signing.sign_outgoing, mav.signing.timestamp = key, True, _STORED_STAMP


def obeys(mav: Any, message: Message) -> bool:
    if mav.signing.secret_key is None:
        return True
    try:
        mav.decode(bytearray(message.get_msgbuf()))
    except mavlink.MAVError:
        return False
    return True
