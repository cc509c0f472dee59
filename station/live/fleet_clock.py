"""The fleet's GPS time, learned from the times in its frames. The laptop's own date is never consulted."""

import statistics
from collections import deque

_MEMORY_S = 20.0
_SLEW = 0.05  # seconds of correction in a second, so that time never jumps or runs backwards


class FleetClock:
    """All arguments named `wall_s` are readings of a monotonic clock."""

    def __init__(self) -> None:
        self._offsets: dict[int, deque[tuple[float, float]]] = {}
        self._wanted_s = 0.0
        self._offset_s: float | None = None
        self._read_wall_s = 0.0

    def heard(self, sender: int, sent_s: float, wall_s: float) -> None:
        self._offsets.setdefault(sender, deque(maxlen=64)).append((wall_s, sent_s - wall_s))
        # Delay only ever makes a frame look older, so each sender's greatest offset is its truest.
        recent = ([offset for at_s, offset in each if at_s > wall_s - _MEMORY_S] for each in self._offsets.values())
        # The median, so that one aircraft with a wrong clock is outvoted. Of two, the one nearer to our time wins.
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
        most_s = _SLEW * (wall_s - self._read_wall_s)
        self._offset_s += max(-most_s, min(most_s, self._wanted_s - self._offset_s))
        self._read_wall_s = wall_s
        return wall_s + self._offset_s
