"""The schema of a loaded field file: local metres only, with every default filled in."""

import math
from functools import cached_property
from typing import Annotated, Literal

from msgspec import Meta, Struct

from planner import Airframe, Airspace, Position, Wind, Zone
from planner.frame import Origin
from radio.messages import MAX_ID
from radio.settings import RadioSettings as RadioSettings

FORMAT_VERSION = 1
MAX_SECONDS = 86_400
MAX_ACCEPT_M = 5000

Id = Annotated[int, Meta(ge=1, le=MAX_ID)]
Seconds = Annotated[float, Meta(ge=0, le=MAX_SECONDS)]
Span = Annotated[float, Meta(gt=0, le=86_400)]
Speed = Annotated[float, Meta(ge=0, le=60)]
Degrees = Annotated[float, Meta(ge=-360, le=360)]
Share = Annotated[float, Meta(ge=0, le=1)]
Protocol = Literal["guarded", "paper", "none"]
Follow = Literal["legs", "waypoints"]  # along the line between waypoints, or to each by any way


class Table(Struct, frozen=True, forbid_unknown_fields=True):
    pass


class Area(Airspace, frozen=True, kw_only=True):
    origin: Origin

    @cached_property
    def airspace(self) -> Airspace:
        """The airspace without the origin, which is how a planner's query is logged."""
        return Airspace(self.fence, self.floor_m, self.ceiling_m, self.keep_out)


class PlannerSettings(Table, frozen=True):
    budget_s: Annotated[float, Meta(ge=0.01, le=10)] = 1.0
    fixed_altitude: bool = False
    fixed_speed: bool = False
    arrival_radius_m: Annotated[float, Meta(ge=5, le=5000)] = 100.0
    protocol: Protocol = "guarded"
    backend: Literal["native", "ompl"] = "native"


class SafetySettings(Table, frozen=True):
    margin_m: Annotated[float, Meta(ge=5, le=100)] = 10.0  # tracking error in calm air, GPS error included
    vertical_margin_m: Annotated[float, Meta(ge=3, le=50)] = 5.0
    clock_error_s: Annotated[float, Meta(ge=0, le=2)] = 0.02  # how far any aircraft's clock may be from GPS time
    forget_after_s: Annotated[float, Meta(ge=30, le=86_400)] = 600.0
    absent_after_s: Annotated[float, Meta(ge=0, le=86_400)] = 150.0  # a listed aircraft never heard is not flying
    traffic_zone: Zone = Zone(100.0, 30.0)  # given to aircraft that do not run CLAD-PP
    battery_low_percent: Annotated[float, Meta(ge=0, le=100)] = 30.0  # the station warns at this charge
    battery_critical_percent: Annotated[float, Meta(ge=0, le=100)] = 15.0  # and raises an alarm at this


class Forecast(Table, frozen=True):
    speed_mps: Speed = 0.0
    from_deg: Degrees = 0.0

    @property
    def mean(self) -> Wind:
        return Wind.blowing_from(self.from_deg, self.speed_mps)


class WindSettings(Forecast, frozen=True):
    gust_mps: Annotated[float, Meta(ge=0, le=10)] = 0.0
    assumed: Forecast | None = None  # the wind that the agents assume, if not the true one


class ExerciseSettings(Table, frozen=True):
    duration_s: Span = 300.0


class Airspeeds(Table, frozen=True):
    min: Speed
    cruise: Annotated[float, Meta(ge=1, le=60)]
    max: Speed

    def limits(self, airframe: str, max_bank_deg: float, max_climb_mps: float) -> Airframe:
        hovers = airframe == "multirotor"
        return Airframe(self.min, self.cruise, self.max, math.radians(max_bank_deg), max_climb_mps, hovers)


class StartPose(Table, frozen=True):
    east_m: float
    north_m: float
    up_m: float
    heading_deg: Degrees

    @property
    def position(self) -> Position:
        return Position(self.east_m, self.north_m, self.up_m)


class MissionAction(Table, frozen=True):
    """A camera, servo or relay command for the autopilot. A parameter that the mission leaves unset is None."""

    command: Annotated[int, Meta(ge=0, le=65_535)]  # a MAV_CMD number
    param1: float | None = None
    param2: float | None = None
    param3: float | None = None
    param4: float | None = None
    param5: float | None = None
    param6: float | None = None
    param7: float | None = None

    @property
    def params(self) -> tuple[float, ...]:
        """All seven as MAVLink carries them, with NaN for unset."""
        given = (self.param1, self.param2, self.param3, self.param4, self.param5, self.param6, self.param7)
        return tuple(math.nan if value is None else value for value in given)


class WaypointDetail(Table, frozen=True):
    """What a mission says about one waypoint, besides where it is."""

    speed_mps: Annotated[float, Meta(gt=0, le=60)] | None = None  # on the leg to this waypoint; None is cruise
    accept_m: Annotated[float, Meta(gt=0, le=MAX_ACCEPT_M)] | None = None  # the waypoint counts as reached within this
    wait_s: Seconds = 0.0  # how long to hover or circle here
    actions: tuple[MissionAction, ...] = ()  # sent in this order on passing the waypoint, after any wait
    seq: Annotated[int, Meta(ge=0, le=65_535)] | None = None  # the sequence number of its mission item


