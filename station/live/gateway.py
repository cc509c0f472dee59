"""Carries frames between the station's radio and the simulated channel, with no echo and within the radio's capacity.

It has no clock or thread of its own, and it never sends what it heard.
"""

from collections import OrderedDict, deque
from collections.abc import Callable, Hashable

from radio.messages import Inform, Message, Status, TaskPart
from uav_agent.field.schema import RadioSettings

_CEILING = 0.8  # of the capacity; above it, collisions would cost the real aircraft their frames
_FLOOR = 0.1  # ours even on a full channel, for an order must always get out
_BURST_S = 0.25
_STALE_S = 2.0  # by then the sender has a newer frame
_REMEMBERED = 4096


class Gateway:
    def __init__(self, radio: RadioSettings, transmit: Callable[[bytes], None]) -> None:
        self._radio = radio
        self._transmit = transmit
        # Orders, then plans, then statuses. Each holds only the newest of its subject, in order of first asking.
        self._queues: dict[type, dict[Hashable, tuple[float, bytes]]] = {TaskPart: {}, Inform: {}, Status: {}}
        self._crossed: OrderedDict[bytes, None] = OrderedDict()
        self._heard: deque[tuple[float, int]] = deque()
        self._credit_bytes = 0.0
        self._pumped_s: float | None = None

    def offer(self, now_s: float, frame: bytes, message: Message) -> None:
        """Queues a frame of the station's own, or of one of its virtual aircraft."""
        subject = (message.target, message.part) if isinstance(message, TaskPart) else message.sender
        self._queues[type(message)][subject] = (now_s, frame)
        self._remember(frame)

    def is_new(self, now_s: float, frame: bytes) -> bool:
        """Whether a frame from the radio should cross. Our own, come back through a repeater, and copies do not."""
        self._heard.append((now_s, self._cost(frame)))
        if frame in self._crossed:
            return False
        self._remember(frame)
        return True

    def send_queued(self, now_s: float) -> None:
        """Transmits as much as fits beside what the others have sent in the last second."""
        while self._heard and self._heard[0][0] < now_s - 1:
            self._heard.popleft()
        capacity = self._radio.capacity_bytes_per_s
        rate = max(_FLOOR * capacity, _CEILING * capacity - sum(cost for _, cost in self._heard))
        elapsed_s = _BURST_S if self._pumped_s is None else now_s - self._pumped_s
        self._pumped_s = now_s
        self._credit_bytes = min(rate * _BURST_S, self._credit_bytes + rate * elapsed_s)
        for queue in self._queues.values():
            for subject, (offered_s, frame) in list(queue.items()):
                if now_s - offered_s > _STALE_S:
                    del queue[subject]
                elif self._credit_bytes > 0:
                    del queue[subject]
                    self._credit_bytes -= self._cost(frame)
                    self._transmit(frame)

    def _cost(self, frame: bytes) -> int:
        return len(frame) + self._radio.overhead_bytes

    def _remember(self, frame: bytes) -> None:
        self._crossed[frame] = None
        if len(self._crossed) > _REMEMBERED:
            self._crossed.popitem(last=False)
