"""The daemons' simulated XBees and the ground's radio, on one lossy channel. All times are UTC."""

import heapq
from collections.abc import Callable
from pathlib import Path
from random import Random

from planner.geometry import Position
from radio.authentication import Authenticator
from radio.messages import GROUND_ID
from radio.tasker import Tasker
from sim.channel import Channel
from sim.xbee import Modem
from uav_agent.field.schema import RadioSettings


class RadioNetwork:
    """`place_of` gives an aircraft's position, or None while it is not there to send or hear."""

    def __init__(
        self,
        settings: RadioSettings,
        authenticator: Authenticator,
        random: Random,
        place_of: Callable[[int], Position | None],
    ) -> None:
        self.channel = Channel(settings, random)
        self.tasker = Tasker(authenticator)
        self.sent: list[tuple[float, int, int]] = []  # (t_s, sender, payload bytes)
        self.heard_on_ground: list[tuple[float, bytes]] = []  # (t_s, frame)
        self._place_of = place_of
        self._modems: dict[int, Modem] = {}
        self._in_flight: list[tuple[float, int, int, bytes]] = []

    def add_modem(self, uav_id: int, path: Path) -> str:
        """Returns the URL for its daemon."""
        self._modems[uav_id] = Modem(path, uav_id)
        return self._modems[uav_id].url

    def step(self, t_s: float) -> None:
        for uav_id, modem in self._modems.items():
            for frame in modem.poll():
                if self._place_of(uav_id):
                    self._send(t_s, uav_id, frame)
        for frame in self.tasker.due(t_s):
            self._send(t_s, GROUND_ID, frame)
        while self._in_flight and self._in_flight[0][0] <= t_s:
            _, listener, sender, frame = heapq.heappop(self._in_flight)
            if listener == GROUND_ID:
                self.heard_on_ground.append((t_s, frame))
                self.tasker.overhear(t_s, frame)
            elif self._place_of(listener):
                self._modems[listener].deliver(frame, sender)

    def close(self) -> None:
        for modem in self._modems.values():
            modem.close()

    def _send(self, t_s: float, sender: int, frame: bytes) -> None:
        self.sent.append((t_s, sender, len(frame)))
        places = {uav_id: place for uav_id in self._modems if (place := self._place_of(uav_id))}
        listeners = self.channel.in_range(sender, places)
        for arrival_s, listener in self.channel.send(t_s, sender, frame, listeners):
            heapq.heappush(self._in_flight, (arrival_s, listener, sender, frame))
