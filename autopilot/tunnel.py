"""The fleet's radio frames as the payload of MAVLink TUNNEL messages."""

from typing import Any

from autopilot.wire import Message, mavlink

TUNNEL = mavlink.MAVLINK_MSG_ID_TUNNEL
PAYLOAD_TYPE = 0xC1AD  # MAVLink leaves the types above 32767 for unregistered uses
MAX_PAYLOAD_BYTES = 128
OVERHEAD_BYTES = 17  # MAVLink's header and checksum, and TUNNEL's own fields


def send_frame(mav: Any, frame: bytes) -> None:
    """To every system, because a router sends a message with a target only to that target."""
    mav.tunnel_send(0, 0, PAYLOAD_TYPE, len(frame), frame.ljust(MAX_PAYLOAD_BYTES, b"\0"))


def frame_in(message: Message) -> bytes | None:
    """None for any other message, and for another program's tunnel."""
    if message.get_msgId() != TUNNEL or message.payload_type != PAYLOAD_TYPE:
        return None
    return bytes(message.payload[: message.payload_length]) or None
