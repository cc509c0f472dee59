"""How a simulated autopilot runs its mission. It shares no code with the agent's prediction, which it is to test.

It knows waypoints, endless loiters, landings, returns, speeds and jumps, and passes over all other items.
"""

from collections import Counter
from typing import NamedTuple

from autopilot.stored import MissionItem
from autopilot.wire import mavlink
from planner.frame import Origin
from planner.geometry import Position

RETURN = mavlink.MAV_CMD_NAV_RETURN_TO_LAUNCH
LAND = mavlink.MAV_CMD_NAV_LAND
LOITER = mavlink.MAV_CMD_NAV_LOITER_UNLIM
_FLOWN = (mavlink.MAV_CMD_NAV_WAYPOINT, LOITER, LAND, RETURN)
_ABOVE_SEA = (mavlink.MAV_FRAME_GLOBAL, mavlink.MAV_FRAME_GLOBAL_INT)
_MOST_STEPS = 1000  # from one waypoint to the next


class ActiveItem(NamedTuple):
    command: int
    place: Position
    wait_s: float


class MissionRunner:
    """`seq` outlasts a change of mode, so a mission is resumed. `speed_mps` does not, as on the firmwares."""

    def __init__(self, origin: Origin, first_seq: int) -> None:
        self.seq = 0
        self.speed_mps: float | None = None
        self._origin = origin
        self._first_seq = first_seq
        self._jumps_taken: Counter[int] = Counter()

    def resume(self, items: list[MissionItem], home: Position) -> ActiveItem | None:
        self.speed_mps = None
        if not self._first_seq <= self.seq < len(items):
            self.seq = self._first_seq
            self._jumps_taken.clear()
        return self._run(items, home)

    def advance(self, items: list[MissionItem], home: Position) -> ActiveItem | None:
        """None at the end of the mission."""
        self.seq += 1
        return self._run(items, home)

    def following(self, items: list[MissionItem], home: Position) -> Position | None:
        """The next place in the list, for the angle of the corner."""
        later = (item for item in items[self.seq + 1 :] if item.command in _FLOWN and item.command != RETURN)
        return next((self._place(item, home) for item in later), None)

    def _run(self, items: list[MissionItem], home: Position) -> ActiveItem | None:
        for _ in range(_MOST_STEPS):
            if self.seq >= len(items):
                break
            item = items[self.seq]
            if item.command in _FLOWN:
                return ActiveItem(item.command, self._place(item, home), item.param1 or 0.0)
            if item.command == mavlink.MAV_CMD_DO_CHANGE_SPEED and (item.param2 or 0) > 0:
                self.speed_mps = item.param2
            if item.command == mavlink.MAV_CMD_DO_JUMP and self._jumps_taken[self.seq] != item.param2:
                self._jumps_taken[self.seq] += 1
                self.seq = int(item.param1 or 0)
            else:
                self.seq += 1
        return None

    def _place(self, item: MissionItem, home: Position) -> Position:
        if not (item.x or item.y):
            return home
        east_m, north_m = self._origin.to_east_north_m(item.x / 1e7, item.y / 1e7)
        zero_m = -self._origin.alt_m if item.frame in _ABOVE_SEA else home.up_m
        return Position(float(east_m), float(north_m), zero_m + (item.z or 0.0))
