"""Words for the pilot, which the autopilot passes on to the ground station."""

from collections import deque
from enum import IntEnum
from typing import Any

_CHUNK_BYTES = 50
_MAX_CHUNKS = 3
_EVERY_S = 0.5
_REPEAT_AFTER_S = 10.0
_MAX_WAITING = 8


class Severity(IntEnum):
    """As MAV_SEVERITY, where lower is worse."""

    CRITICAL = 2
    WARNING = 4
    INFO = 6


class StatusTexts:
    """Paced so as not to flood a telemetry radio. The gravest goes first, and the least grave is the first dropped."""

    def __init__(self) -> None:
        self._waiting: list[tuple[Severity, str]] = []
        self._said: deque[tuple[float, str]] = deque(maxlen=round(_REPEAT_AFTER_S / _EVERY_S))
        self._number = 0

    def add(self, text: str, severity: Severity, t_s: float) -> None:
        lately = any(said == text and t_s - said_s < _REPEAT_AFTER_S for said_s, said in self._said)
        if not lately and (severity, text) not in self._waiting:
            self._waiting = sorted([*self._waiting, (severity, text)], key=lambda item: item[0])[:_MAX_WAITING]

    def send_due(self, mav: Any, t_s: float) -> None:
        if not self._waiting or (self._said and t_s - self._said[-1][0] < _EVERY_S):
            return
        severity, text = self._waiting.pop(0)
        self._said.append((t_s, text))
        data = text.encode("ascii", "replace")[: _MAX_CHUNKS * _CHUNK_BYTES - 1]
        if len(data) <= _CHUNK_BYTES:
            mav.statustext_send(severity, data)
            return
        self._number = self._number % 0xFFFF + 1
        for chunk in range(len(data) // _CHUNK_BYTES + 1):  # a short chunk, if need be an empty one, marks the end
            mav.statustext_send(severity, data[chunk * _CHUNK_BYTES :][:_CHUNK_BYTES], self._number, chunk)
