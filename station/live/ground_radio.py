"""The station's radio: it checks what it hears, learns the fleet's time, and transmits for the virtual aircraft."""

import queue
import statistics
import time
from collections import OrderedDict, defaultdict, deque
from collections.abc import Callable, Hashable
from contextlib import suppress

from msgspec.structs import replace

from radio.authentication import Authenticator
from radio.clearance_messages import ClearanceMessage, Grants, Reservation
from radio.frames import BadFrame, Fault, decode, encode, is_reservation, is_status, original, relay_mark
from radio.messages import GROUND_ID, Inform, Message, Standing, Status, TaskPart
from radio.neighbour_report import NeighbourReport
from radio.strangers import Strangers
from station.live.setup import StationSetup
from station.live.timed_sender import TimedSender
from uav_agent.field.schema import RadioSettings
from uav_agent.ground_node import GroundNode
from uav_agent.links import open_radio

GOODBYE_S = 3.0

_GOODBYE_PERIOD_S = 0.3
_VOTING_S = 2.0  # how long to collect every aircraft's time before the clock is first read
_TIME_FRAMES = 64
_TIMES_AGREE_S = 1.0
_BOOK_AHEAD_S = 0.08  # by the wall clock: a little more than a turn of the station's loop
_GATEWAY_WAIT_S = 0.5  # so that orders go first
_FRESH_S = 5.0
_BACKLOG_FRAMES = 2000
_BAD_FRAMES = 4  # a fault is persistent when this many frames have it within the window
_BAD_FRAME_WINDOW_S = 15.0

# For the gateway:
_MOST_CHANNEL_SHARE = 0.8  # above this, radio collisions would lose the real aircraft's frames
_LEAST_CHANNEL_SHARE = 0.1  # used even when the channel is full, so that orders always get out
_BURST_S = 0.25
_STALE_S = 2.0  # a frame queued for this long is dropped: its sender has a newer one
_FRAMES_REMEMBERED = 4096
_ECHO_S = 0.3  # a reservation that comes again after this is a new attempt, in the same bytes

# For the clock:
_MEMORY_S = 20.0
_MEMORY_FRAMES = 3
_NEAR_S = 0.5
_GENTLE_SLEW = 0.05  # seconds of correction per second
_HARD_SLEW = 0.75  # below 1, so that time never runs backwards
_MOST_BEHIND_S = 3600.0  # a difference beyond these two is another fleet's time, and needs a new exercise
_MOST_AHEAD_S = 60.0


