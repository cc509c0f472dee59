"""One half-duplex radio channel that everybody shares. Frames take air time, and collide at each receiver."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from random import Random
from typing import NamedTuple

from planner import Position
from radio.messages import GROUND_ID
from radio.settings import RadioSettings
from uav_agent.field.schema import FieldEvent, OneWayEvent, PartitionEvent, RadioOffEvent

Places = Mapping[int, Position]

_LONGEST_WAIT_S = 2.0  # a modem's buffer is small: a frame that would wait longer for the air is lost
_HAND_OVER_S = 0.002  # the computer and the serial line delay a frame by up to this, at random
# IEEE 802.15.4's medium access, in bytes of air time so that it scales with the RF rate.
_BACKOFF_SLOT_BYTES = 10
_TURNAROUND_BYTES = 6  # from listening to sending: a frame that begins meanwhile is not sensed
_MOST_BACKOFF_EXPONENT = 5
_TRIES = 5
_GROUND = Position(0.0, 0.0, 0.0)


@dataclass(slots=True, eq=False)
class Transmission:
    sender: int
    frame: bytes
    start_s: float
    end_s: float
    places: Places
    overlaps: list["Transmission"] = field(default_factory=list)
    collided: bool = False


class Arrival(NamedTuple):
    """The frame reaches `listeners` at `at_s`, unless `Channel.receivers` then finds that it has collided."""

    at_s: float
    transmission: Transmission
    listeners: list[int]


class Channel:
    """Besides collisions, each link from a sender to a listener loses frames on its own."""

    def __init__(self, settings: RadioSettings, random: Random) -> None:
        self.settings = settings
        self.collided_s: list[float] = []  # when each frame was sent that a collision kept from some listener
        self._random = random.random
        self._free_s: dict[int | None, float] = {}  # each sender's radio, or with no collisions the whole channel
        self._on_air: list[Transmission] = []
        self._fades: dict[tuple[int, int], tuple[float, bool]] = {}  # each link: when last used, and whether it lost
        self._cuts: list[tuple[float, float, Callable[[int, int], bool]]] = []

    @property
    def needs_places(self) -> bool:
        settings = self.settings
        return bool(settings.range_m or settings.sense_range_m or settings.capture_db)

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

    def send(
        self, t_s: float, sender: int, frame: bytes, radios: Collection[int], places: Places | None = None
    ) -> list[Arrival]:
        """Frames must be sent in order of time. `radios` are all that are switched on.

        The ground's radio stands at the origin. Any other that is not in `places` is in range of all, and senses none.
        """
        settings, chance = self.settings, self._random
        places = {GROUND_ID: _GROUND, **places} if places is not None else {}
        queue = sender if settings.collisions else None
        ready_s = max(t_s + _HAND_OVER_S * chance(), self._free_s.get(queue, -math.inf))
        if len(frame) > settings.max_payload_bytes or ready_s > t_s + _LONGEST_WAIT_S:
            return []
        if self._cuts:
            self._cuts = [cut for cut in self._cuts if cut[1] > t_s - _LONGEST_WAIT_S]
        self._on_air = [other for other in self._on_air if other.end_s > t_s]
        start_s = self._clear_at_s(ready_s, sender, places) if settings.collisions else ready_s
        if start_s is None:
            self.collided_s.append(t_s)
            return []
        self._free_s[queue] = sent_s = start_s + settings.carry_s(len(frame))
        sent = Transmission(sender, frame, start_s, start_s + settings.air_s(len(frame)), places)
        for other in self._on_air:
            if other.start_s < sent.end_s and start_s < other.end_s:
                sent.overlaps.append(other)
                other.overlaps.append(sent)
        self._on_air.append(sent)
        return self._arrivals(sent, sent_s + settings.latency_s, self._listeners(t_s, sent, radios))

    def pass_on(self, t_s: float, sender: int, frame: bytes, radios: Collection[int]) -> list[Arrival]:
        """As `send`, for a frame that has had its time on a real channel. It can be lost here, but cannot collide."""
        sent = Transmission(sender, frame, t_s, t_s, {})
        return self._arrivals(sent, t_s + self.settings.latency_s, self._listeners(t_s, sent, radios))

    def receivers(self, arrival: Arrival) -> list[int]:
        """Those of its listeners at which no other frame spoilt it. Ask at its `at_s`, when all of those are known."""
        sent = arrival.transmission
        listeners = arrival.listeners
        for other in sent.overlaps:
            listeners = [listener for listener in listeners if not self._spoils(other, sent, listener)]
        if len(listeners) < len(arrival.listeners) and not sent.collided:
            sent.collided = True
            self.collided_s.append(sent.start_s)
        return listeners

    def _clear_at_s(self, t_s: float, sender: int, places: Places) -> float | None:
        """Backs off while a near sender is on the air. None if the radio gives the frame up."""
        settings = self.settings
        exponent = settings.backoff_exponent
        if not exponent and not self._on_air:
            return t_s
        byte_s = settings.air_s(1) - settings.air_s(0)
        near = [
            other
            for other in self._on_air
            if other.sender != sender
            and (_distance_m(places, sender, other.sender) or math.inf) <= settings.sense_range_m
            and not self._is_cut(t_s, other.sender, sender)
        ]
        for _ in range(_TRIES):
            t_s += int(self._random() * 2**exponent) * _BACKOFF_SLOT_BYTES * byte_s
            if not any(other.start_s + _TURNAROUND_BYTES * byte_s <= t_s < other.end_s for other in near):
                return t_s
            exponent = min(exponent + 1, _MOST_BACKOFF_EXPONENT)
        return None

    def _listeners(self, t_s: float, sent: Transmission, radios: Collection[int]) -> list[int]:
        settings, chance, sender = self.settings, self._random, sent.sender
        if (range_m := settings.range_m) and (here := sent.places.get(sender)):
            radios = [radio for radio in radios if here.ground_distance_m(sent.places.get(radio, here)) <= range_m]
        for from_s, until_s, cuts in self._cuts:
            if from_s <= t_s < until_s:
                radios = [radio for radio in radios if not cuts(sender, radio)]
        if settings.burst_s and settings.loss < 1:
            return [radio for radio in radios if radio != sender and not self._faded(t_s, sender, radio)]
        loss = settings.loss
        return [radio for radio in radios if radio != sender and chance() >= loss]

    def _arrivals(self, sent: Transmission, at_s: float, listeners: list[int]) -> list[Arrival]:
        settings, chance = self.settings, self._random
        if settings.jitter_s:
            arrivals = [Arrival(at_s + settings.jitter_s * chance(), sent, [listener]) for listener in listeners]
        else:
            arrivals = [Arrival(at_s, sent, listeners)] if listeners else []
        if settings.repeat:
            arrivals += [
                Arrival(first.at_s + chance(), sent, [listener])
                for first in arrivals
                for listener in first.listeners
                if chance() < settings.repeat
            ]
        return arrivals

    def _spoils(self, other: Transmission, sent: Transmission, listener: int) -> bool:
        if other.sender == listener:  # a radio that is sending hears nothing
            return True
        if self._is_cut(other.start_s, other.sender, listener):
            return False
        settings, places = self.settings, sent.places
        wanted_m, other_m = _distance_m(places, sent.sender, listener), _distance_m(places, other.sender, listener)
        if wanted_m is None or other_m is None:
            return True
        if settings.capture_db:  # in free space, power falls with the square of the distance
            return 20 * math.log10(other_m / wanted_m) < settings.capture_db
        return places[listener].ground_distance_m(places[other.sender]) <= (settings.range_m or math.inf)

    def _is_cut(self, t_s: float, sender: int, listener: int) -> bool:
        return any(from_s <= t_s < until_s and cuts(sender, listener) for from_s, until_s, cuts in self._cuts)

    def _faded(self, t_s: float, sender: int, listener: int) -> bool:
        """A two-state Markov chain in continuous time, whose fades last `burst_s` on average."""
        loss = self.settings.loss
        used_s, lost = self._fades.get((sender, listener), (-math.inf, False))
        memory = math.exp(min(0.0, used_s - t_s) / (self.settings.burst_s * (1 - loss)))
        lost = self._random() < loss + (lost - loss) * memory
        self._fades[sender, listener] = (t_s, lost)
        return lost


def _distance_m(places: Places, one: int, other: int) -> float | None:
    """At least a metre, or None if either place is unknown."""
    if one not in places or other not in places:
        return None
    here, there = places[one], places[other]
    return max(1.0, math.hypot(here.ground_distance_m(there), here.up_m - there.up_m))
