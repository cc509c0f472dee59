"""The fleet's GPS time, learned from the times in its frames. The laptop's own date is never consulted."""

import statistics
from collections import deque

_MEMORY_S, _MEMORY_FRAMES = 20.0, 3
_NEAR_S = 0.5
_GENTLE_SLEW, _HARD_SLEW = 0.05, 0.75  # seconds of correction in a second: time slows, but never runs backwards
_MOST_BEHIND_S, _MOST_AHEAD_S = 3600.0, 60.0  # any more is another fleet's time, and calls for a new exercise


class FleetClock:
    """All arguments named `wall_s` are readings of a monotonic clock, which drifts, and stops while a laptop sleeps."""

    def __init__(self) -> None:
        self._offsets: dict[int, deque[tuple[float, float]]] = {}
        self._wanted_s = 0.0
        self._offset_s: float | None = None
        self._read_wall_s = 0.0

    def heard(self, sender: int, sent_s: float, wall_s: float) -> None:
        self._offsets.setdefault(sender, deque(maxlen=_MEMORY_FRAMES)).append((wall_s, sent_s - wall_s))
        # Delay only ever makes a frame look older, so each sender's greatest offset is its truest.
        recent = ([offset for at_s, offset in each if at_s > wall_s - _MEMORY_S] for each in self._offsets.values())
        # The median, so that one aircraft with a wrong clock is outvoted. Our own time breaks a tie.
        votes = [max(offsets) for offsets in recent if offsets]
        if len(votes) % 2 == 0 and self._offset_s is not None:
            votes.append(self._offset_s)
        self._wanted_s = statistics.median_high(votes)

    def now_s(self, wall_s: float) -> float | None:
        """None until an aircraft has been heard. Through a silence, it runs on by the monotonic clock."""
        if not self._offsets:
            return None
        if self._offset_s is None:
            self._offset_s, self._read_wall_s = self._wanted_s, wall_s
        behind_s, elapsed_s = self._wanted_s - self._offset_s, wall_s - self._read_wall_s
        self._read_wall_s = wall_s
        if _NEAR_S < behind_s < _MOST_BEHIND_S:
            self._offset_s = self._wanted_s
        elif -_MOST_AHEAD_S < behind_s <= _NEAR_S:
            most_s = elapsed_s * (_HARD_SLEW if behind_s < -_NEAR_S else _GENTLE_SLEW)
            self._offset_s += max(-most_s, min(most_s, behind_s))
        return wall_s + self._offset_s