class GroundRadio:
    def __init__(self, setup: StationSetup, url: str) -> None:
        self._setup = setup
        self._inbox: queue.Queue[tuple[float, bytes]] = queue.Queue(_BACKLOG_FRAMES)
        self._faults: dict[Fault, deque[float]] = defaultdict(lambda: deque(maxlen=_BAD_FRAMES))
        self._time_sources = setup.time_sources
        self.authenticator = Authenticator(setup.key, setup.field.field.origin)
        member_id = min(setup.local_ids, default=GROUND_ID)  # so that two stations differ
        self.link = open_radio(url, self._receive, member_id, signing_key=setup.signing_key)
        self._sender = TimedSender(self.link.send)
        self.reset()

    def reset(self) -> None:
        """Forgets the time and all orders, for a new exercise."""
        self._node = GroundNode(self._setup.field, self.authenticator, self._setup.local_ids)
        self.tasker = self._node.tasker
        self.gateway = Gateway(self._setup.field.radio, self._await_slot)
        self._now_s = 0.0
        self._strangers = Strangers()
        self._proved_s: dict[Fault, float] = {}
        self._time_frames: deque[tuple[float, Status]] = deque(maxlen=_TIME_FRAMES)
        self.newest_statuses: dict[int, Status] = {}  # of the aircraft whose clocks it follows
        self._goodbyes: dict[int, tuple[float, Inform]] = {}
        self._clock = FleetClock()
        self._settled_s: float | None = None
        if not self._time_sources:
            self._clock.heard(0, time.time(), self._wall_s())
            self._settled_s = self._wall_s()

    def close(self) -> None:
        self._sender.close()
        self.link.close()

    def now_s(self) -> float | None:
        """The fleet's time, once it is known."""
        wall_s = self._wall_s()
        return None if self._settled_s is None or wall_s < self._settled_s else self._clock.now_s(wall_s)

    def listen(self, now_s: float | None) -> list[tuple[bytes, Message | ClearanceMessage]]:
        """The frames received that are authentic, recent and not repeats. Empty until the fleet's time is known."""
        news: list[tuple[bytes, Message | ClearanceMessage]] = []
        for _ in range(self._inbox.qsize()):
            wall_s, frame = self._inbox.get()
            if now_s is None and not is_status(frame):
                continue
            heard_s = wall_s if now_s is None else now_s - (self._wall_s() - wall_s)
            is_new = self.gateway.is_new(wall_s, original(frame))
            try:
                message = decode(frame, self.authenticator, heard_s)
            except BadFrame as bad:
                if is_new:
                    self._refuse(wall_s, heard_s, frame, bad.fault, knows_time=now_s is not None)
                continue
            if is_new and isinstance(message, Status) and relay_mark(frame) is None:
                self._learn_time(wall_s, message)
            if now_s is None:
                continue
            self._node.note(heard_s, frame, message)
            if not is_new or isinstance(message, NeighbourReport):
                continue
            if isinstance(message, ClearanceMessage):  # it is valid at any age
                news.append((frame, message))
            elif abs(message.sent_s - heard_s) <= _FRESH_S:
                self._strangers.believe(heard_s, GROUND_ID if isinstance(message, TaskPart) else message.sender)
                news.append((frame, message))
            elif relay_mark(frame) is None:
                self._faults[Fault.STALE].append(wall_s)
        return news

    def is_unsent(self, frame: bytes) -> bool:
        return not self.gateway.has_crossed(original(frame))

    def offer(self, frame: bytes, message: Message | ClearanceMessage) -> None:
        self.gateway.offer(self._wall_s(), frame, message)
        if isinstance(message, Inform | Status) and message.sender not in self._node.outbox.slots.owners:
            self._node.outbox.slots.adopt(message.sender)  # the operator has added it
        if isinstance(message, Inform) and message.standing == Standing.GONE:
            self._goodbyes.setdefault(message.sender, (message.sent_s + GOODBYE_S, message))

    def transmit(self, now_s: float) -> list[bytes]:
        """Fills our slots until the next call. Returns what the station sends as itself, and not as a gateway."""
        self._now_s, wall_s, outbox = now_s, self._wall_s(), self._node.outbox
        self._node.poll(now_s)
        self._repeat_goodbyes(now_s)
        self.gateway.send_queued(wall_s)
        own = []
        while (slot_s := max(now_s, outbox.send_at_s)) < now_s + _BOOK_AHEAD_S * self._setup.speedup:
            for frame in outbox.take(slot_s):
                self._sender.send_in((slot_s - now_s) / self._setup.speedup, frame)
                if not self.gateway.has_crossed(frame):
                    self.gateway.is_new(wall_s, frame)  # so that its echo is known
                    own.append(frame)
        return own

    def has_persistent(self, fault: Fault) -> bool:
        since_s, times_s = self._wall_s() - _BAD_FRAME_WINDOW_S, self._faults[fault]
        return self._proved_s.get(fault, since_s) > since_s or (len(times_s) == _BAD_FRAMES and times_s[0] > since_s)

    def _refuse(self, wall_s: float, heard_s: float, frame: bytes, fault: Fault, *, knows_time: bool) -> None:
        if fault == Fault.FORGED and self._node.clocks.explains_bad_tag(heard_s, frame):
            self._faults[Fault.STALE].append(wall_s)
        elif fault not in (Fault.FORGED, Fault.FOREIGN):
            self._faults[fault].append(wall_s)
        elif self._strangers.is_proof(heard_s, frame, fault, knows_time=knows_time):
            self._proved_s[fault] = wall_s

    def _learn_time(self, wall_s: float, status: Status) -> None:
        """A STATUS votes on the time only once another agrees with it, so that one recorded frame has no say."""
        if status.sender not in self._time_sources:
            return
        agreeing = [
            (at_s, other)
            for at_s, other in self._time_frames
            if other != status and abs((status.sent_s - other.sent_s) - (wall_s - at_s)) < _TIMES_AGREE_S
        ]
        self._time_frames.append((wall_s, status))
        if agreeing:
            for at_s, voter in [*(agreeing if self._settled_s is None else ()), (wall_s, status)]:
                self.newest_statuses[voter.sender] = voter
                self._clock.heard(voter.sender, voter.sent_s, at_s)
            self._settled_s = self._settled_s or agreeing[0][0] + _VOTING_S

    def _await_slot(self, frame: bytes) -> None:
        stale_s = self._now_s + _STALE_S
        self._node.outbox.post(frame, lambda now_s: frame if now_s < stale_s else None, self._now_s, _GATEWAY_WAIT_S)

    def _repeat_goodbyes(self, now_s: float) -> None:
        """Repeats the goodbye of a removed virtual aircraft. A peer that missed it would go on avoiding it."""
        for sender, (until_s, last) in list(self._goodbyes.items()):
            if now_s > until_s:
                del self._goodbyes[sender]
            elif now_s > last.sent_s + _GOODBYE_PERIOD_S:
                goodbye = replace(last, sent_s=now_s)
                self._goodbyes[sender] = (until_s, goodbye)
                self.offer(encode(goodbye, self.authenticator), goodbye)

    def _receive(self, frame: bytes) -> None:
        with suppress(queue.Full):
            self._inbox.put_nowait((self._wall_s(), frame))

    def _wall_s(self) -> float:
        return time.monotonic() * self._setup.speedup  # simulated autopilots can run faster than real time


