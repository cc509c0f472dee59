"""Positions and plans that were heard over the radio, for aircraft whose own logs are missing."""

from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from planner import Trajectory, Zone
from radio.messages import Cause, Inform, Message, Standing, Status
from sim.record import Floats
from station.logs.flight import Rows
from uav_agent.events import Adopted

_SAME_REPLAN_S = 10.0


class Overheard:
    """Several logs may have heard one frame, so everything is keyed by when it was sent."""

    def __init__(self) -> None:
        self.positions: dict[int, Rows] = defaultdict(lambda: Rows(4))
        self.zones: dict[int, Zone] = {}
        self.frame_bytes: dict[tuple[float, int], int] = {}
        self._plans: dict[int, dict[tuple[Trajectory, Standing], Inform]] = defaultdict(dict)
        self._causes: dict[int, dict[float, tuple[Cause, int]]] = defaultdict(dict)

    def add(self, message: Message, size_bytes: int) -> None:
        if isinstance(message, Status):
            place = message.position
            self.positions[message.sender].add(message.sent_s, place.east_m, place.north_m, place.up_m)
            self._causes[message.sender][message.sent_s] = (message.cause, message.cause_peer)
        elif isinstance(message, Inform):
            self.zones[message.sender] = message.zone
            plans, key = self._plans[message.sender], (message.trajectory, message.standing)
            if key not in plans or message.sent_s < plans[key].sent_s:
                plans[key] = message
        else:
            return
        self.frame_bytes[message.sent_s, message.sender] = size_bytes

    def aloft(self, uav_id: int, times_s: Floats) -> NDArray[np.bool_]:
        """Whether it was airborne at each time: it had announced a plan, and had not said goodbye."""
        informs = sorted((one.sent_s, one.standing != Standing.GONE) for one in self._plans[uav_id].values())
        flying = np.array([False, *(flies for _, flies in informs)])
        return flying[np.searchsorted([sent_s for sent_s, _ in informs], times_s, side="right")]

    def plans(self, uav_id: int) -> list[tuple[float, Adopted]]:
        """The plans that it announced. An INFORM carries no cause, so that is taken from the next status."""
        causes = sorted(self._causes[uav_id].items(), reverse=True)
        cause, peer_id = Cause.START, 0
        plans = []
        for inform in sorted(self._plans[uav_id].values(), key=lambda inform: inform.sent_s):
            while causes and causes[-1][0] < inform.sent_s:
                cause, peer_id = causes.pop()[1]
            if causes and causes[-1][0] < inform.sent_s + _SAME_REPLAN_S:
                cause, peer_id = causes[-1][1]
            plans.append((inform.sent_s, Adopted(inform.trajectory, inform.standing, cause, peer_id)))
        return plans
