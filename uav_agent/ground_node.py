"""The ground's place on the channel: it sends tasks in its own slots, and relays as an aircraft does."""

from collections.abc import Collection

from radio.authentication import Authenticator
from radio.frames import BadFrame, Decoded, decode, relay_mark
from radio.messages import GROUND_ID, Inform, Status, TaskPart
from radio.outbox import Outbox
from radio.reception import Reception
from radio.relay import Relay
from radio.schedule import Slots
from radio.tasker import Tasker
from uav_agent.agent.clocks import ALIGN_EVERY_S, PeerClocks
from uav_agent.field.schema import Field

_PERIODIC = Inform | Status
_EARLY_S = 1e-3  # so that rounding cannot make a task miss the slot that was booked for it


class GroundNode:
    """It has no clock or I/O. Its driver calls `poll` a few times a second, and `outbox.take` at `outbox.send_at_s`."""

    def __init__(self, field: Field, authenticator: Authenticator, speaks_for: Collection[int] = ()) -> None:
        """`speaks_for` are the virtual aircraft whose frames the ground's radio sends, in their slots."""
        radio, listed = field.radio, [uav.id for uav in field.uav]
        self._authenticator = authenticator
        self._align_s = 0.0
        self.clocks = PeerClocks(field, GROUND_ID)
        self.tasker = Tasker(authenticator)
        self.outbox = Outbox(radio, Slots(radio, listed, [GROUND_ID, *speaks_for]))
        self._reception = Reception(radio, len(listed), field.safety.clock_error_s)
        remote = (uav_id for uav_id in listed if uav_id not in speaks_for)
        self._relay = Relay(GROUND_ID, remote, radio, self._reception, self.outbox, authenticator)

    def hear(self, now_s: float, frame: bytes) -> None:
        """Takes any frame as it comes off the air."""
        try:
            message = decode(frame, self._authenticator, now_s)
        except BadFrame:
            return
        if isinstance(message, Status):
            self.tasker.heard(message)
        self.note(now_s, frame, message)

    def note(self, now_s: float, frame: bytes, message: Decoded) -> None:
        """Learns the fleet's clocks and links from an authentic frame."""
        if isinstance(message, TaskPart) or message.sender in self.outbox.slots.owners:
            return
        if isinstance(message, _PERIODIC) and relay_mark(frame) is None:
            self.clocks.hear(now_s, message.sender, message.sent_s)
        self._relay.hear(now_s, frame, message)

    def poll(self, now_s: float) -> None:
        if now_s >= self._align_s:
            self._align_s = now_s + ALIGN_EVERY_S
            self.outbox.slots.enrol(self._reception.peers)
            self.outbox.slots.shift_s = self.clocks.fleet_ahead_s(now_s)
        self._relay.poll(now_s)
        if self.tasker.pending:
            self.outbox.post("task", self._make_task, max(now_s, self.tasker.due_s))

    def _make_task(self, now_s: float) -> bytes | None:
        frames = self.tasker.due(now_s + _EARLY_S, most=1)
        if self.tasker.pending:
            self.outbox.post("task", self._make_task, max(now_s + (0.0 if frames else _EARLY_S), self.tasker.due_s))
        return frames[0] if frames else None
