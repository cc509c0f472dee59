"""The ground's side of tasking: a task is repeated until its aircraft acknowledges it."""

import math
from collections.abc import Sequence

from msgspec.structs import replace

from planner import InputError, Position
from radio.authentication import Authenticator
from radio.frames import encode
from radio.messages import MAX_MISSION_BYTES, MAX_WAYPOINTS, TASK_NUMBERS_PER_S, Order, Status, Task, TaskPart
from radio.payloads import MISSION_BYTES_PER_PART, WAYPOINTS_PER_PART, can_carry

_REPEAT_S = 1.0
_PART_GAP_S = 0.15
_FRAMES_PER_CALL = 4  # an order to the whole fleet must not crowd out its INFORMs


class Tasker:
    def __init__(self, authenticator: Authenticator) -> None:
        self._authenticator = authenticator
        self._last_number = 0
        self._next: dict[int, tuple[float, int]] = {}  # for each target: when to send, and which part
        self.pending: dict[int, Task] = {}

    def issue(
        self, now_s: float, target: int, order: Order, waypoints: Sequence[Position] = (), peer_id: int = 0
    ) -> Task:
        return self.issue_task(now_s, target, Task(0, order, tuple(waypoints), peer_id))

    def issue_task(self, now_s: float, target: int, task: Task) -> Task:
        """Numbers the task. It takes the place of any that `target` has not yet acknowledged."""
        if task.order in (Order.ROUTE, Order.PATROL) and not 1 <= len(task.waypoints) <= MAX_WAYPOINTS:
            raise InputError(f"a route has 1 to {MAX_WAYPOINTS} waypoints, not {len(task.waypoints)}")
        if len(task.body) > MAX_MISSION_BYTES:
            raise InputError(f"the mission packs into {len(task.body):,} bytes, and the limit is {MAX_MISSION_BYTES:,}")
        for index, waypoint in enumerate(task.waypoints, 1):
            if not can_carry(waypoint):
                raise InputError(f"waypoint {index} is beyond what a task can carry: 32 km out, -200 to 1,800 m up")
        earlier = self.pending.get(target)
        self._last_number = max(
            int(now_s * TASK_NUMBERS_PER_S), self._last_number, earlier.number + 1 if earlier else 0
        )
        self.pending[target] = replace(task, number=self._last_number)
        self._next[target] = (now_s, 0)
        return self.pending[target]

    @property
    def due_s(self) -> float:
        return min((due_s for due_s, _ in self._next.values()), default=math.inf)

    def due(self, now_s: float, most: int = _FRAMES_PER_CALL) -> list[bytes]:
        waiting = sorted((due_s, target, part) for target, (due_s, part) in self._next.items() if due_s <= now_s)
        return [self._send(now_s, target, part) for _, target, part in waiting[:most]]

    def heard(self, status: Status) -> None:
        task = self.pending.get(status.sender)
        if task is not None and status.task_number >= task.number:
            self.cancel(status.sender)

    def cancel(self, target: int) -> None:
        self.pending.pop(target, None)
        self._next.pop(target, None)

    def _send(self, now_s: float, target: int, part: int) -> bytes:
        task = self.pending[target]
        parts = count_parts(task)
        self._next[target] = (now_s + _PART_GAP_S, part + 1) if part + 1 < parts else (now_s + _REPEAT_S, 0)
        share = task.waypoints[part * WAYPOINTS_PER_PART : (part + 1) * WAYPOINTS_PER_PART]
        body = task.body[part * MISSION_BYTES_PER_PART : (part + 1) * MISSION_BYTES_PER_PART]
        piece = replace(task, waypoints=share, body=body)
        return encode(TaskPart(now_s, target, piece, part, parts), self._authenticator)


def count_parts(task: Task) -> int:
    return math.ceil(max(1, len(task.waypoints) / WAYPOINTS_PER_PART, len(task.body) / MISSION_BYTES_PER_PART))
