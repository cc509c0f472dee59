"""The frames that wait for one of our slots. Each is made only as it leaves, so it is never out of date."""

import math
from collections.abc import Callable, Hashable

from msgspec import Struct

from radio.schedule import GUARD_S, Slots
from radio.settings import RadioSettings

MakeFrame = Callable[[float], bytes | None]  # takes the time; None if there is nothing to send after all

_ROUNDING_S = 1e-5  # a float holds UTC to a quarter of a microsecond


class _Waiting(Struct):
    deadline_s: float
    due_s: float
    make: MakeFrame


class Outbox:
    """Its owner calls `take` at `send_at_s`. If it is late the frames go all the same: a collision beats silence."""

    def __init__(self, radio: RadioSettings, slots: Slots) -> None:
        self._radio = radio
        self.slots = slots
        self._waiting: dict[Hashable, _Waiting] = {}
        self._free_s = -math.inf  # past the start of the slot that was last used
        self._taking = False
        self.send_at_s = math.inf

    def post(self, key: Hashable, make: MakeFrame, due_s: float, within_s: float = 0.0) -> None:
        """It takes the place of a frame with the same key. `due_s` is now or later.

        Of the frames that are due at a slot, the one with the least `due_s + within_s` goes first.
        """
        self._waiting[key] = _Waiting(due_s + within_s, due_s, make)
        if due_s < self.send_at_s and not self._taking:
            self.send_at_s = min(self.send_at_s, self.slots.next_s(max(due_s, self._free_s)))

    def cancel(self, key: Hashable) -> None:
        self._waiting.pop(key, None)

    def due_s(self, key: Hashable) -> float:
        return self._waiting[key].due_s if key in self._waiting else math.inf

    def is_due(self, now_s: float) -> bool:
        return now_s + _ROUNDING_S >= self.send_at_s

    def take(self, now_s: float) -> list[bytes]:
        """As many of the frames that are due as fit in one slot. There are none before `send_at_s`."""
        if now_s + _ROUNDING_S < self.send_at_s:
            return []
        frames = []
        spare_s = self.slots.slot_s - GUARD_S - self._radio.carry_s() + _ROUNDING_S
        self._taking = True
        while spare_s >= 0 and (key := self._most_urgent(now_s + _ROUNDING_S)) is not None:
            if frame := self._waiting.pop(key).make(now_s):
                frames.append(frame)
                spare_s -= self._radio.carry_s(len(frame))
        self._taking = False
        self._free_s = now_s + self.slots.slot_s / 2
        if not self._waiting:
            self.send_at_s = math.inf
        else:  # what we know of who is distant may be out of date, so only a backlog justifies borrowing
            first_s = min([waiting.due_s for waiting in self._waiting.values()])
            self.send_at_s = self.slots.next_s(max(first_s, self._free_s), borrowing=first_s <= now_s)
        return frames

    def _most_urgent(self, now_s: float) -> Hashable | None:
        chosen, least_s = None, math.inf
        for key, waiting in self._waiting.items():
            if waiting.due_s <= now_s and waiting.deadline_s < least_s:
                chosen, least_s = key, waiting.deadline_s
        return chosen
