"""When to send, so that a whole fleet shares one channel."""

import math
from random import Random

from radio.messages import MAX_FRAME_BYTES

_INFORM_SHARE = 0.35  # of the channel; the rest is for news, STATUS, tasks and head room
_MOST_FRAMES_PER_S = 50  # however wide the channel, every frame costs every peer some work
_JITTER = 0.2


def inform_period_s(fleet_size: int, capacity_bytes_per_s: float, overhead_bytes: int, loss: float) -> float:
    """A peer should hear us once a second, if the channel has room for that."""
    frames_per_s = _INFORM_SHARE * capacity_bytes_per_s / (MAX_FRAME_BYTES + overhead_bytes)
    return max(0.5, 1 - loss, fleet_size / min(frames_per_s, _MOST_FRAMES_PER_S))


class Schedule:
    """A jittered period, and a few quick copies when there is news."""

    def __init__(self, random: Random) -> None:
        self._random = random
        self._sent_s = -math.inf
        self._copies = 0
        self.due_s = -math.inf

    def news(self, copies: int) -> None:
        self._copies = copies - 1
        self.due_s = -math.inf

    def hurry(self, now_s: float, period_s: float) -> None:
        """Somebody seems not to have heard. Send early, but at most twice as often, and not all at once."""
        self.due_s = min(self.due_s, max(self._sent_s + period_s / 2, now_s + self._random.uniform(0, period_s / 4)))

    def sent(self, now_s: float, period_s: float) -> None:
        gap_s = period_s / 6 if self._copies else period_s
        self._copies = max(0, self._copies - 1)
        self._sent_s = now_s
        self.due_s = now_s + gap_s * self._random.uniform(1 - _JITTER, 1)
