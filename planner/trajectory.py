"""A timed flight path: arcs and lines that end in a hold."""

import math
from enum import IntEnum
from functools import cached_property
from typing import Any, Self

from msgspec import Struct

from planner import _kernel
from planner._kernel import PathState
from planner.airframe import Airframe
from planner.geometry import CALM, Position, Wind


class Hold(IntEnum):
    """What the aircraft does for ever after its last leg. A loiter's value is the sign of its turn."""

    LOITER_LEFT = -1
    HOVER = 0
    LOITER_RIGHT = 1


class Leg(Struct, frozen=True):
    """An arc through `turn_rad`, then a line, climbing evenly over both.

    Slowing to `airspeed_mps` starts with the arc; speeding up waits for the line, so the arc is never too tight.
    At airspeed 0, a multirotor brakes straight ahead and hovers for `wait_s`.
    """

    turn_rad: float
    line_m: float
    airspeed_mps: float
    climb_m: float = 0.0
    wait_s: float = 0.0


class Trajectory(Struct, frozen=True, dict=True):
    """The radius of each arc and the whole timetable follow from these few numbers, so they fit one radio frame.

    An arc's radius is (airspeed + wind speed)^2 / `accel_mps2`. A multirotor's trajectory has no wind: its speeds
    are over the ground. Every number is flown as rounded to the grid in `kernel/grid.hpp`.
    """

    start_s: float
    start: Position
    course_rad: float
    airspeed_mps: float
    accel_mps2: float
    hold: Hold
    legs: tuple[Leg, ...] = ()
    wind: Wind = CALM

    @classmethod
    def starting(
        cls,
        airframe: Airframe,
        start_s: float,
        start: Position,
        course_rad: float,
        airspeed_mps: float | None = None,
        wind: Wind = CALM,
    ) -> Self:
        """A trajectory with no legs yet, from which to plan. The airspeed is cruise unless given."""
        speed_mps = airframe.cruise_airspeed_mps if airspeed_mps is None else airspeed_mps
        hold, wind = (Hold.HOVER, CALM) if airframe.hovers else (Hold.LOITER_RIGHT, wind)
        return cls(start_s, start, course_rad, speed_mps, airframe.planned_accel_mps2, hold, (), wind).on_grid()

    @classmethod
    def _from_kernel(cls, values: tuple[Any, ...]) -> Self:
        start_s, start, course_rad, airspeed_mps, accel_mps2, hold, legs, wind = values
        legs = tuple(Leg(*leg) for leg in legs)
        return cls(start_s, Position(*start), course_rad, airspeed_mps, accel_mps2, Hold(hold), legs, Wind(*wind))

    @cached_property
    def _path(self) -> _kernel.Path:
        return _kernel.Path(self)

    def on_grid(self) -> Self:
        """The same flight, written with the rounded numbers by which it is flown and sent."""
        return self._from_kernel(self._path.values())

    def state_at(self, t_s: float) -> PathState:
        """Where the aircraft should be. Its phase in a loiter is nominal: the whole disc is reserved."""
        return self._path.state_at(t_s)

    def position_at(self, t_s: float) -> Position:
        state = self._path.state_at(t_s)
        return Position(state.east_m, state.north_m, state.up_m)

    def between(self, from_s: float, until_s: float) -> Self:
        """The stretch between two times, as a trajectory of its own, with at most one lap of a loiter.

        It is meant for a few seconds of flight. Rounding moves the result by about a metre, or by a few metres if
        the cut falls in an arc on which the aircraft slows down.
        """
        return self._from_kernel(self._path.between(from_s, until_s))

    @property
    def legs_until_s(self) -> float:
        """When the last leg ends. A multirotor may then still have to brake into its hold."""
        return self._path.legs_until_s

    @cached_property
    def hold_from_s(self) -> float:
        return self._path.hold_from_s

    @cached_property
    def hold_centre(self) -> Position:
        return Position(*self._path.hold_centre)

    @cached_property
    def hold_radius_m(self) -> float:
        return self._path.hold_radius_m

    def polyline(self) -> list[tuple[float, float, float, float]]:
        """(t_s, east_m, north_m, up_m) up to the hold. Straight flight between them is right to about a metre."""
        return self._path.polyline()

    def loiter_time_s(self, east_m: float, north_m: float) -> float:
        """A time at which the nominal loiter passes nearest to this place."""
        centre = self.hold_centre
        bearing_rad = math.atan2(east_m - centre.east_m, north_m - centre.north_m)
        return self._path.loiter_time_s(bearing_rad + self.hold * math.pi / 2)
