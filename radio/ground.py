"""The ground's place on the channel: it sends tasks in its own slots."""

from collections.abc import Iterable

from radio.authentication import Authenticator
from radio.messages import GROUND_ID
from radio.outbox import Outbox
from radio.schedule import Slots
from radio.settings import RadioSettings
from radio.tasker import Tasker


class GroundNode:
    """Its driver calls `poll` a few times a second, and `outbox.take` at `outbox.send_at_s`."""

    def __init__(self, radio: RadioSettings, listed: Iterable[int], authenticator: Authenticator) -> None:
        self.tasker = Tasker(authenticator)
        self.outbox = Outbox(radio, Slots(radio, listed, [GROUND_ID]))

    def hear(self, now_s: float, frame: bytes) -> None:
        self.tasker.overhear(now_s, frame)

    def poll(self, now_s: float) -> None:
        if self.tasker.pending:
            self.outbox.post("task", self._make_task, max(now_s, self.tasker.due_s))

    def _make_task(self, now_s: float) -> bytes | None:
        frames = self.tasker.due(now_s, most=1)
        if self.tasker.pending:
            self.outbox.post("task", self._make_task, max(now_s + 1e-3, self.tasker.due_s))
        return frames[0] if frames else None
