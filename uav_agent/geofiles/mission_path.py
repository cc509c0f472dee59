"""Steps through a mission as an autopilot does, and gives the path that results."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from enum import StrEnum
from itertools import pairwise

from autopilot.payload_commands import PAYLOAD_COMMANDS
from uav_agent.geofiles.mission import DATUM_OF_FRAME, stored_place
from uav_agent.geofiles.mission_items import (
    CURVES,
    LANDINGS,
    LOITERS,
    PLACES,
    TAKE_OFFS,
    Item,
    MavCmd,
    command_name,
)
from uav_agent.geofiles.model import Datum, StoredMission, Unreadable, Waypoint, finite, listed

MAX_STEPS = 200_000
MAX_ACTIONS = 100  # at one waypoint

_LARGEST_PARAM = 1e15
_GROUND_SPEED = 1  # DO_CHANGE_SPEED's first parameter; 0 is airspeed, and 2 and 3 are rates of climb and descent
_DEFAULT_SPEED = -2  # its second parameter
_MARKERS = {188, 189, MavCmd.JUMP_TAG}  # places to jump to, which do nothing when passed
_EFFECTS = {
    **dict.fromkeys((112, 114), "the commands after it are sent at the waypoint, without waiting"),
    **dict.fromkeys((115, 195, 196, 197, 201), "neither the aircraft nor its camera is turned to face that way"),
    **dict.fromkeys((30, 113), "the height changes only between waypoints"),
    3000: "the aircraft stays in the form of flight that the pilot chose",
}


class End(StrEnum):
    LAST_ITEM = "last item"
    LANDING = "landing"
    RETURN = "return"
    LOITER = "endless loiter"
    REPEAT = "endless jump"
    LIMIT = "limit"  # the mission goes on beyond the number of waypoints asked for


@dataclass(frozen=True)
class PathPoint:
    place: Waypoint
    command: int = MavCmd.WAYPOINT
    seq: int | None = None
    speed_mps: float | None = None  # on the leg to it; None is the aircraft's own cruise
    accept_m: float | None = None
    wait_s: float = 0.0
    turns: float = 0.0
    loiter_radius_m: float | None = None
    actions: tuple[Item, ...] = ()


@dataclass(frozen=True)
class MissionPath:
    points: tuple[PathPoint, ...]  # in the order flown, with take-offs and landings
    end: End = End.LAST_ITEM
    repeat_from: int | None = None  # with End.REPEAT, the index of the point that follows the last
    notes: tuple[str, ...] = ()  # what is left out, and with what effect


def mission_path(
    mission: StoredMission,
    *,
    hovers: bool,
    most_points: int,
    from_seq: int | None = None,
    most_repeats: float = math.inf,
) -> MissionPath:
    """Counted jumps are unrolled, each at most `most_repeats` times. Raises Unreadable.

    With `from_seq` the path begins at that item. No autopilot reports its jump counters, so this is taken to be the
    first time that the item is reached.
    """
    run = _Run(mission, hovers, most_repeats)
    index = 0 if from_seq is None else run.skip_to(from_seq)
    return run.fly(index, most_points)


class _Run:
    """An autopilot's state while it runs a mission: the speed in force, and how often each jump has been taken."""

    def __init__(self, mission: StoredMission, hovers: bool, most_repeats: float) -> None:
        self._items = mission.items
        self._hovers = hovers
        self._most_repeats = most_repeats
        self._planned_speed_mps = mission.hover_speed_mps if hovers else mission.cruise_speed_mps
        self._speed_mps = self._planned_speed_mps
        self._here = mission.home and replace(mission.home, height_m=0.0, datum=Datum.HOME)
        self._jumps_taken: dict[int, int] = {}
        self._jumps_done: set[int] = set()
        self._points: list[PathPoint] = []
        self._early_actions: tuple[Item, ...] = ()  # those that come before any waypoint in the air
        self._reached: set[int] = set()
        self._losses: dict[str, dict[str, None]] = defaultdict(dict)
        self._with_seq: dict[float, list[int]] = defaultdict(list)
        self._with_tag: dict[float, int] = {}
        for index, item in enumerate(self._items):
            self._with_seq[item.seq].append(index)
            if item.command == MavCmd.JUMP_TAG:
                self._with_tag.setdefault(_param(item, 1), index)

    def skip_to(self, seq: int) -> int:
        """Runs the mission up to that item, for the speed and the jump counts there, and returns its index."""
        if seq not in self._with_seq:
            # ArduPilot reports item 0, its home, until the mission has begun.
            if seq == 0:
                return 0
            raise Unreadable(f"has no item {seq}")
        target = self._with_seq[seq][0]
        if self._run(0, MAX_STEPS, stop_at=target) is not None:
            # The mission never gets there by itself, as with a landing sequence that a failsafe jumps to.
            self._speed_mps, self._jumps_taken = self._planned_speed_mps, {}
        self._points, self._early_actions = [], ()
        self._losses.clear()
        return target

    def fly(self, index: int, most_points: int) -> MissionPath:
        end, repeat_from = self._run(index, most_points) or (End.LAST_ITEM, None)
        points = self._points
        # A lap is recognised only once speeds and jump counts repeat too, which may be part of a lap late.
        while repeat_from and points[repeat_from - 1] == points[-1]:
            points, repeat_from = points[:-1], repeat_from - 1
        if end is not End.LIMIT:
            self._note_unreached(index, end)
        notes = tuple(f"{listed(list(labels))}: {loss}" for loss, labels in self._losses.items())
        return MissionPath(_with_gates_on_their_legs(points), end, repeat_from, notes)

    def _run(self, index: int, most_points: int, stop_at: int | None = None) -> tuple[End, int | None] | None:
        """How the mission ends and where it repeats from, or None on reaching the index `stop_at`."""
        points_before: dict[object, int] = {}
        for _ in range(MAX_STEPS):
            if index == stop_at:
                return None
            if index >= len(self._items):
                return End.LAST_ITEM, None
            item = self._items[index]
            self._reached.add(index)
            if item.command in PLACES:
                state = (index, self._speed_mps, bool(self._early_actions), sum(self._jumps_taken.values()))
                if state in points_before:
                    repeats = points_before[state] < len(self._points)
                    return (End.REPEAT, points_before[state]) if repeats else (End.LAST_ITEM, None)
                if len(self._points) >= most_points:
                    return End.LIMIT, None
                points_before[state] = len(self._points)
            if item.command in (MavCmd.DO_JUMP, MavCmd.DO_JUMP_TAG):
                index = self._jump(index)
            elif end := self._carry_out(item):
                return end, None
            else:
                index += 1
        raise Unreadable(f"{self._items[min(index, len(self._items) - 1)].label}: jumps go round with no waypoint")

    def _jump(self, index: int) -> int:
        """The index of the next item."""
        item = self._items[index]
        target, count = _param(item, 1), int(_param(item, 2))
        taken = self._jumps_taken.get(index, 0)
        if count >= 0 and taken >= min(count, self._most_repeats):
            if taken < count:
                self._lose(item, f"the jump is taken {taken:,} times, not {count:,}, because the route is full")
            elif count and index in self._jumps_done:
                self._lose(item, "the jump's count is used up once, and does not start again in later laps")
            self._jumps_done.add(index)
            return index + 1
        if count >= 0:
            self._jumps_taken[index] = taken + 1
        if item.command == MavCmd.DO_JUMP_TAG and target in self._with_tag:
            return self._with_tag[target]
        if item.command == MavCmd.DO_JUMP and len(self._with_seq.get(target, ())) == 1:
            return self._with_seq[target][0]
        self._lose(item, f"the jump's target, {target:g}, is missing or ambiguous, so the mission ends here")
        return len(self._items)

    def _carry_out(self, item: Item) -> End | None:
        command = item.command
        if command in PLACES:
            self._fly_to(item)
        elif command == MavCmd.NAV_DELAY:
            self._delay(item)
        elif command == MavCmd.DO_CHANGE_SPEED:
            self._change_speed(item)
        elif command in PAYLOAD_COMMANDS:
            self._add_action(item)
        elif command == MavCmd.RETURN_TO_LAUNCH:
            self._lose(item, "the return is left to the pilot; the aircraft holds at the waypoint before it")
            return End.RETURN
        elif command not in _MARKERS:
            effect = _EFFECTS.get(command, "the mission goes on without it")
            self._lose(item, f"{command_name(command)} is not carried out: {effect}")
        return End.LANDING if command in LANDINGS else End.LOITER if command == MavCmd.LOITER_UNLIM else None

    def _fly_to(self, item: Item) -> None:
        place = self._place_of(item)
        if place is None:
            return
        point = self._with_loiter(item, PathPoint(place, item.command, item.seq, self._speed_mps))
        if item.command == MavCmd.WAYPOINT:
            point = replace(point, accept_m=max(_param(item, 2), 0.0) or None)
            if _param(item, 3):
                self._lose(item, "the pass-by distance is not kept: the aircraft flies to the waypoint itself")
            if _param(item, 4) and self._hovers:
                self._lose(item, "the heading is not kept: the aircraft is not turned to face that way")
        elif item.command in CURVES:
            self._lose(item, "the curved leg is flown straight")
        elif item.command == MavCmd.PAYLOAD_PLACE:
            self._lose(item, "the payload is not placed: the aircraft only flies over the place")
        if not place.on_ground:
            point, self._early_actions = replace(point, actions=self._early_actions), ()
        self._points.append(point)
        if item.command != MavCmd.CONDITION_GATE:
            self._here = place

    def _place_of(self, item: Item) -> Waypoint | None:
        """An item with no position means where the aircraft already is, and with no height, its present height."""
        on_ground = item.command in TAKE_OFFS or item.command in LANDINGS
        placed = bool(item.params[4] or item.params[5])
        if (placed or item.params[6]) and item.frame not in DATUM_OF_FRAME:
            self._lose(item, f"frame {item.frame} is not a latitude and longitude, so the aircraft does not go there")
            return None
        if placed:
            return stored_place(item)
        if self._here is None or not (on_ground or item.params[6] or self._here.height_m):
            if not on_ground:
                self._lose(item, f"{command_name(item.command)} stores no position and follows none, and is left out")
            return None
        place = replace(self._here, label=item.label, on_ground=on_ground)
        if item.command in LANDINGS:
            return replace(place, height_m=0.0, datum=Datum.HOME)
        return replace(place, height_m=_param(item, 7), datum=DATUM_OF_FRAME[item.frame]) if item.params[6] else place

    def _with_loiter(self, item: Item, point: PathPoint) -> PathPoint:
        amount = max(_param(item, 1), 0.0)
        if item.command in (MavCmd.WAYPOINT, MavCmd.SPLINE_WAYPOINT) and amount:
            if self._hovers:
                return replace(point, wait_s=amount)
            self._lose(item, "a fixed wing does not wait at a plain waypoint, and flies straight on")
        if item.command not in LOITERS:
            return point
        radius_m = abs(_param(item, 2 if item.command == MavCmd.LOITER_TO_ALT else 3))
        return replace(
            point,
            wait_s=amount if item.command == MavCmd.LOITER_TIME else 0.0,
            turns=amount if item.command == MavCmd.LOITER_TURNS else 0.0,
            loiter_radius_m=radius_m if radius_m > 1 else None,  # ArduPilot writes 1 or -1 for the direction alone
        )

    def _delay(self, item: Item) -> None:
        delay_s = _param(item, 1)
        if delay_s < 0:
            self._lose(item, "the wait for a time of day is not kept: the aircraft goes straight on")
        elif not self._points or self._points[-1].place.on_ground:
            self._lose(item, "the wait before the first waypoint is not kept: the aircraft sets out at once")
        else:
            place = replace(self._points[-1].place, label=item.label)
            self._points.append(PathPoint(place, item.command, item.seq, self._speed_mps, wait_s=delay_s))

    def _change_speed(self, item: Item) -> None:
        kind, speed_mps = _param(item, 1), _param(item, 2)
        if kind > _GROUND_SPEED:
            self._lose(item, "the rate of climb or descent is not set: the aircraft uses its own")
            return
        if speed_mps > 0:
            self._speed_mps = speed_mps
            if kind == _GROUND_SPEED and not self._hovers:
                self._lose(item, "a fixed wing flies this ground speed as an airspeed, so the wind changes it")
        elif speed_mps == _DEFAULT_SPEED:
            self._speed_mps = self._planned_speed_mps
        if _param(item, 3) > 0 and not self._hovers:
            self._lose(item, "the throttle is not set: the autopilot chooses it for the speed")

    def _add_action(self, item: Item) -> None:
        """An autopilot runs these as it leaves the waypoint before them."""
        if any(value is not None and not abs(value) < _LARGEST_PARAM for value in item.params):
            raise Unreadable(f"{item.label}: a parameter is not a finite number of a sensible size")
        if self._points and not self._points[-1].place.on_ground:
            actions = (*self._points[-1].actions, item)
            self._points[-1] = replace(self._points[-1], actions=actions)
        else:
            actions = self._early_actions = (*self._early_actions, item)
        if len(actions) > MAX_ACTIONS:
            raise Unreadable(f"{item.label}: more than {MAX_ACTIONS} commands follow each other with no waypoint")

    def _note_unreached(self, first: int, end: End) -> None:
        last = max(self._reached, default=0)
        for index, item in enumerate(self._items[first:], first):
            if index not in self._reached and item.command not in _MARKERS:
                cause = "a jump passes over it"
                if index > last and end is not End.LAST_ITEM:
                    cause = f"the mission stops at the {end} before it"
                self._lose(item, f"not flown, because {cause}")

    def _lose(self, item: Item, loss: str) -> None:
        self._losses[loss][item.label] = None


