"""Compares the time stamps of the peers' frames with our own clock.

A frame's lead is its stamp less the time at which it arrived. Delay only ever lowers it, so frames from the future
prove a clock error. Late frames may also be the radio's fault.
"""

import math
from collections import defaultdict
from typing import NamedTuple

from radio.frames import read_header
from radio.messages import GROUND_ID
from uav_agent.field.schema import Field

ALIGN_EVERY_S = 1.95

# What is let pass on top of the field's stated errors. Computers that share a clock by radio differ by 0.3 s.
_EARLY_SLACK_S = 0.4
_LATE_SLACK_S = 0.75
_FAR_OFF_S = 3600.0
_MOST_ALIGNED_S = 5.0  # a frame that is further off is stale, and must change nothing
_STAMP_AGREES_S = 15.0  # more than any field's delays and stated clock errors
_FRAMES_KEPT = 12
_SHORT_FRAME_BYTES = 45
_FRAMES_AS_PROOF = 3
_LATE_FOR_S = 2.0  # a radio that has stalled delivers its late frames all at once
_MEMORY_S = 20.0  # counted back from that peer's newest frame
_UNITS = (("years", 31_557_600.0), ("days", 86_400.0), ("h", 3600.0), ("min", 60.0))


class ClockError(NamedTuple):
    peer_id: int
    ahead_s: float  # of our clock; negative if its frames are late
    heard_s: float

    @property
    def text(self) -> str:
        amount = _duration_text(abs(self.ahead_s))
        if self.ahead_s > 0:
            return f"UAV {self.peer_id}'s clock is {amount} ahead of ours"
        return f"UAV {self.peer_id}'s clock or frames: {amount} behind"


class _Stamps:
    """One peer's latest frames, oldest first."""

    __slots__ = ("heard_s", "leads_s", "most_lead_s", "newest_sent_s", "sent_s")

    def __init__(self) -> None:
        self.newest_sent_s = self.most_lead_s = -math.inf
        self.heard_s: list[float] = []
        self.sent_s: list[float] = []
        self.leads_s: list[float] = []


class PeerClocks:
    def __init__(self, field: Field, own_id: int = GROUND_ID) -> None:
        radio, stated_s = field.radio, 2 * field.safety.clock_error_s
        self._latency_s = radio.latency_s
        self._most_lead_s = stated_s + _EARLY_SLACK_S
        self._least_lead_s = -(stated_s + radio.latency_s + radio.jitter_s + _LATE_SLACK_S)
        # The lead of the promptest frames from a clock that agrees with ours. They are short, and seldom held up.
        self._true_lead_s = -(radio.latency_s + radio.carry_s(_SHORT_FRAME_BYTES) + radio.jitter_s / _FRAMES_KEPT)
        self._aligns = radio.jitter_s <= 2 * stated_s
        # A gateway delays the frames of virtual aircraft, so beside real ones they do not count.
        self._pacers = {uav.id for uav in field.uav if uav.role != "virtual" or not field.staged}
        self._own_clock_counts = own_id in self._pacers
        self._stamps: dict[int, _Stamps] = defaultdict(_Stamps)
        self._doubted: set[int] = set()  # the peers that have ever sent a frame too early or too late

    def hear(self, now_s: float, peer_id: int, sent_s: float) -> None:
        """The frame must be authentic. A second copy of one is no evidence."""
        stamps = self._stamps[peer_id]
        if sent_s > stamps.newest_sent_s:
            stamps.newest_sent_s = sent_s
        elif sent_s in stamps.sent_s:
            return
        heard_s, lead_s = stamps.heard_s, sent_s - now_s
        heard_s.append(now_s)
        stamps.sent_s.append(sent_s)
        stamps.leads_s.append(lead_s)
        if lead_s > stamps.most_lead_s:
            stamps.most_lead_s = lead_s
        if not self._least_lead_s <= lead_s <= self._most_lead_s:
            self._doubted.add(peer_id)
        while len(heard_s) > _FRAMES_KEPT or (heard_s[0] < now_s - _MEMORY_S and len(heard_s) > _FRAMES_AS_PROOF):
            del heard_s[0], stamps.sent_s[0]
            if stamps.leads_s.pop(0) == stamps.most_lead_s:
                stamps.most_lead_s = max(stamps.leads_s)

    def fleet_ahead_s(self, now_s: float) -> float:
        """How far the mean of the fleet's clocks is ahead of ours. All who shift their slots by this agree on them.

        A wrong `latency_s` shifts everybody alike, so it does no harm. A clock far from the others is left out.
        """
        if not self._aligns:
            return 0.0
        aheads_s = [0.0] * self._own_clock_counts + [
            stamps.most_lead_s - self._true_lead_s
            for peer_id, stamps in self._stamps.items()
            if peer_id in self._pacers and stamps.heard_s[-1] > now_s - _MEMORY_S
        ]
        aheads_s = sorted([ahead_s for ahead_s in aheads_s if -_MOST_ALIGNED_S < ahead_s < _MOST_ALIGNED_S])
        if not aheads_s:
            return 0.0
        median_s = aheads_s[len(aheads_s) // 2]
        near_s = [ahead_s for ahead_s in aheads_s if abs(ahead_s - median_s) <= self._most_lead_s]
        return sum(near_s) / len(near_s)

    def explains_bad_tag(self, now_s: float, frame: bytes) -> bool:
        """Whether a frame that failed its tag points to a wrong clock, and not to a wrong key.

        An INFORM carries only the low bits of its time, and its tag covers all of them. So it fails when the clocks
        are hours apart. Then those low bits are wrong too, or else its sender's STATUS has shown the whole time.
        """
        header = read_header(frame, now_s)
        if header.whole:
            return False
        stamps = self._stamps.get(header.uav_id)
        if stamps and now_s - stamps.heard_s[-1] < _MEMORY_S and abs(stamps.leads_s[-1]) > _FAR_OFF_S:
            return True
        return abs(header.sent_s - now_s) > _STAMP_AGREES_S

    def errors(self) -> list[ClockError]:
        errors = []
        for peer_id, stamps in self._stamps.items() if self._doubted else ():
            most_s, heard_s = stamps.most_lead_s, stamps.heard_s
            if self._least_lead_s <= most_s <= self._most_lead_s or len(heard_s) < _FRAMES_AS_PROOF:
                continue
            if (proved_s := sorted(stamps.leads_s)[-_FRAMES_AS_PROOF]) > self._most_lead_s:
                errors.append(ClockError(peer_id, proved_s + self._latency_s, heard_s[-1]))
            elif most_s < self._least_lead_s and heard_s[-1] - heard_s[0] >= _LATE_FOR_S:
                errors.append(ClockError(peer_id, most_s + self._latency_s, heard_s[-1]))
        return errors


def _duration_text(span_s: float) -> str:
    unit, unit_s = next((each for each in _UNITS if span_s >= 2 * each[1]), ("s", 1.0))
    return f"{span_s / unit_s:.1f} {unit}"
