"""One radio channel that everybody shares."""

import math
from collections.abc import Callable, Iterable, Mapping
from random import Random

from planner import Position
from radio.messages import GROUND_ID
from uav_agent.field.schema import FieldEvent, OneWayEvent, PartitionEvent, RadioOffEvent, RadioSettings

_LONGEST_WAIT_S = 2.0  # a modem's buffer is small: a frame that would wait longer for the air is lost


class Channel:
    """Frames take turns on the air. Each link from a sender to a listener loses frames on its own."""

    def __init__(self, settings: RadioSettings, random: Random) -> None:
        self.settings = settings
        self._random = random.random
        self._free_s = -math.inf
        self._fades: dict[tuple[int, int], tuple[float, bool]] = {}  # each link: when last used, and whether it lost
        self._cuts: list[tuple[float, float, Callable[[int, int], bool]]] = []

    def apply(self, event: FieldEvent) -> None:
        """Cuts the links that a radio fault affects, from its `at_s`. Other events are ignored."""
        cuts: Callable[[int, int], bool]
        match event:
            case RadioOffEvent(uav=uav):
                cuts = lambda sender, listener: uav in (sender, listener)  # noqa: E731
            case OneWayEvent(uav=uav, deaf_to=deaf_to):
                cuts = lambda sender, listener: listener == uav and sender in deaf_to  # noqa: E731
            case PartitionEvent():
                group = {event.uav, *event.along_with}
                cuts = lambda sender, listener: (sender in group) != (listener in group)  # noqa: E731
            case _:
                return
        self._cuts.append((event.at_s, event.at_s + event.for_s, cuts))

    def in_range(self, sender: int, places: Mapping[int, Position]) -> list[int]:
        """The ids in range of `sender`, among the aircraft at `places` and the ground station at the origin."""
        places, range_m = {GROUND_ID: Position(0.0, 0.0, 0.0), **places}, self.settings.range_m or math.inf
        return [who for who, at in places.items() if at.ground_distance_m(places[sender]) <= range_m]

    def send(self, t_s: float, sender: int, frame: bytes, listeners: Iterable[int]) -> list[tuple[float, int]]:
        """Returns the time and the listener of each arrival. `listeners` are those within range."""
        settings, chance = self.settings, self._random
        if len(frame) > settings.max_payload_bytes or self._free_s > t_s + _LONGEST_WAIT_S:
            return []
        self._free_s = max(self._free_s, t_s) + (len(frame) + settings.overhead_bytes) / settings.capacity_bytes_per_s

        self._cuts = [cut for cut in self._cuts if cut[1] > t_s]
        for from_s, _, cuts in self._cuts:
            if from_s <= t_s:
                listeners = [listener for listener in listeners if not cuts(sender, listener)]
        if settings.burst_s and settings.loss < 1:
            hearing = [
                listener for listener in listeners if listener != sender and not self._faded(t_s, sender, listener)
            ]
        else:
            hearing = [listener for listener in listeners if listener != sender and chance() >= settings.loss]

        arrival_s = self._free_s + settings.latency_s
        arrivals = [(arrival_s + settings.jitter_s * chance(), listener) for listener in hearing]
        if settings.repeat:
            arrivals += [(at_s + chance(), listener) for at_s, listener in arrivals if chance() < settings.repeat]
        return arrivals

    def _faded(self, t_s: float, sender: int, listener: int) -> bool:
        """A two-state Markov chain in continuous time, whose fades last `burst_s` on average."""
        loss = self.settings.loss
        used_s, lost = self._fades.get((sender, listener), (-math.inf, False))
        memory = math.exp(min(0.0, used_s - t_s) / (self.settings.burst_s * (1 - loss)))
        lost = self._random() < loss + (lost - loss) * memory
        self._fades[sender, listener] = (t_s, lost)
        return lost
