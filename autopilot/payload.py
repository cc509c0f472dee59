"""Passes a mission's camera, servo and relay commands to the autopilot, and repeats each until it is answered."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from autopilot.payload_commands import PAYLOAD_COMMANDS
from autopilot.uplink import Uplink
from autopilot.wire import mavlink

_ANSWER_WITHIN_S = 0.7
_MOST_TRIES = 4
_MOST_WAITING = 100  # of one kind; beyond that the oldest are long past their place
_DONE = (mavlink.MAV_RESULT_ACCEPTED, mavlink.MAV_RESULT_IN_PROGRESS)


@dataclass
class _Pending:
    params: Sequence[float]
    tries: int = 0
    sent_s: float = 0.0


class PayloadCommands:
    """An answer names only the kind of command, so one of each kind is on its way at a time."""

    def __init__(self, uplink: Uplink) -> None:
        self._uplink = uplink
        self._waiting: dict[int, deque[_Pending]] = {}
        self._failing: set[int] = set()

    def add(self, command: int, params: Sequence[float], t_s: float) -> None:
        if command not in PAYLOAD_COMMANDS:
            raise ValueError(f"command {command} is not for a camera, a servo or a relay")
        waiting = self._waiting.setdefault(command, deque(maxlen=_MOST_WAITING))
        waiting.append(_Pending(params))
        if len(waiting) == 1:
            self._send(command, waiting[0], t_s)

    def step(self, t_s: float) -> Iterator[str]:
        """Sends what is due. Yields a complaint when a kind of command begins to fail."""
        for command, waiting in self._waiting.items():
            if not waiting:
                continue
            first, result = waiting[0], self._uplink.results.get(command)
            overdue = t_s >= first.sent_s + _ANSWER_WITHIN_S
            if first.tries and (result is not None or (overdue and first.tries == _MOST_TRIES)):
                waiting.popleft()
                if result in _DONE:
                    self._failing.discard(command)
                elif command not in self._failing:
                    self._failing.add(command)
                    failure = "gives no answer when told" if result is None else "refuses"
                    yield f"autopilot {failure} to {PAYLOAD_COMMANDS[command]}"
            if waiting and (overdue or not waiting[0].tries):
                self._send(command, waiting[0], t_s)

    def _send(self, command: int, pending: _Pending, t_s: float) -> None:
        self._uplink.results.pop(command, None)
        self._uplink.mav.command_long_send(*self._uplink.target, command, pending.tries, *pending.params)
        pending.tries, pending.sent_s = pending.tries + 1, t_s
