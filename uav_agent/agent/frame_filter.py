"""Rule 8: trust nothing stale or foreign."""

import math
from collections import deque
from collections.abc import Container

from radio.authentication import TAG_BYTES, Authenticator, Fault
from radio.clearance_messages import ClearanceMessage
from radio.frames import BadFrame, Decoded, Header, decode, original, read_header, relay_mark
from radio.messages import GROUND_ID, Alarm, Inform, Status, TaskPart
from radio.neighbour_report import NeighbourReport
from radio.relay import Relay
from radio.strangers import Strangers
from uav_agent.agent.alarms import Alarms
from uav_agent.agent.clocks import PeerClocks

_FAULTS_BEFORE_ALARM = 5  # one damaged or late frame is no news
_FAULTS_WITHIN_S = 15.0
_CLOCK_NEWS_S = 5.0
_PLAINLY_FRESH_S = 4.0
_PERIODIC = Inform | Status
_UNORDERED = TaskPart | NeighbourReport
_STRANGER_ALARMS = {Fault.FOREIGN: Alarm.FOREIGN_ORIGIN, Fault.FORGED: Alarm.WRONG_KEY}


class FrameFilter:
    def __init__(
        self,
        own_id: int,
        authenticator: Authenticator,
        freshness_s: float,
        alarms: Alarms,
        clocks: PeerClocks,
        relay: Relay,
    ) -> None:
        self._clocks = clocks
        self._own_id = own_id
        self._authenticator = authenticator
        self._freshness_s = freshness_s
        self._alarms = alarms
        self._newest_inform_s: dict[int, float] = {}
        self._newest_status_s: dict[int, float] = {}
        self._mistimed: deque[tuple[float, Header]] = deque(maxlen=_FAULTS_BEFORE_ALARM)
        self._strangers = Strangers()
        self._relay = relay
        self.not_before_s = -math.inf  # after a restart: anything older may have been heard already
        self.started_s = -math.inf
        self.own_frames: Container[bytes] = ()  # without their tags

    def accept(self, now_s: float, frame: bytes) -> Decoded:
        """Raises BadFrame for all that is not authentic, fresh and new."""
        try:
            message = decode(frame, self._authenticator, now_s)
        except BadFrame as bad:
            if bad.fault == Fault.FORGED and self._clocks.explains_bad_tag(now_s, frame):
                self._count_mistimed(now_s, frame)
            elif bad.fault in _STRANGER_ALARMS and self._strangers.is_proof(now_s, frame, bad.fault):
                self._alarms.raise_(now_s, _STRANGER_ALARMS[bad.fault])
            raise
        if type(message) is Inform and self._accept_routine(now_s, frame, message.sender, message.sent_s):
            return message
        if isinstance(message, TaskPart) or message.sender != self._own_id:
            self._relay.hear(now_s, frame, message)
        if isinstance(message, ClearanceMessage):
            return message  # it is safe at any age and in any order, and may have been passed on by a peer
        is_direct = relay_mark(frame) is None
        if is_direct and isinstance(message, _PERIODIC) and message.sender != self._own_id:
            self._clocks.hear(now_s, message.sender, message.sent_s)
        if abs(message.sent_s - now_s) > self._freshness_s:
            if is_direct:
                self._count_mistimed(now_s, frame)
            raise BadFrame(Fault.STALE)
        self._strangers.believe(now_s, GROUND_ID if isinstance(message, TaskPart) else message.sender)
        if message.sent_s < self.not_before_s:
            raise BadFrame(Fault.STALE)
        if isinstance(message, _UNORDERED):
            return message  # a task's number tells whether it is new, and the relay has judged a report
        if message.sender == self._own_id:
            if original(frame)[:-TAG_BYTES] in self.own_frames or message.sent_s < self.started_s:
                raise BadFrame(Fault.REPEATED)
            self._alarms.raise_(now_s, Alarm.DUPLICATE_ID)
            raise BadFrame(Fault.OWN_ID)
        # Time stamps order the frames, not counters, so a restarted peer is heard at once.
        newest_s = self._newest_inform_s if isinstance(message, Inform) else self._newest_status_s
        if message.sent_s <= newest_s.get(message.sender, -math.inf):
            raise BadFrame(Fault.REPEATED)
        newest_s[message.sender] = message.sent_s
        return message

    def _accept_routine(self, now_s: float, frame: bytes, sender: int, sent_s: float) -> bool:
        """A short cut for most frames in a large fleet: the next INFORM of a known peer, with no relaying going on."""
        if not (
            self._newest_inform_s.get(sender, math.inf) < sent_s
            and -_PLAINLY_FRESH_S < now_s - sent_s < _PLAINLY_FRESH_S
            and self._relay.hear_routine(now_s, frame, sender, sent_s)
        ):
            return False
        self._newest_inform_s[sender] = sent_s
        self._clocks.hear(now_s, sender, sent_s)
        self._strangers.believe(now_s, sender)
        return True

    def is_mistimed(self, now_s: float, frame: bytes) -> bool:
        """Unchecked. Such a STATUS is worth reading, because it tells whose clock is wrong and by how much."""
        try:
            return abs(read_header(frame, now_s).sent_s - now_s) > self._freshness_s
        except BadFrame:
            return False

    def compare_clocks(self, now_s: float, avoided: Container[int]) -> float:
        """Raises the alarm for each wrong clock. Returns the most by which a peer that we avoid is ahead of us."""
        most_s = 0.0
        for error in self._clocks.errors():
            if now_s - error.heard_s < _CLOCK_NEWS_S:
                self._alarms.raise_for_peer(now_s, Alarm.CLOCK, error.peer_id, error.text)
            if error.peer_id in avoided:
                most_s = max(most_s, min(error.ahead_s, self._freshness_s))
        return most_s

    def recall(self, heard_s: float, frame: bytes) -> Inform | None:
        """An INFORM from before a restart, unless the key or the origin has changed since."""
        try:
            message = decode(frame, self._authenticator, heard_s)
        except BadFrame:
            return None
        return message if isinstance(message, Inform) else None

    def _count_mistimed(self, now_s: float, frame: bytes) -> None:
        """Copies of one frame count once, altered or not."""
        header = read_header(frame, now_s)
        if all(header != known for _, known in self._mistimed):
            self._mistimed.append((now_s, header))
            if len(self._mistimed) == _FAULTS_BEFORE_ALARM and now_s - self._mistimed[0][0] < _FAULTS_WITHIN_S:
                self._alarms.raise_(now_s, Alarm.CLOCK)
