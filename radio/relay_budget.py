"""The bound on relaying: each radio may use its part of `relay_share`, and save up a little for a burst of news."""

import math

from radio.schedule import Slots
from radio.settings import RadioSettings

_SAVED_FOR_S = 75.0
_KEPT_FOR_NEWS = 0.3  # of the most that can be saved


class RelayBudget:
    """A token bucket, counted in seconds of the channel's capacity."""

    def __init__(self, radio: RadioSettings, slots: Slots) -> None:
        self._radio = radio
        self._slots = slots
        self._saved_s = math.inf
        self._counted_s = 0.0

    @property
    def share(self) -> float:
        """Of the channel's capacity."""
        return self._radio.relay_share * self._slots.own_share

    def allows(self, now_s: float, *, urgent: bool) -> bool:
        most_s = _SAVED_FOR_S * self.share
        self._saved_s = min(most_s, self._saved_s + self.share * (now_s - self._counted_s))
        self._counted_s = now_s
        return self._saved_s > (0.0 if urgent else _KEPT_FOR_NEWS * most_s)

    def spend(self, frame: bytes) -> bytes:
        self._saved_s -= self._radio.carry_s(len(frame))
        return frame

    def earning_s(self, frame: bytes) -> float:
        """How long it takes to save up for this frame."""
        return self._radio.carry_s(len(frame)) / self.share
