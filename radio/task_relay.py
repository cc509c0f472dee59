"""Passes a TASK on towards a target that the ground does not reach."""

import math
from dataclasses import dataclass, field
from functools import partial

from radio.frames import as_relayed
from radio.messages import GROUND_ID, TaskPart
from radio.neighbour_report import Hearing
from radio.neighbours import Neighbours
from radio.outbox import Outbox
from radio.reception import Reception
from radio.relay_budget import RelayBudget

_ENOUGH_RELAYS = 3  # a frame that so many of our neighbours have sent reaches little further from us
_DEAF_AFTER_GAPS = 2.0  # times the gap that shows a peer to be out of range: task and answer can both be lost
_OLDEST_S = 4.0


@dataclass
class _Progress:
    """Of the newest task for one target."""

    number: int
    unanswered_from_s: float
    sent_s: float = -math.inf  # the stamp of its newest frame
    relays: set[int] = field(default_factory=set)  # who has sent that frame
    passed_on_s: dict[int, float] = field(default_factory=dict)  # for each part


class TaskRelay:
    def __init__(
        self, own_id: int, reception: Reception, neighbours: Neighbours, outbox: Outbox, budget: RelayBudget
    ) -> None:
        self._own_id = own_id
        self._reception = reception
        self._neighbours = neighbours
        self._outbox = outbox
        self._budget = budget
        self._progress: dict[int, _Progress] = {}
        self.first_hops: dict[int, list[int]] = {}  # from whom each aircraft's frames reach us first

    def hear(self, now_s: float, frame: bytes, part: TaskPart, mark: int | None) -> None:
        target = part.target
        if self._own_id in (target, GROUND_ID) or target not in self._reception.peers:
            return
        progress = self._progress.get(target)
        if progress is None or part.task.number > progress.number:
            progress = self._progress[target] = _Progress(part.task.number, now_s)
        is_new = part.sent_s > progress.sent_s
        if is_new:
            progress.sent_s, progress.relays = part.sent_s, set()
        if mark is not None and part.sent_s == progress.sent_s:
            progress.relays.update(self._neighbours.marked(now_s, mark))
        if is_new and self._is_wanted(now_s, part, progress, is_relayed=mark is not None):
            make = partial(self._make_copy, frame, part, progress)
            self._outbox.post(("relay task", target, part.part), make, now_s, self._reception.timing.round_s / 4)

    def _is_wanted(self, now_s: float, part: TaskPart, progress: _Progress, *, is_relayed: bool) -> bool:
        reception, target = self._reception, self._reception.peers[part.target]
        is_near = now_s - target.direct_s < reception.suspicious_after_s
        if not is_near and not reception.is_relayed(now_s, part.target):
            progress.unanswered_from_s = now_s
            return False
        if is_relayed or any(one_id == GROUND_ID for one_id, _ in self._neighbours.wanting(part.target)):
            return True
        # The ground hears the target, but the target may not hear the ground.
        return now_s - progress.unanswered_from_s > _DEAF_AFTER_GAPS * reception.out_of_range_after_s * part.parts

    def _make_copy(self, frame: bytes, part: TaskPart, progress: _Progress, now_s: float) -> bytes | None:
        target = self._neighbours.by_id.get(part.target)
        nearer = set(self.first_hops.get(part.target, ()))
        nearer |= {relay for relay in progress.relays if target and target.hearing(relay) == Hearing.DIRECT}
        relays = progress.relays if part.sent_s == progress.sent_s else set()
        is_done = relays & nearer or len(relays) >= _ENOUGH_RELAYS
        # When the budget cannot keep up with a long task, its other parts get their turn first.
        again_s = progress.passed_on_s.get(part.part, -math.inf) + (part.parts - 1) * self._budget.earning_s(frame)
        if is_done or now_s < again_s or now_s - part.sent_s > _OLDEST_S or not self._budget.allows(now_s, urgent=True):
            return None
        progress.passed_on_s[part.part] = now_s
        return self._budget.spend(as_relayed(frame, self._own_id))
