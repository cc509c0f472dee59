"""Compares the time stamps of the peers' frames with our own clock.

A frame's lead is its stamp less the time at which it arrived. Delay only ever lowers it, so frames from the future
prove a clock error. Late frames may also be the radio's fault.
"""

from collections import defaultdict, deque
from typing import NamedTuple

from radio.frames import read_header
from uav_agent.field.schema import Field

# What is let pass on top of the field's stated errors. Computers that share a clock by radio differ by 0.3 s.
_EARLY_SLACK_S = 0.4
_LATE_SLACK_S = 0.75
_FAR_OFF_S = 3600.0
_STAMP_AGREES_S = 15.0  # more than any field's delays and stated clock errors
_FRAMES_KEPT = 12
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


class _Stamp(NamedTuple):
    heard_s: float
    sent_s: float

    @property
    def lead_s(self) -> float:
        return self.sent_s - self.heard_s


class PeerClocks:
    def __init__(self, field: Field) -> None:
        radio, stated_s = field.radio, 2 * field.safety.clock_error_s
        self._latency_s = radio.latency_s
        self._most_lead_s = stated_s + _EARLY_SLACK_S
        self._least_lead_s = -(stated_s + radio.latency_s + radio.jitter_s + _LATE_SLACK_S)
        self._stamps: dict[int, deque[_Stamp]] = defaultdict(lambda: deque(maxlen=_FRAMES_KEPT))

    def hear(self, now_s: float, peer_id: int, sent_s: float) -> None:
        """The frame must be authentic. A second copy of one is no evidence."""
        stamps = self._stamps[peer_id]
        if all(stamp.sent_s != sent_s for stamp in stamps):
            stamps.append(_Stamp(now_s, sent_s))
            while stamps[0].heard_s < now_s - _MEMORY_S and len(stamps) > _FRAMES_AS_PROOF:
                stamps.popleft()

    def explains_bad_tag(self, now_s: float, frame: bytes) -> bool:
        """Whether a frame that failed its tag points to a wrong clock, and not to a wrong key.

        An INFORM carries only the low bits of its time, and its tag covers all of them. So it fails when the clocks
        are hours apart. Then those low bits are wrong too, or else its sender's STATUS has shown the whole time.
        """
        header = read_header(frame, now_s)
        if header.whole:
            return False
        stamps = self._stamps.get(header.uav_id)
        if stamps and now_s - stamps[-1].heard_s < _MEMORY_S and abs(stamps[-1].lead_s) > _FAR_OFF_S:
            return True
        return abs(header.sent_s - now_s) > _STAMP_AGREES_S

    def errors(self) -> list[ClockError]:
        errors = []
        for peer_id, stamps in self._stamps.items():
            if len(stamps) < _FRAMES_AS_PROOF:
                continue
            leads_s = sorted((stamp.lead_s for stamp in stamps), reverse=True)
            if leads_s[_FRAMES_AS_PROOF - 1] > self._most_lead_s:
                errors.append(ClockError(peer_id, leads_s[_FRAMES_AS_PROOF - 1] + self._latency_s, stamps[-1].heard_s))
            elif leads_s[0] < self._least_lead_s and stamps[-1].heard_s - stamps[0].heard_s >= _LATE_FOR_S:
                errors.append(ClockError(peer_id, leads_s[0] + self._latency_s, stamps[-1].heard_s))
        return errors


def _duration_text(span_s: float) -> str:
    unit, unit_s = next((each for each in _UNITS if span_s >= 2 * each[1]), ("s", 1.0))
    return f"{span_s / unit_s:.1f} {unit}"
