"""The station's own radio: what it hears, checked and on the fleet's time, and what it sends."""

import queue
import time
from collections import defaultdict, deque
from collections.abc import Iterator
from contextlib import suppress

from msgspec.structs import replace

from radio.frames import BadFrame, Fault, decode, encode, is_status
from radio.links import open_link
from radio.messages import Inform, Message, Standing, Status
from radio.seal import Seal
from radio.tasker import Tasker
from station.live.alarms import Alert
from station.live.fleet_clock import FleetClock
from station.live.gateway import Gateway
from station.live.setup import StationSetup
from uav_agent.agent.clocks import PeerClocks
from uav_agent.events import Level

GOODBYE_S = 3.0

_GOODBYE_PERIOD_S = 0.3
_VOTING_S = 2.0  # from the first status to the first reading of the clock, so that every aircraft has a say
_FRESH_S = 5.0
_BACKLOG = 2000
_COMPLAINTS, _COMPLAINTS_WITHIN_S = 4, 15.0
_TROUBLES = {
    Fault.FORGED: "The radio hears frames under another key. Is --key-file the fleet's?",
    Fault.FOREIGN: "The radio hears aircraft whose field file has another origin.",
    Fault.VERSION: "The radio hears frames of another version of the protocol.",
    Fault.STALE: "The radio hears frames from a wrong clock. If all the fleet's have changed, begin a new exercise.",
}


class GroundRadio:
    def __init__(self, setup: StationSetup, url: str) -> None:
        self._setup = setup
        self._inbox: queue.Queue[tuple[float, bytes]] = queue.Queue(_BACKLOG)
        self._faults: dict[Fault, deque[float]] = defaultdict(lambda: deque(maxlen=_COMPLAINTS))
        self._time_sources = setup.time_sources
        self.seal = Seal(setup.key, setup.field.field.origin)
        self.link = open_link(url, self._receive)
        self.reset()

    def reset(self) -> None:
        """Forgets the time and all orders, for a new exercise."""
        self.tasker = Tasker(self.seal)
        self.gateway = Gateway(self._setup.field.radio, self.link.send)
        self._goodbyes: dict[int, tuple[float, Inform]] = {}
        self._clock = FleetClock()
        self._peer_clocks = PeerClocks(self._setup.field)
        self._settled_s: float | None = None
        if not self._time_sources:
            self._clock.heard(0, time.time(), self._wall_s())
            self._settled_s = self._wall_s()

    def now_s(self) -> float | None:
        """The fleet's time, once it is known."""
        wall_s = self._wall_s()
        return None if self._settled_s is None or wall_s < self._settled_s else self._clock.now_s(wall_s)

    def listen(self, now_s: float | None) -> list[tuple[bytes, Message]]:
        """What has come in that is authentic, fresh and new. Until the time is known, that is nothing."""
        news = []
        for _ in range(self._inbox.qsize()):
            wall_s, frame = self._inbox.get()
            if (now_s is None and not is_status(frame)) or not self.gateway.is_new(wall_s, frame):
                continue
            try:
                message = decode(frame, self.seal, now_s or 0.0)
            except BadFrame as bad:
                mistimed = bad.fault == Fault.FORGED and self._peer_clocks.explains_bad_tag(now_s or 0.0, frame)
                self._faults[Fault.STALE if mistimed else bad.fault].append(wall_s)
                continue
            if isinstance(message, Status) and message.sender in self._time_sources:
                self._clock.heard(message.sender, message.sent_s, wall_s)
                self._settled_s = self._settled_s or wall_s + _VOTING_S
            if now_s is None:
                continue
            if isinstance(message, Status):
                self._peer_clocks.hear(now_s, message.sender, message.sent_s)
            if abs(message.sent_s - (now_s - (self._wall_s() - wall_s))) > _FRESH_S:
                self._faults[Fault.STALE].append(wall_s)
            else:
                news.append((frame, message))
        return news

    def offer(self, frame: bytes, message: Message) -> None:
        self.gateway.offer(self._wall_s(), frame, message)
        if isinstance(message, Inform) and message.standing == Standing.GONE:
            self._goodbyes.setdefault(message.sender, (message.sent_s + GOODBYE_S, message))

    def transmit(self, now_s: float) -> list[bytes]:
        """Sends what is due and fits. Returns the ground's own frames among them."""
        orders = self.tasker.due(now_s)
        for frame in orders:
            self.offer(frame, decode(frame, self.seal, now_s))
        self._repeat_goodbyes(now_s)
        self.gateway.send_queued(self._wall_s())
        return orders

    def alerts(self) -> Iterator[Alert]:
        if self.link.fault and not self.link.up:
            yield Alert("radio", (), Level.ALARM, f"The station's radio is down: {self.link.fault}")
        for fault, text in _TROUBLES.items():
            times_s = self._faults[fault]
            if len(times_s) == _COMPLAINTS and times_s[0] > self._wall_s() - _COMPLAINTS_WITHIN_S:
                yield Alert(fault.value, (), Level.WARNING, text)

    def _repeat_goodbyes(self, now_s: float) -> None:
        """A removed aircraft cannot repeat its own, and a peer that missed it would keep clear of a ghost."""
        for sender, (until_s, last) in list(self._goodbyes.items()):
            if now_s > until_s:
                del self._goodbyes[sender]
            elif now_s > last.sent_s + _GOODBYE_PERIOD_S:
                goodbye = replace(last, sent_s=now_s)
                self._goodbyes[sender] = (until_s, goodbye)
                self.offer(encode(goodbye, self.seal), goodbye)

    def _receive(self, frame: bytes) -> None:
        with suppress(queue.Full):
            self._inbox.put_nowait((self._wall_s(), frame))

    def _wall_s(self) -> float:
        return time.monotonic() * self._setup.speedup  # simulated autopilots can run faster than real time
