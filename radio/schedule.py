"""When a radio may send, so that a whole fleet shares one channel without sensing the carrier.

GPS time is cut into rounds, and each round into one slot for each aircraft and a few for the ground. The order changes
every round. So where clocks are too wrong for slots to hold, two aircraft that collide once do not go on colliding.
"""

import functools
import hashlib
import itertools
import math
import struct
from collections.abc import Iterable
from dataclasses import dataclass

from radio.messages import GROUND_ID
from radio.settings import RadioSettings

GUARD_S = 0.004  # left free in each slot, for clock error and for the computer's delay
_INFORM_SHARE = 0.35  # of the channel; the rest is for news, STATUS, tasks and relaying
_MOST_FRAMES_PER_S = 50  # however wide the channel, every frame costs every peer some work
_SHORTEST_ROUND_S = 0.16  # a small fleet gains more from wide slots than from frequent ones
_AIRCRAFT_PER_GROUND_SLOT = 10  # so that the ground can send about five frames a second to any fleet
_ALIGNING_JITTER_S = 0.1  # with more, arrival times say too little about the peers' clocks
_HARMLESS_CLOCK_ERROR_S = 0.02
_LEAST_LOSS = 0.1  # no real radio is as good as a field that states no loss
_MOST_LOSS = 0.99


@dataclass(frozen=True)
class Timing:
    """The periods that follow from a radio and the size of its fleet."""

    slot_s: float
    round_s: float
    inform_period_s: float
    status_period_s: float
    expected_loss: float  # the field's own, and the collisions where slots are not used or cannot hold

    @classmethod
    def of(cls, radio: RadioSettings, fleet_size: int, clock_error_s: float) -> "Timing":
        slots = fleet_size + _ground_slots(fleet_size)
        round_s = max(_SHORTEST_ROUND_S, slots * (radio.carry_s() + GUARD_S))
        # A peer should hear us once a second, if the channel has room for that.
        informs_per_s = min(_INFORM_SHARE / radio.carry_s(), _MOST_FRAMES_PER_S)
        inform_period_s = max(0.5, 1 - radio.loss, fleet_size / informs_per_s, 1.5 * round_s)
        status_period_s = max(2.0, 2 * inform_period_s, fleet_size / 8)
        slots_hold = radio.schedule == "slots" and (
            clock_error_s <= _HARMLESS_CLOCK_ERROR_S or radio.jitter_s <= _ALIGNING_JITTER_S
        )
        others_per_s = (fleet_size - 1) * (1 / inform_period_s + 1 / status_period_s)
        collision_loss = aloha_loss(radio.air_s(), others_per_s) if radio.collisions and not slots_hold else 0.0
        loss = min(max(1 - (1 - radio.loss) * (1 - collision_loss), _LEAST_LOSS), _MOST_LOSS)
        return cls(round_s / slots, round_s, inform_period_s, status_period_s, loss)


def aloha_loss(air_s: float, others_frames_per_s: float) -> float:
    """The share of frames that overlap another, when all are sent at random times."""
    return 1 - math.exp(-2 * air_s * others_frames_per_s)


class Slots:
    """The times at which the radios of `owners` may send. All who list the same aircraft agree on them."""

    def __init__(self, radio: RadioSettings, listed: Iterable[int], owners: Iterable[int]) -> None:
        self._radio = radio
        self.owners = frozenset(owners)
        self.shift_s = 0.0  # how far the fleet's clocks are ahead of ours, on average
        self.distant: set[int] = set()  # no neighbour of ours hears them, so we may send when they do
        self._roster: tuple[int, ...] = ()
        self.slot_s = self._round_s = _SHORTEST_ROUND_S
        self.enrol(listed)

    def enrol(self, uav_ids: Iterable[int]) -> None:
        """Makes room for aircraft that were not listed, such as one that the operator has added."""
        if newcomers := set(uav_ids).difference(self._roster, [GROUND_ID]):
            self._roster = tuple(sorted([*self._roster, *newcomers]))
            timing = Timing.of(self._radio, len(self._roster), 0.0)
            self.slot_s, self._round_s = timing.slot_s, timing.round_s

    def adopt(self, uav_id: int) -> None:
        """We send for this aircraft too, from now on."""
        self.enrol([uav_id])
        self.owners |= {uav_id}

    @property
    def fleet_size(self) -> int:
        return len(self._roster)

    @property
    def own_share(self) -> float:
        """Of all the slots."""
        owned = len(self.owners - {GROUND_ID}) + (GROUND_ID in self.owners) * _ground_slots(self.fleet_size)
        return owned * self.slot_s / self._round_s

    def next_s(self, after_s: float, *, borrowing: bool = False) -> float:
        """The start of our first slot at or after `after_s`."""
        number = math.floor((after_s + self.shift_s) / self._round_s)
        while True:
            shares = _round(number, self._roster, self._radio.schedule == "slots")
            begins_s, first_s = number * self._round_s - self.shift_s, math.inf
            for owner in self.owners:
                for share in self._with_borrowed(shares, owner) if borrowing and self.distant else shares[owner]:
                    if after_s <= (at_s := begins_s + share * self._round_s) < first_s:
                        first_s = at_s
            if first_s < math.inf:
                return first_s
            number += 1

    def _with_borrowed(self, shares: dict[int, list[float]], owner: int) -> list[float]:
        """The unbroken run of distant aircraft's slots before our own. Nobody within two hops has the same run."""
        if owner == GROUND_ID:
            return shares[owner]
        order = [uav_id for uav_id in shares if uav_id != GROUND_ID]
        place = order.index(owner)
        run = itertools.takewhile(self.distant.__contains__, reversed(order[place + 1 :] + order[:place]))
        return [shares[uav_id][0] for uav_id in (owner, *run)]


def _ground_slots(fleet_size: int) -> int:
    return 1 + fleet_size // _AIRCRAFT_PER_GROUND_SLOT


@functools.lru_cache(maxsize=128)  # in a simulation, the whole fleet asks for the same rounds
def _round(number: int, roster: tuple[int, ...], slotted: bool) -> dict[int, list[float]]:
    """When each radio may send in this round, as shares of it, in order of time."""
    owners = (GROUND_ID,) * _ground_slots(len(roster)) + roster
    noise = hashlib.shake_128(number.to_bytes(8, signed=True)).digest(4 * len(owners))
    draws = sorted(zip(struct.unpack(f">{len(owners)}I", noise), owners, strict=True))
    shares: dict[int, list[float]] = {}
    for place, (draw, owner) in enumerate(draws):
        shares.setdefault(owner, []).append(place / len(owners) if slotted else draw / 2**32)
    return shares