class Uav(Table, frozen=True, kw_only=True):
    id: Id
    name: Annotated[str, Meta(max_length=64)] = ""
    airframe: Literal["fixed-wing", "multirotor"]
    airspeed_mps: Airspeeds
    max_bank_deg: Annotated[float, Meta(ge=5, le=65)]
    max_climb_mps: Annotated[float, Meta(ge=0.2, le=20)]
    zone: Zone
    start: StartPose
    route: tuple[Position, ...] = ()  # waypoints on the way to the goal
    goal: Position
    patrol: bool = False  # after the goal, fly the route again
    patrol_from: Annotated[int, Meta(ge=0)] = 0  # the index in `waypoints` at which each further lap begins
    follow: Follow = "waypoints"
    details: tuple[WaypointDetail, ...] = ()  # empty, or one for each of `waypoints`
    route_from_autopilot: bool = False  # the route is read in flight; `goal` stands in until then
    role: Literal["virtual", "sitl", "real"] = "virtual"
    autopilot: str | None = None  # the URL of a running autopilot to attach, for the role "sitl"
    joins_at_s: Seconds = 0.0
    clock_offset_s: Annotated[float, Meta(ge=-3600, le=3600)] = 0.0  # simulated: its clock is this far ahead
    gps_error_m: Annotated[float, Meta(ge=0, le=10)] = 1.0  # simulated: the standard deviation on each axis
    baro_offset_m: Annotated[float, Meta(ge=-100, le=100)] = 0.0  # simulated: its height reads this much too high

    @property
    def label(self) -> str:
        return self.name or f"UAV {self.id}"

    @property
    def waypoints(self) -> tuple[Position, ...]:
        return (*self.route, self.goal)

    @property
    def drawn_route(self) -> tuple[Position, ...]:
        """The waypoints, and for a patrol the one at which its next lap begins."""
        return (*self.waypoints, self.waypoints[self.patrol_from]) if self.patrol and self.route else self.waypoints

    @property
    def limits(self) -> Airframe:
        return self.airspeed_mps.limits(self.airframe, self.max_bank_deg, self.max_climb_mps)


class TimedEvent(Table, frozen=True, tag_field="do"):
    at_s: Seconds
    uav: Id


class TaskEvent(TimedEvent, frozen=True, tag="task"):
    goal: Position
    route: tuple[Position, ...] = ()
    patrol: bool = False
    follow: Follow | None = None  # if given, the task is a mission, and takes the place of the aircraft's route
    details: tuple[WaypointDetail, ...] = ()
    patrol_from: Annotated[int, Meta(ge=0)] = 0


class GustEvent(TimedEvent, frozen=True, tag="gust"):
    speed_mps: Speed
    from_deg: Degrees
    for_s: Span


class RadioOffEvent(TimedEvent, frozen=True, tag="radio-off"):
    for_s: Span


class OneWayEvent(TimedEvent, frozen=True, tag="one-way"):
    """`uav` does not hear these aircraft, though they hear it."""

    deaf_to: tuple[Id, ...]
    for_s: Span


class PartitionEvent(TimedEvent, frozen=True, tag="partition"):
    """`uav` and `along_with` hear only each other."""

    for_s: Span
    along_with: tuple[Id, ...] = ()


class RebootEvent(TimedEvent, frozen=True, tag="reboot"):
    for_s: Span


class PilotEvent(TimedEvent, frozen=True, tag="pilot"):
    heading_deg: Degrees
    for_s: Span


class LeaveEvent(TimedEvent, frozen=True, tag="leave"):
    pass


FieldEvent = (
    TaskEvent | GustEvent | RadioOffEvent | OneWayEvent | PartitionEvent | RebootEvent | PilotEvent | LeaveEvent
)


class Intruder(Table, frozen=True, kw_only=True):
    """Simulated traffic that gives way to nobody. It flies `route` at `speed_mps`, or the flight in the file `log`."""

    name: Annotated[str, Meta(max_length=64)] = ""
    joins_at_s: Seconds = 0.0
    route: tuple[Position, ...] = ()
    speed_mps: Annotated[float, Meta(gt=0, le=300)] = 25.0
    log: str | None = None
    system: int | None = None  # which vehicle, where the log holds several
    centred_on: Position | None = None  # moves a flight that was recorded elsewhere into this field


class Field(Table, frozen=True, kw_only=True):
    format_version: Literal[1] = 1
    name: Annotated[str, Meta(max_length=200)] = ""
    field: Area
    planner: PlannerSettings = PlannerSettings()
    safety: SafetySettings = SafetySettings()
    radio: RadioSettings = RadioSettings()
    wind: WindSettings = WindSettings()
    exercise: ExerciseSettings = ExerciseSettings()
    uav: tuple[Uav, ...]
    event: tuple[FieldEvent, ...] = ()
    intruder: tuple[Intruder, ...] = ()

    @property
    def staged(self) -> bool:
        """Whether the aircraft circle their starts until the order to go."""
        return any(uav.role != "virtual" for uav in self.uav)

    def beyond_range_of(self, uav: Uav) -> list[int]:
        """The aircraft that start further from this one than the radios reach."""
        start, range_m = uav.start.position, self.radio.range_m or math.inf
        return [other.id for other in self.uav if other.start.position.ground_distance_m(start) > range_m]

    def uav_with_id(self, uav_id: int) -> Uav:
        return {uav.id: uav for uav in self.uav}[uav_id]