class Gateway:
    """Relays frames between the radio and the simulated channel, within the radio's capacity and with no echoes."""

    def __init__(self, radio: RadioSettings, transmit: Callable[[bytes], None]) -> None:
        self._radio = radio
        self._transmit = transmit
        # In order of priority: orders, clearances, plans, statuses. A newer frame replaces a queued one like it.
        self._queues: dict[type, dict[Hashable, tuple[float, bytes]]] = {
            kind: {} for kind in (TaskPart, Reservation, Grants, Inform, Status)
        }
        self._crossed: OrderedDict[bytes, float] = OrderedDict()
        self._heard: deque[tuple[float, int]] = deque()
        self._credit_bytes = 0.0
        self._pumped_s: float | None = None

    def offer(self, now_s: float, frame: bytes, message: Message | ClearanceMessage) -> None:
        """Queues a frame of the station's own, or of one of its virtual aircraft."""
        subject = (message.target, message.part) if isinstance(message, TaskPart) else message.sender
        self._queues[type(message)][subject] = (now_s, frame)
        self._remember(now_s, frame)

    def is_new(self, now_s: float, frame: bytes) -> bool:
        """Whether a received frame is neither a repeat nor an echo of one that the station sent."""
        self._heard.append((now_s, self._cost(frame)))
        if frame in self._crossed and not (is_reservation(frame) and now_s > self._crossed[frame] + _ECHO_S):
            return False
        self._remember(now_s, frame)
        return True

    def has_crossed(self, frame: bytes) -> bool:
        return frame in self._crossed

    def send_queued(self, now_s: float) -> None:
        """Transmits queued frames in the capacity that other senders left free in the last second."""
        while self._heard and self._heard[0][0] < now_s - 1:
            self._heard.popleft()
        capacity = self._radio.capacity_bytes_per_s
        rate = max(
            _LEAST_CHANNEL_SHARE * capacity, _MOST_CHANNEL_SHARE * capacity - sum(cost for _, cost in self._heard)
        )
        elapsed_s = _BURST_S if self._pumped_s is None else now_s - self._pumped_s
        self._pumped_s = now_s
        self._credit_bytes = min(rate * _BURST_S, self._credit_bytes + rate * elapsed_s)
        for queued in self._queues.values():
            for subject, (offered_s, frame) in list(queued.items()):
                if now_s - offered_s > _STALE_S:
                    del queued[subject]
                elif self._credit_bytes > 0:
                    del queued[subject]
                    self._credit_bytes -= self._cost(frame)
                    self._transmit(frame)

    def _cost(self, frame: bytes) -> int:
        return len(frame) + self._radio.overhead_bytes

    def _remember(self, now_s: float, frame: bytes) -> None:
        self._crossed[frame] = now_s
        if len(self._crossed) > _FRAMES_REMEMBERED:
            self._crossed.popitem(last=False)


class FleetClock:
    """The fleet's GPS time, learned from the times in its frames and not from the laptop's date.

    Each `wall_s` is a reading of a monotonic clock, which drifts, and stops while a laptop sleeps.
    """

    def __init__(self) -> None:
        self._offsets: dict[int, deque[tuple[float, float]]] = {}
        self._wanted_s = 0.0
        self._offset_s: float | None = None
        self._read_wall_s = 0.0

    def heard(self, sender: int, sent_s: float, wall_s: float) -> None:
        self._offsets.setdefault(sender, deque(maxlen=_MEMORY_FRAMES)).append((wall_s, sent_s - wall_s))
        # Delay can only make a frame look older, so each sender's greatest offset is the most accurate.
        recent = ([offset for at_s, offset in each if at_s > wall_s - _MEMORY_S] for each in self._offsets.values())
        # The median, so that one aircraft with a wrong clock is outvoted. Our own time breaks a tie.
        votes = [max(offsets) for offsets in recent if offsets]
        if len(votes) % 2 == 0 and self._offset_s is not None:
            votes.append(self._offset_s)
        self._wanted_s = statistics.median_high(votes)

    def now_s(self, wall_s: float) -> float | None:
        """None until an aircraft has been heard. While none is heard, the monotonic clock advances it."""
        if not self._offsets:
            return None
        if self._offset_s is None:
            self._offset_s, self._read_wall_s = self._wanted_s, wall_s
        behind_s, elapsed_s = self._wanted_s - self._offset_s, wall_s - self._read_wall_s
        self._read_wall_s = wall_s
        if _NEAR_S < behind_s < _MOST_BEHIND_S:
            self._offset_s = self._wanted_s
        elif -_MOST_AHEAD_S < behind_s <= _NEAR_S:
            most_s = elapsed_s * (_HARD_SLEW if behind_s < -_NEAR_S else _GENTLE_SLEW)
            self._offset_s += max(-most_s, min(most_s, behind_s))
        return wall_s + self._offset_s