def _param(item: Item, number: int) -> float:
    """Counted from 1, as MAVLink does. An unset one is 0."""
    value = item.params[number - 1]
    return 0.0 if value is None else finite(value, f"{item.label}: parameter {number}")


def _with_gates_on_their_legs(points: list[PathPoint]) -> tuple[PathPoint, ...]:
    """A gate is not flown to. It holds back the commands after it until the aircraft is abeam of it."""
    moved = list(points)
    flown = [index for index, point in enumerate(points) if point.command != MavCmd.CONDITION_GATE]
    for before, after in pairwise(flown):
        start, end = points[before].place, points[after].place
        east_scale = math.cos(math.radians(start.lat))
        leg = complex((end.lon - start.lon) * east_scale, end.lat - start.lat)
        for index in range(before + 1, after):
            gate = points[index].place
            offset = complex((gate.lon - start.lon) * east_scale, gate.lat - start.lat)
            share = min(max((offset / leg).real, 0.0), 1.0) if leg else 0.0
            gate = replace(
                gate, lat=start.lat + share * (end.lat - start.lat), lon=start.lon + share * (end.lon - start.lon)
            )
            if start.datum is end.datum and not (start.on_ground or end.on_ground):
                gate = replace(gate, height_m=start.height_m + share * (end.height_m - start.height_m), datum=end.datum)
            moved[index] = replace(points[index], place=gate)
    return tuple(moved)
