"""The last order to each aircraft, and what became of it. Times are UTC."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from radio.messages import TASK_NUMBERS_PER_S, Order, Status, Task
from radio.tasker import Tasker, count_parts
from station.live.checkpoints import SavedOrder
from station.wording import why_not

# Orders expire, so that an aircraft switched on minutes later does not act on an old one.
_GIVE_UP_S = 30.0
_GIVE_UP_PER_WAYPOINT_S = 0.5
_GIVE_UP_PER_MISSION_PART_S = 3.5  # enough to send each part some twenty times


@dataclass
class SentOrder:
    uav_id: int
    task: Task
    tasker: Tasker
    gives_up_s: float
    status: Literal["pending", "accepted", "refused", "unanswered"] = "pending"
    reason: str = ""

    @property
    def what(self) -> str:
        return (
            "goal" if self.task.order == Order.ROUTE and len(self.task.waypoints) == 1 else self.task.order.name.lower()
        )


class Orders:
    def __init__(self, on_answer: Callable[[SentOrder], None]) -> None:
        self._on_answer = on_answer
        self.last: dict[int, SentOrder] = {}

    @property
    def pending(self) -> list[SentOrder]:
        return [sent for sent in self.last.values() if sent.status == "pending"]

    def is_on_its_way(self, uav_id: int, *orders: Order) -> bool:
        sent = self.last.get(uav_id)
        return sent is not None and sent.status == "pending" and sent.task.order in orders

    def issue(self, now_s: float, tasker: Tasker, uav_id: int, task: Task) -> None:
        # A task's number is its time in eighths of a second. An aircraft accepts only a higher number than its last.
        earlier = self.last.get(uav_id)
        issued_s = max(now_s, (earlier.task.number + 1) / TASK_NUMBERS_PER_S) if earlier else now_s
        task = tasker.issue_task(issued_s, uav_id, task)
        mission_s = _GIVE_UP_PER_MISSION_PART_S * count_parts(task) if task.body else 0.0
        gives_up_s = now_s + _GIVE_UP_S + _GIVE_UP_PER_WAYPOINT_S * len(task.waypoints) + mission_s
        self.last[uav_id] = SentOrder(uav_id, task, tasker, gives_up_s)

    def restore(self, now_s: float, tasker: Tasker, uav_id: int, saved: SavedOrder) -> None:
        """An order from before a restart is repeated under its old number, so that it cannot be obeyed twice."""
        if saved.status == "pending" and now_s < saved.gives_up_s:
            tasker.issue_task(saved.task.number / TASK_NUMBERS_PER_S, uav_id, saved.task)
        self.last[uav_id] = SentOrder(uav_id, saved.task, tasker, saved.gives_up_s, saved.status, saved.reason)

    def hear(self, status: Status) -> None:
        sent = self.last.get(status.sender)
        if sent is None or sent.status in ("accepted", "refused") or status.task_number < sent.task.number:
            return
        if status.task_number > sent.task.number:
            sent.status, sent.reason = "refused", "it has a later order from elsewhere"
        else:
            sent.status, sent.reason = "refused" if status.refusal else "accepted", why_not(status.refusal)
        sent.tasker.heard(status)
        self._on_answer(sent)

    def withdraw(self, uav_id: int) -> None:
        if sent := self.last.pop(uav_id, None):
            sent.tasker.cancel(uav_id)

    def expire(self, now_s: float) -> None:
        for sent in self.pending:
            if now_s > sent.gives_up_s:
                sent.status, sent.reason = "unanswered", "no longer repeated"
                sent.tasker.cancel(sent.uav_id)
                self._on_answer(sent)
