"""Which of the systems on a shared MAVLink link is our autopilot."""

import logging

from autopilot.wire import Message, mavlink

log = logging.getLogger("autopilot")

_LISTEN_S = 1.5  # long enough for every vehicle on the link to send a heartbeat
_FORGET_S = 10.0


class SystemSelector:
    """The system that the URL names; else the one whose id is the aircraft's; else the only vehicle on the link.

    With several vehicles and no way to tell, it chooses none: steering somebody else's aircraft is the worse fault.
    """

    def __init__(self, uav_id: int, named_system: int | None) -> None:
        self.chosen: tuple[int, int] | None = None  # (system, component)
        self.settled = False  # once an aircraft has been steered, no other takes its place
        self.wanted_system = named_system or uav_id
        self._named = named_system is not None
        self._vehicles: dict[int, float] = {}  # when each was last heard
        self._first_heard_s: float | None = None
        self._reported: set[object] = set()

    @property
    def other_vehicles(self) -> list[int]:
        return sorted(system for system in self._vehicles if not self.chosen or system != self.chosen[0])

    def heard(self, heartbeat: Message, t_s: float) -> None:
        source = system, _ = heartbeat.get_srcSystem(), heartbeat.get_srcComponent()
        if heartbeat.type == mavlink.MAV_TYPE_GCS:
            self._report(source, logging.INFO, f"a ground station (system {system}) shares the autopilot link")
            return
        if heartbeat.autopilot == mavlink.MAV_AUTOPILOT_INVALID or source[1] != mavlink.MAV_COMP_ID_AUTOPILOT1:
            return  # a gimbal, a camera, another companion
        self._vehicles = {known: at_s for known, at_s in self._vehicles.items() if t_s - at_s < _FORGET_S}
        self._vehicles[system] = t_s
        self._first_heard_s = t_s if self._first_heard_s is None else self._first_heard_s
        listened = t_s - self._first_heard_s >= _LISTEN_S
        alone = len(self._vehicles) == 1 and not self._named
        if not self.settled and (system == self.wanted_system or (listened and alone and not self.chosen)):
            self.chosen = source
        if self.chosen and system != self.chosen[0]:
            self._report(source, logging.WARNING, f"ignoring another vehicle (system {system}) on the autopilot link")
        elif not self.chosen and listened:
            self._report(tuple(self.other_vehicles), logging.ERROR, f"{self.doubt}: {self.remedy}")

    @property
    def doubt(self) -> str:
        systems = ", ".join(map(str, self.other_vehicles))
        return f"the autopilot link carries system {systems}, but not system {self.wanted_system}"

    @property
    def remedy(self) -> str:
        return "give the autopilot the aircraft's id as its MAVLink system id, or add ?system=N to its URL"

    def _report(self, key: object, level: int, text: str) -> None:
        if (key, level) not in self._reported:
            self._reported.add((key, level))
            log.log(level, text)
