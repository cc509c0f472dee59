"""Positions and plans that were heard over the radio, for aircraft whose own logs are missing."""

from bisect import bisect_left
from collections import defaultdict
from itertools import zip_longest

import numpy as np
from numpy.typing import NDArray

from planner import Trajectory, Zone
from radio.messages import Cause, Inform, Message, Standing, Status
from sim.record import Floats
from station.logs.flight import Rows
from uav_agent.events import Adopted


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
        """The plans that it announced. An INFORM carries no cause, so that is taken from the statuses."""
        causes = sorted(self._causes[uav_id].items())
        informs = sorted(self._plans[uav_id].values(), key=lambda inform: inform.sent_s)
        plans, begun = [], False
        for inform, following in zip_longest(informs, informs[1:]):
            # A status tells the cause of the newest plan. A first plan that no status followed is the start.
            first = bisect_left(causes, inform.sent_s, key=lambda cause: cause[0])
            own = first < len(causes) and (following is None or causes[first][0] < following.sent_s)
            known = causes and (own or begun) and inform.standing != Standing.JOINING
            cause, peer_id = causes[min(first, len(causes) - 1)][1] if known else (Cause.START, 0)
            begun = inform.standing not in (Standing.JOINING, Standing.GONE)
            if inform.standing in (Standing.UNCONTROLLED, Standing.GONE):
                cause, peer_id = Cause.PILOT, 0
            plans.append((inform.sent_s, Adopted(inform.trajectory, inform.standing, cause, peer_id)))
        return plans
