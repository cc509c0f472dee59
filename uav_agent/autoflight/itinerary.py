"""Where the autopilot has come from and is going, by its mode, its mission and the item that it reports."""

import itertools
import math
from dataclasses import dataclass, replace
from enum import Enum, auto

from autopilot.state import OwnState, Phase, Pursuit
from autopilot.stored import MissionItem, Stored
from planner import Position
from planner.errors import InputError
from planner.frame import Origin
from uav_agent.field.autopilot_mission import autopilot_path, stored_mission
from uav_agent.geofiles.mission_items import LANDINGS, LOITERS, TAKE_OFFS, MavCmd
from uav_agent.geofiles.mission_path import End, PathPoint

_MOST_POINTS = 1000  # of the mission, with its jumps unrolled
_MOST_AHEAD = 40
AT_HEIGHT_M = 5.0
_TAKE_OFF_ENDS_M = 60.0  # from the target of ArduPlane's take-off mode, which it then circles
_BESIDE_M = 90.0
_TARGET_SETTLES_S = 1.0  # the item and the target come in separate messages


class Manoeuvre(Enum):
    WAYPOINT = auto()
    TAKE_OFF = auto()
    LOITER = auto()
    LOITER_TO_HEIGHT = auto()
    LANDING = auto()
    RETURN = auto()


_MANOEUVRES: dict[int, Manoeuvre] = {
    **dict.fromkeys(TAKE_OFFS, Manoeuvre.TAKE_OFF),
    **dict.fromkeys(LANDINGS, Manoeuvre.LANDING),
    **dict.fromkeys((*LOITERS, MavCmd.NAV_DELAY), Manoeuvre.LOITER),
    MavCmd.LOITER_TO_ALT: Manoeuvre.LOITER_TO_HEIGHT,
}


@dataclass(frozen=True)
class Destination:
    place: Position
    manoeuvre: Manoeuvre = Manoeuvre.WAYPOINT
    seq: int | None = None
    speed_mps: float | None = None  # on the way to it; None is the autopilot's cruise
    accept_m: float | None = None
    wait_s: float = 0.0
    turns: float = 0.0
    radius_m: float | None = None
    anticlockwise: bool = False


@dataclass(frozen=True)
class Itinerary:
    behind: tuple[Destination, ...]  # the last two that were passed in this mode, or fewer
    ahead: tuple[Destination, ...]  # never empty
    entry: OwnState | None  # the state in which the mode began, if that was seen


