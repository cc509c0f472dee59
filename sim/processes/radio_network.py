"""The daemons' simulated XBees and the ground's radio, on one lossy channel. All times are UTC."""

import heapq
import itertools
from collections.abc import Callable
from pathlib import Path
from random import Random

from planner.geometry import Position
from radio.authentication import Authenticator
from radio.frames import relay_mark
from radio.messages import GROUND_ID
from sim.channel import Arrival, Channel
from sim.processes.pace import STEP_S
from sim.xbee import Modem
from uav_agent.field.schema import Field
from uav_agent.ground_node import GroundNode


class RadioNetwork:
    """`place_of` gives an aircraft's position, or None while it is not there to send or hear."""

    def __init__(
        self, field: Field, authenticator: Authenticator, random: Random, place_of: Callable[[int], Position | None]
    ) -> None:
        self.channel = Channel(field.radio, random)
        self._ground = GroundNode(field, authenticator)
        self.tasker = self._ground.tasker
        self._random = random
        self._order = itertools.count()
        self.sent: list[tuple[float, int, int]] = []  # (t_s, sender, payload bytes)
        self.relayed_s: list[float] = []
        self.heard_on_ground: list[tuple[float, bytes]] = []  # (t_s, frame)
        self._place_of = place_of
        self._modems: dict[int, Modem] = {}
        self._in_flight: list[tuple[float, int, Arrival]] = []

    def add_modem(self, uav_id: int, path: Path) -> str:
        """Returns the URL for its daemon."""
        self._modems[uav_id] = Modem(path, uav_id)
        return self._modems[uav_id].url

    def step(self, t_s: float) -> None:
        """The modems are read only once a step, so each frame is given a moment within it at random.

        That blurs the slots, and makes more frames collide than the daemons' own timing would.
        """
        sending = [
            (t_s - STEP_S * self._random.random(), uav_id, frames)
            for uav_id, modem in self._modems.items()
            if (frames := modem.poll()) and self._place_of(uav_id)
        ]
        self._ground.poll(t_s - STEP_S)
        while (slot_s := max(self._ground.outbox.send_at_s, t_s - STEP_S)) < t_s:
            sending.append((slot_s, GROUND_ID, self._ground.outbox.take(slot_s)))
        for sent_s, sender, frames in sorted(sending):
            for frame in frames:
                self._send(sent_s, sender, frame)
        while self._in_flight and self._in_flight[0][0] <= t_s:
            *_, arrival = heapq.heappop(self._in_flight)
            sent = arrival.transmission
            for listener in self.channel.receivers(arrival):
                if listener == GROUND_ID:
                    self.heard_on_ground.append((t_s, sent.frame))
                    self._ground.hear(arrival.at_s, sent.frame)
                elif self._place_of(listener):
                    self._modems[listener].deliver(sent.frame, sent.sender)

    def close(self) -> None:
        for modem in self._modems.values():
            modem.close()

    def _send(self, t_s: float, sender: int, frame: bytes) -> None:
        self.sent.append((t_s, sender, len(frame)))
        if relay_mark(frame) is not None:
            self.relayed_s.append(t_s)
        places = {uav_id: place for uav_id in self._modems if (place := self._place_of(uav_id))}
        for arrival in self.channel.send(t_s, sender, frame, [GROUND_ID, *places], places):
            heapq.heappush(self._in_flight, (arrival.at_s, next(self._order), arrival))
