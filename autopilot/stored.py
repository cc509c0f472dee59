"""What an autopilot has stored, and flies by when nobody steers it. Places are in the field's frame."""

import math
from typing import Self

from msgspec import Struct

from autopilot.wire import Message
from planner.geometry import Position


class MissionItem(Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """A MISSION_ITEM_INT. A place has its latitude and longitude in `x` and `y`, in 1e-7 degrees. None is NaN."""

    seq: int
    command: int
    frame: int
    param1: float | None = None
    param2: float | None = None
    param3: float | None = None
    param4: float | None = None
    x: int = 0
    y: int = 0
    z: float | None = None

    @classmethod
    def of_message(cls, told: Message) -> Self:
        given = (told.param1, told.param2, told.param3, told.param4, told.z)
        one, two, three, four, z = (value if math.isfinite(value) else None for value in given)
        return cls(told.seq, told.command, told.frame, one, two, three, four, told.x, told.y, z)

    @property
    def values(self) -> tuple[float, ...]:
        """The seven parameters as MAVLink carries them."""
        given = (self.param1, self.param2, self.param3, self.param4, self.x, self.y, self.z)
        return tuple(math.nan if value is None else value for value in given)


class ReturnRule(Struct, frozen=True, kw_only=True):
    """Where a return goes."""

    height_m: float  # above home. A multirotor that is higher stays so; a negative one keeps a wing's height too
    rally_points: tuple[Position, ...] = ()  # each at the height of the return to it
    rally_limit_m: float = 0.0  # a rally point that is further off is not used; 0 is no limit
    prefers_rally: bool = False  # even where home is nearer


class WingTuning(Struct, frozen=True, kw_only=True, tag="wing"):
    """ArduPlane's parameters. Speeds are equivalent airspeeds, and a positive radius is clockwise."""

    cruise_mps: float
    least_mps: float
    most_mps: float
    max_bank_rad: float
    climb_mps: float
    sink_mps: float
    accept_m: float
    l1_period_s: float
    l1_damping: float
    loiter_radius_m: float
    return_radius_m: float


class RotorTuning(Struct, frozen=True, kw_only=True, tag="rotor"):
    """ArduCopter's or PX4's parameters."""

    cruise_mps: float
    climb_mps: float
    sink_mps: float
    accel_mps2: float
    vertical_accel_mps2: float
    jerk_mps3: float
    accept_m: float
    return_mps: float
    return_wait_s: float | None  # before it lands; None if it stays in the air
    return_wait_height_m: float | None  # above home; None is the height of the return
    landing_sink_mps: float
    touchdown_mps: float
    touchdown_height_m: float  # below this it sinks at `touchdown_mps`
    px4: bool = False  # which returns in its own way


class Stored(Struct, frozen=True, kw_only=True):
    items: tuple[MissionItem, ...]  # the mission, without ArduPilot's item 0
    home: Position
    tuning: WingTuning | RotorTuning
    returns: ReturnRule

    def return_place(self, start: Position) -> Position:
        """Where a return from `start` goes, and at what height."""
        rule, home = self.returns, self.home
        choices = [Position(home.east_m, home.north_m, home.up_m + rule.height_m if rule.height_m >= 0 else start.up_m)]
        near = [one for one in rule.rally_points if one.ground_distance_m(start) <= (rule.rally_limit_m or math.inf)]
        place = min(near if near and rule.prefers_rally else choices + near, key=start.ground_distance_m)
        if isinstance(self.tuning, WingTuning):
            return place
        return Position(place.east_m, place.north_m, max(place.up_m, start.up_m))