class MissionCursor:
    """No autopilot reports how often a jump has been taken, so this counts the laps as they are flown."""

    def __init__(self, origin: Origin, hovers: bool) -> None:
        self.stored: Stored | None = None
        self.changed_s = -math.inf  # when the mode, the item or the mission last changed
        self._origin = origin
        self._hovers = hovers
        self._pursuit: Pursuit | None = None
        self._started = False
        self._entry: OwnState | None = None
        self._behind: tuple[Destination, ...] = ()
        self._flying_to: Destination | None = None
        self._route: list[Destination] = []  # read when it is first needed
        self._index = 0  # in `_route`, of the item being flown
        self._repeat_from: int | None = None
        self._cut_short = self._climbed_out = False
        self._missing_seq: int | None = None

    def take(self, now_s: float, stored: Stored) -> None:
        self.stored, self.changed_s = stored, now_s
        self._route, self._index, self._missing_seq = [], 0, None

    def follow(self, now_s: float, state: OwnState) -> bool:
        """Call it with every state, whoever flies. Returns whether the autopilot has begun something else."""
        before, pursuit, started = self._pursuit, state.pursuit, self._started
        self._pursuit, self._started = pursuit, True
        if (before and before.phase) != (pursuit and pursuit.phase):
            self._entry, self._behind, self.changed_s = state if started else None, (), now_s
            self._flying_to, self._climbed_out = None, False
            return True
        if pursuit and before and pursuit.seq != before.seq:
            self.changed_s = now_s
        return False

    def itinerary(self, now_s: float, state: OwnState) -> Itinerary | None:
        """None where the mode or the mission does not say."""
        pursuit, stored = state.pursuit, self.stored
        if pursuit is None or stored is None or pursuit.on_rotors:
            return None
        ahead: list[Destination] = []
        if pursuit.phase is Phase.MISSION and pursuit.seq is not None:
            ahead = self._mission_from(stored, pursuit.seq)
            if ahead and pursuit.target and now_s > self.changed_s + _TARGET_SETTLES_S:
                ahead[0] = self._as_reported(ahead[0], pursuit.target)
        elif pursuit.phase is Phase.RETURN:
            start = (self._entry or state).position
            ahead = [Destination(stored.return_place(start), Manoeuvre.RETURN)]
            if pursuit.target:
                ahead[0] = self._as_reported(ahead[0], pursuit.target)
        elif pursuit.phase is Phase.LANDING:
            here = state.position
            ahead = [Destination(Position(here.east_m, here.north_m, stored.home.up_m), Manoeuvre.LANDING)]
        elif pursuit.phase in (Phase.HOLD, Phase.TAKE_OFF) and pursuit.target:
            ahead = [Destination(pursuit.target, Manoeuvre.LOITER, wait_s=math.inf)]
            if pursuit.phase is Phase.TAKE_OFF and self._is_climbing_out(state.position, pursuit.target):
                ahead.insert(0, Destination(pursuit.target, Manoeuvre.TAKE_OFF, accept_m=_TAKE_OFF_ENDS_M))
        return Itinerary(self._behind, tuple(ahead), self._entry) if ahead else None

    def _is_climbing_out(self, here: Position, target: Position) -> bool:
        self._climbed_out |= here.up_m > target.up_m - AT_HEIGHT_M or here.ground_distance_m(target) < _TAKE_OFF_ENDS_M
        return not self._climbed_out

    def _as_reported(self, expected: Destination, target: Position) -> Destination:
        """The report is right where our copy is not: after an edit, or for a height above the terrain.

        A multirotor's return is several stages, each with a target of its own, so its report is of no use there.
        """
        trusted = (Manoeuvre.WAYPOINT,) if self._hovers else (Manoeuvre.WAYPOINT, Manoeuvre.LOITER, Manoeuvre.RETURN)
        return replace(expected, place=target) if expected.manoeuvre in trusted else expected

    def _mission_from(self, stored: Stored, seq: int) -> list[Destination]:
        index = self._find(stored, seq)
        if index is None:
            return []
        self._index, route = index, self._route
        if self._flying_to is None and self._entry is None:
            self._behind = tuple(route[max(index - 2, 0) : index])
        elif self._flying_to is None and self._entry and index and not self._hovers:
            # A wing that begins beside a waypoint has passed it before its first report.
            if route[index - 1].place.ground_distance_m(self._entry.position) < _BESIDE_M:
                self._behind = (route[index - 1],)
        elif self._flying_to and self._flying_to.seq != route[index].seq:
            self._behind = (*self._behind, self._flying_to)[-2:]
        self._flying_to, ahead = route[index], route[index : index + _MOST_AHEAD]
        while self._repeat_from is not None and len(ahead) < _MOST_AHEAD:
            ahead += route[self._repeat_from :][: _MOST_AHEAD - len(ahead)]
        return ahead

    def _find(self, stored: Stored, seq: int) -> int | None:
        """The next time that the item is flown. It may be one that the mission never reaches by itself."""
        for read_from in (None, 0, seq):
            if read_from is not None:
                if seq == self._missing_seq:
                    return None
                self._read(stored, read_from)
            order = itertools.chain(range(self._index, len(self._route)), range(self._index))
            index: int | None = next((at for at in order if self._route[at].seq == seq), None)
            if index is not None and (not self._cut_short or index + _MOST_AHEAD < len(self._route)):
                return index
        self._missing_seq = seq
        return None

    def _read(self, stored: Stored, from_seq: int) -> None:
        self._route, self._index, self._repeat_from, self._cut_short = [], 0, None, False
        mission = stored_mission(stored, self._origin)
        try:
            read = autopilot_path(
                mission, self._origin, hovers=self._hovers, from_seq=from_seq, most_points=_MOST_POINTS
            )
        except InputError:  # the aircraft is then predicted from its motion
            return
        path, turning = read.path, {item.seq for item in stored.items if _is_anticlockwise(item)}
        for index, (point, place) in enumerate(zip(path.points, read.places, strict=True)):
            if index == path.repeat_from:
                self._repeat_from = len(self._route)
            if point.command != MavCmd.CONDITION_GATE:
                self._route.append(_destination(point, place, point.seq in turning))
        if self._repeat_from == len(self._route):
            self._repeat_from = None
        self._cut_short = path.end is End.LIMIT
        # At the end of its list ArduPlane returns, and a multirotor hovers.
        if path.end is End.RETURN or (path.end is End.LAST_ITEM and not self._hovers):
            last = self._route[-1] if self._route else Destination(stored.home)
            after = from_seq if last.seq is None else last.seq
            returns = (item.seq for item in stored.items if item.command == MavCmd.RETURN_TO_LAUNCH)
            seq = next((seq for seq in returns if seq >= after), None)
            self._route.append(Destination(stored.return_place(last.place), Manoeuvre.RETURN, seq))


def _is_anticlockwise(item: MissionItem) -> bool:
    radius_m = item.param2 if item.command == MavCmd.LOITER_TO_ALT else item.param3
    return item.command in LOITERS and (radius_m or 0.0) < 0


def _destination(point: PathPoint, place: Position, anticlockwise: bool) -> Destination:
    manoeuvre = _MANOEUVRES.get(point.command, Manoeuvre.WAYPOINT)
    wait_s = math.inf if point.command == MavCmd.LOITER_UNLIM else point.wait_s
    loiter = point.turns, point.loiter_radius_m, anticlockwise
    return Destination(place, manoeuvre, point.seq, point.speed_mps, point.accept_m, wait_s, *loiter)
