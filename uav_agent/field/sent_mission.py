"""A mission that the ground sends to an aircraft in flight, in place of its route in the field file.

docs/radio-frame.md gives the bytes. Neighbouring waypoints of a real mission differ little, so they compress well.
"""

import zlib
from itertools import accumulate, pairwise
from typing import Annotated

import msgspec
from msgspec import Meta, Struct
from msgspec.structs import astuple, replace

from planner import Position
from radio.messages import MAX_WAYPOINTS, Order, Task
from uav_agent.field.schema import Field, Follow, MissionAction, TaskEvent, Uav, WaypointDetail
from uav_agent.field.validation import REACH_M

_FORMAT_VERSION = 1
_STEPS_PER_M = 10
_MOST_UNPACKED_BYTES = 1 << 18
_RAW_DEFLATE = -15  # no header and no checksum, since every frame has a tag

_Steps = Annotated[int, Meta(ge=-2 * REACH_M * _STEPS_PER_M, le=2 * REACH_M * _STEPS_PER_M)]
_Action = tuple[float | int | None, ...]


class SentMission(Struct, frozen=True):
    waypoints: tuple[Position, ...]
    follow: Follow = "legs"
    details: tuple[WaypointDetail, ...] = ()  # empty, or one for each waypoint
    patrol_from: int | None = None  # None if it is flown once
    waits_for_go: bool = False

    @classmethod
    def of_event(cls, task: TaskEvent) -> "SentMission | None":
        """None for a plain task, which leaves the aircraft its route."""
        if task.follow is None:
            return None
        return cls((*task.route, task.goal), task.follow, task.details, task.patrol_from if task.patrol else None)

    def as_event(self, at_s: float, uav_id: int) -> TaskEvent:
        patrol, patrol_from = self.patrol_from is not None, self.patrol_from or 0
        *route, goal = self.waypoints
        return TaskEvent(at_s, uav_id, goal, tuple(route), patrol, self.follow, self.details, patrol_from)

    def as_task(self) -> Task:
        return Task(0, Order.MISSION, body=pack_mission(self))

    def as_received(self) -> "SentMission":
        """With its places rounded as they are on the radio."""
        waypoints = tuple(Position(*(steps / _STEPS_PER_M for steps in _steps(place))) for place in self.waypoints)
        return replace(self, waypoints=waypoints)

    def given_to(self, uav: Uav) -> Uav:
        return replace(
            uav,
            route=self.waypoints[:-1],
            goal=self.waypoints[-1],
            follow=self.follow,
            details=self.details,
            patrol=self.patrol_from is not None,
            patrol_from=self.patrol_from or 0,
            route_from_autopilot=False,
        )


def routes_given(field: Field, uav: Uav) -> list[tuple[float, Uav]]:
    """The aircraft with its route in the field file, and then with each mission sent to it, from that time."""
    tasks = [event for event in field.event if isinstance(event, TaskEvent) and event.uav == uav.id]
    sent = ((task.at_s, SentMission.of_event(task)) for task in sorted(tasks, key=lambda task: task.at_s))
    return [(0.0, uav), *((at_s, mission.given_to(uav)) for at_s, mission in sent if mission)]


class _Packed(Struct, array_like=True):
    format_version: Annotated[int, Meta(ge=_FORMAT_VERSION, le=_FORMAT_VERSION)]
    follow: Follow
    patrol_from: Annotated[int, Meta(ge=0)] | None
    waits_for_go: bool
    moves: Annotated[list[tuple[_Steps, _Steps, _Steps]], Meta(min_length=1, max_length=MAX_WAYPOINTS)]
    details: list[tuple[float | None, float | None, float, list[_Action]]]


def _steps(place: Position) -> tuple[int, ...]:
    return tuple(round(metres * _STEPS_PER_M) for metres in astuple(place))


def route_event(task: Task, at_s: float, uav_id: int) -> TaskEvent:
    """An order that has waypoints, as the event by which a report judges the aircraft."""
    *route, goal = task.waypoints
    return TaskEvent(at_s, uav_id, goal, tuple(route), task.order == Order.PATROL)


def pack_mission(mission: SentMission) -> bytes:
    """Places are rounded to 0.1 m, and the items' sequence numbers are left out."""
    places = [(0, 0, 0), *map(_steps, mission.waypoints)]
    moves = [(b[0] - a[0], b[1] - a[1], b[2] - a[2]) for a, b in pairwise(places)]
    details = [
        (detail.speed_mps, detail.accept_m, detail.wait_s, [astuple(action) for action in detail.actions])
        for detail in mission.details
    ]
    packed = _Packed(_FORMAT_VERSION, mission.follow, mission.patrol_from, mission.waits_for_go, moves, details)
    return zlib.compress(msgspec.msgpack.encode(packed), 9, _RAW_DEFLATE)


def unpack_mission(data: bytes) -> SentMission:
    """Raises ValueError. Whether the mission suits the aircraft and the airspace is the caller's to check."""
    try:
        plain = zlib.decompressobj(_RAW_DEFLATE).decompress(data, _MOST_UNPACKED_BYTES)
        packed = msgspec.msgpack.decode(plain, type=_Packed)
        tables = [
            {
                "speed_mps": speed_mps,
                "accept_m": accept_m,
                "wait_s": wait_s,
                "actions": [dict(zip(MissionAction.__struct_fields__, action, strict=True)) for action in actions],
            }
            for speed_mps, accept_m, wait_s, actions in packed.details
        ]
        details = msgspec.convert(tables, tuple[WaypointDetail, ...])
    except (zlib.error, msgspec.DecodeError) as error:
        raise ValueError(f"not a mission: {error}") from None
    axes = (accumulate(moves) for moves in zip(*packed.moves, strict=True))
    waypoints = tuple(Position(*(steps / _STEPS_PER_M for steps in place)) for place in zip(*axes, strict=True))
    return SentMission(waypoints, packed.follow, details, packed.patrol_from, packed.waits_for_go)
