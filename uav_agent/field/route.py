"""A task's waypoints, with all that its mission says about them."""

from typing import Self

from msgspec import Struct

from planner import Position
from uav_agent.field.schema import Follow, Uav, WaypointDetail

_PLAIN = WaypointDetail()


class Route(Struct, frozen=True):
    waypoints: tuple[Position, ...]
    follow: Follow = "waypoints"
    details: tuple[WaypointDetail, ...] = ()  # empty, or one for each waypoint
    patrol_from: int | None = None  # the waypoint at which each further lap begins; None if it is flown once

    @classmethod
    def of(cls, uav: Uav) -> Self:
        return cls(uav.waypoints, uav.follow, uav.details, uav.patrol_from if uav.patrol else None)

    @property
    def has_legs(self) -> bool:
        return self.follow == "legs" and len(self.waypoints) > 1

    def detail(self, index: int) -> WaypointDetail:
        return self.details[index] if self.details else _PLAIN
