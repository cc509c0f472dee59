"""Reads one of the autopilot's stored lists (mission, fence or rally points) by the MAVLink mission protocol."""

import math

from autopilot.uplink import COMPANION, Uplink
from autopilot.wire import Message, mavlink

TRANSFER_MESSAGES = frozenset(
    {
        mavlink.MAVLINK_MSG_ID_MISSION_COUNT,
        mavlink.MAVLINK_MSG_ID_MISSION_ITEM,
        mavlink.MAVLINK_MSG_ID_MISSION_ITEM_INT,
        mavlink.MAVLINK_MSG_ID_MISSION_REQUEST,
        mavlink.MAVLINK_MSG_ID_MISSION_REQUEST_INT,
        mavlink.MAVLINK_MSG_ID_MISSION_ACK,
    }
)
PX4_BUSY_TEXT = "Mission download request ignored"  # PX4's only answer to a second reader on one port
_STAGGER_S = 0.4  # for each mission type, so that two downloads of ours do not keep starting together
_ANSWER_S = 1.0
_MAX_TRIES = 5


class MissionDownload:
    """One download. Give `take` the autopilot's messages and call `step` often, until `items` or `failure` is set.

    PX4 serves one transfer at a time on each port. So this one starts only when no other has been heard for a while,
    cancels itself and starts again later when one appears, and always tells the autopilot that it has ended.
    """

    QUIET_S = 1.6  # a transfer that is alive repeats itself within the protocol's time-out of 1.5 s

    def __init__(self, uplink: Uplink, mission_type: int) -> None:
        self.items: list[Message] | None = None  # every MISSION_ITEM_INT, in order
        self.failure: str | None = None
        self._uplink = uplink
        self._type = mission_type
        self._open = False  # whether the autopilot may be serving us
        self._count: int | None = None
        self._received: list[Message] = []
        self._must_wait = True
        self._send_at_s = -math.inf
        self._tries = 0
        self._refusals = 0

    @property
    def done(self) -> bool:
        return self.items is not None or self.failure is not None

    def take(self, message: Message) -> None:
        if self._open and message.get_type() == "STATUSTEXT" and message.text.startswith(PX4_BUSY_TEXT):
            self._give_way()
        if self.done or message.get_msgId() not in TRANSFER_MESSAGES:
            return
        to_us = (message.target_system, message.target_component) == (self._uplink.target[0], COMPANION)
        kind = message.get_type()
        if not to_us or message.mission_type != self._type:
            self._give_way()
        elif not self._open:
            return
        elif kind == "MISSION_ACK":
            self._refused(message.type)
        elif kind == "MISSION_COUNT" and self._count is None:
            self._count = message.count
            self._advance()
        elif kind == "MISSION_ITEM_INT" and self._count is not None and message.seq == len(self._received):
            self._received.append(message)
            self._advance()

    def step(self, t_s: float) -> None:
        if self._must_wait:
            self._must_wait = False
            self._send_at_s = t_s + self.QUIET_S + _STAGGER_S * self._type
        if self.done or t_s < self._send_at_s:
            return
        if self._tries == _MAX_TRIES:
            self._close(mavlink.MAV_MISSION_OPERATION_CANCELLED)
            self.failure = "the autopilot does not answer"
            return
        self._open = True
        self._tries += 1
        self._send_at_s = t_s + _ANSWER_S
        if self._count is None:
            self._uplink.mav.mission_request_list_send(*self._uplink.target, self._type)
        else:
            self._uplink.mav.mission_request_int_send(*self._uplink.target, len(self._received), self._type)

    def _advance(self) -> None:
        self._tries, self._send_at_s = 0, -math.inf
        if len(self._received) == self._count:
            self._close(mavlink.MAV_MISSION_ACCEPTED)
            self.items = self._received

    def _refused(self, result: int) -> None:
        """ArduPilot refuses during an upload, and either firmware does if the list has shrunk meanwhile."""
        self._open = False
        self._refusals += 1
        if result == mavlink.MAV_MISSION_UNSUPPORTED:
            self.items = []  # this build stores no such list
        elif self._refusals == _MAX_TRIES:
            self.failure = "the autopilot keeps refusing"
        else:
            self._give_way()

    def _give_way(self) -> None:
        """The other transfer may be an upload, so what has been received is not kept."""
        self._close(mavlink.MAV_MISSION_OPERATION_CANCELLED)
        self._count, self._received, self._tries, self._must_wait = None, [], 0, True

    def _close(self, result: int) -> None:
        if self._open:
            self._open = False
            self._uplink.mav.mission_ack_send(*self._uplink.target, result, self._type)
