"""How ArduPilot and PX4 pass messages between the companion's port and the telemetry radio's."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from enum import IntEnum

from autopilot.wire import Message, mavlink

Source = tuple[int, int]  # a system and a component

_ARDUPILOT_ROUTES = 20
_NO_FORWARD_BITS = {"SERIAL{serial}_OPTIONS": 10, "MAV{channel}_OPTIONS": 1}  # before 4.7, and since
_PX4_COMPONENTS = 16  # on each port
_PX4_QUEUE_BYTES = 583


class AutopilotPort(IntEnum):
    """The numbers are ArduPilot's SERIALn."""

    TELEMETRY = 1
    COMPANION = 2

    @property
    def other(self) -> "AutopilotPort":
        return AutopilotPort.COMPANION if self is AutopilotPort.TELEMETRY else AutopilotPort.TELEMETRY


class Router(ABC):
    """A message is passed on unchanged, with its sender's signature. Routes are learned, and never expire."""

    def __init__(self) -> None:
        self._routes: set[tuple[Source, AutopilotPort]] = set()

    def forwards(self, message: Message, came_by: AutopilotPort, own: Source, parameters: Mapping[str, float]) -> bool:
        """Learns from the message, and returns whether it leaves by the other port."""
        source = message.get_srcSystem(), message.get_srcComponent()
        target = getattr(message, "target_system", 0), getattr(message, "target_component", 0)
        if source == own:
            return False
        if source[0] and self._has_room(came_by):
            self._routes.add((source, came_by))
        if target == own or not all(self._is_open(port, parameters) for port in AutopilotPort):
            return False
        return self._passes(message, source, target, came_by.other)

    @abstractmethod
    def step(self) -> None:
        """Time has passed."""

    def _heard_on(self, port: AutopilotPort) -> set[Source]:
        return {source for source, heard_on in self._routes if heard_on is port}

    def _leads_to(self, target: Source, port: AutopilotPort) -> bool:
        return any(target[0] in (0, system) and target[1] in (0, part) for system, part in self._heard_on(port))

    @abstractmethod
    def _has_room(self, port: AutopilotPort) -> bool: ...

    @abstractmethod
    def _is_open(self, port: AutopilotPort, parameters: Mapping[str, float]) -> bool: ...

    @abstractmethod
    def _passes(self, message: Message, source: Source, target: Source, leaves_by: AutopilotPort) -> bool: ...


class ArduPilotRouter(Router):
    def __init__(self) -> None:
        super().__init__()
        self._active: set[AutopilotPort] = set()

    def step(self) -> None:
        """It forwards at once, so nothing waits."""

    def forwards(self, message: Message, came_by: AutopilotPort, own: Source, parameters: Mapping[str, float]) -> bool:
        self._active.add(came_by)
        return super().forwards(message, came_by, own, parameters)

    def _has_room(self, port: AutopilotPort) -> bool:
        return len(self._routes) < _ARDUPILOT_ROUTES

    def _is_open(self, port: AutopilotPort, parameters: Mapping[str, float]) -> bool:
        names = {form.format(serial=port.value, channel=port + 1): bit for form, bit in _NO_FORWARD_BITS.items()}
        return not any(int(parameters.get(name, 0)) >> bit & 1 for name, bit in names.items())

    def _passes(self, message: Message, source: Source, target: Source, leaves_by: AutopilotPort) -> bool:
        if message.get_msgId() == mavlink.MAVLINK_MSG_ID_HEARTBEAT:  # these need no route
            return leaves_by in self._active and source not in self._heard_on(leaves_by)
        return message.get_msgId() != mavlink.MAVLINK_MSG_ID_RADIO_STATUS and self._leads_to(target, leaves_by)


class Px4Router(Router):
    def __init__(self) -> None:
        super().__init__()
        self._queued_bytes = dict.fromkeys(AutopilotPort, 0)

    def step(self) -> None:
        self._queued_bytes = dict.fromkeys(AutopilotPort, 0)

    def _has_room(self, port: AutopilotPort) -> bool:
        return len(self._heard_on(port)) < _PX4_COMPONENTS

    def _is_open(self, port: AutopilotPort, parameters: Mapping[str, float]) -> bool:
        return bool(parameters.get(f"MAV_{port - 1}_FORWARD"))

    def _passes(self, message: Message, source: Source, target: Source, leaves_by: AutopilotPort) -> bool:
        """What overflows the short queue is lost. The real one empties within a step, so this errs on the bad side."""
        queued_bytes = self._queued_bytes[leaves_by] + len(message.get_msgbuf())
        if queued_bytes > _PX4_QUEUE_BYTES or not self._leads_to(target, leaves_by):
            return False
        self._queued_bytes[leaves_by] = queued_bytes
        return True
