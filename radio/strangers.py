"""Evidence that somebody near uses another key or another origin. Damage cannot give it, nor can one recorded frame."""

import math
from collections import deque

from radio.frames import Fault, is_task, read_header
from radio.messages import GROUND_ID

_WINDOW_S = 20.0
_FRESH_S = 15.0  # more than any field's delays and stated clock errors
_LEAST_SPAN_S = 1.5
_IN_STEP_S = 1.0
_FRAMES_AS_PROOF = {Fault.FOREIGN: 3, Fault.FORGED: 4}  # the stamp of a foreign frame is authentic
_FRAMES_BESIDE_OUR_OWN = 10  # from another team's aircraft that has the id of one of ours


class Strangers:
    """It takes several different frames from one sender, whose stamps advance as our clock does."""

    def __init__(self) -> None:
        self._seen: dict[tuple[Fault, int], deque[tuple[float, float]]] = {}  # stamps, and when they were heard
        self._believed_s: dict[int, float] = {}

    def believe(self, now_s: float, sender: int) -> None:
        """An authentic frame has come from `sender`. Bad ones in its name are then likelier to be altered copies."""
        self._believed_s[sender] = now_s

    def is_proof(self, now_s: float, frame: bytes, fault: Fault, *, knows_time: bool = True) -> bool:
        """Takes a frame that has failed its tag with `fault`. Unless `knows_time`, `now_s` is from any steady clock."""
        header = read_header(frame, now_s)
        if knows_time and abs(header.sent_s - now_s) > _FRESH_S:
            return False
        sender = GROUND_ID if is_task(frame) else header.uav_id
        seen = self._seen.setdefault((fault, sender), deque(maxlen=2 * _FRAMES_BESIDE_OUR_OWN))
        if any(stamp_s == header.sent_s for stamp_s, _ in seen):
            return False
        seen.append((header.sent_s, now_s))
        in_step_s = [
            stamp_s
            for stamp_s, heard_s in seen
            if heard_s > now_s - _WINDOW_S and abs((header.sent_s - stamp_s) - (now_s - heard_s)) < _IN_STEP_S
        ]
        if self._believed_s.get(sender, -math.inf) > now_s - _WINDOW_S:
            return fault == Fault.FORGED and len(in_step_s) >= _FRAMES_BESIDE_OUR_OWN
        return len(in_step_s) >= _FRAMES_AS_PROOF[fault] and max(in_step_s) - min(in_step_s) >= _LEAST_SPAN_S
