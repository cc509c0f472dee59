"""Several simulated XBees on one lossy channel, in real time or faster."""

import heapq
import itertools
import select
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from functools import partial
from pathlib import Path

from sim.channel import Arrival, Channel
from sim.xbee.modem import Modem, ModemSettings

_POLL_S = 0.01


class XBeeNetwork(AbstractContextManager["XBeeNetwork"]):
    """Runs on its own thread, which also runs the callbacks. All methods are thread-safe."""

    def __init__(self, channel: Channel, clock: Callable[[], float], *, speedup: float = 1.0) -> None:
        """`clock` gives the channel's time, which runs `speedup` times as fast as the wall's."""
        self.on_frame: Callable[[float, int, bytes], object] | None = None  # sees all that is put on the air
        self._channel = channel
        self._clock = clock
        self._speedup = speedup
        self._modems: dict[int, Modem] = {}
        self._listeners: dict[int, Callable[[bytes, int], object]] = {}
        self._in_the_air: list[tuple[float, int, Arrival]] = []
        self._order = itertools.count()
        self._lock = threading.RLock()
        self._closing = False
        self._thread = threading.Thread(target=self._run, name="xbee-network", daemon=True)
        self._thread.start()

    def add(self, modem_id: int, path: Path, settings: ModemSettings | None = None) -> Modem:
        with self._lock:
            modem = self._modems[modem_id] = Modem(path, modem_id, settings)
            self._listeners[modem_id] = modem.deliver
        return modem

    def attach(self, member_id: int, on_frame: Callable[[bytes], object]) -> Callable[[bytes], None]:
        """Adds a member that needs no modem, and returns the function by which it sends."""
        with self._lock:
            self._listeners[member_id] = lambda frame, sender_id: on_frame(frame)
        return partial(self._send, member_id)

    def close(self) -> None:
        self._closing = True
        self._thread.join()
        for modem in self._modems.values():
            modem.close()

    def __exit__(self, *_: object) -> None:
        self.close()

    def _send(self, sender_id: int, frame: bytes) -> None:
        with self._lock:
            t_s = self._clock()
            for arrival in self._channel.send(t_s, sender_id, frame, self._listeners):
                heapq.heappush(self._in_the_air, (arrival.at_s, next(self._order), arrival))
        if self.on_frame:
            self.on_frame(t_s, sender_id, frame)

    def _run(self) -> None:
        while not self._closing:
            with self._lock:
                arrived = []
                while self._in_the_air and self._in_the_air[0][0] <= self._clock():
                    *_, arrival = heapq.heappop(self._in_the_air)
                    arrived += [(listener, arrival.transmission) for listener in self._channel.receivers(arrival)]
                wait_s = (self._in_the_air[0][0] - self._clock()) / self._speedup if self._in_the_air else _POLL_S
                modems = {fd: item for item in self._modems.items() if (fd := item[1].fileno()) is not None}
            for listener_id, sent in arrived:
                self._listeners[listener_id](sent.frame, sent.sender)
            readable: list[int] = []
            with suppress(OSError):  # one was unplugged meanwhile
                readable, _, _ = select.select(list(modems), [], [], min(max(wait_s, 0.0), _POLL_S))
            for modem_id, modem in map(modems.__getitem__, readable):
                for payload in modem.poll():
                    self._send(modem_id, payload)
