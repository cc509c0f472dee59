"""What an autopilot tells the agent, and what the agent asks of it. All in the field's frame."""

from enum import StrEnum

from msgspec import Struct

from planner.geometry import Position, Wind, Zone


class Control(StrEnum):
    """Who flies. `engagement.py` has the transitions."""

    GUIDED = "guided"  # the agent
    PILOT = "pilot"
    AUTOMATIC = "automatic"  # the autopilot
    GROUNDED = "grounded"


class NotEngaged(StrEnum):
    """Why the agent does not fly, although the guided mode is selected."""

    # These need the pilot to hand over again.
    TAKE_OFF = "take-off"
    FENCE_RETURN = "fence-return"
    FLY_TO_HERE = "fly-to-here"
    FAILSAFE = "failsafe"
    FOUND_IN_GUIDED = "found-in-guided"
    # With these, it engages as soon as they end.
    CHECKING = "checking"
    NO_REPORTS = "no-reports"
    UNSTEADY = "unsteady"
    POOR_ESTIMATE = "poor-estimate"
    COMMANDS_IGNORED = "commands-ignored"
    SLOW_LINK = "slow-link"
    OUT_OF_RANGE = "out-of-range"


class Readings(Struct, frozen=True, omit_defaults=True):
    """For the operator. The agent decides nothing by them."""

    mode: int = 0  # as `modes.py` codes it
    battery_percent: int | None = None
    battery_v: float | None = None
    battery_fault: bool = False  # the autopilot calls it low or unhealthy
    fix_type: int = 0  # MAVLink's GPS_FIX_TYPE
    satellites: int = 0


class Phase(StrEnum):
    """What the autopilot's mode makes it do."""

    MISSION = "mission"
    RETURN = "return"
    TAKE_OFF = "take-off"
    LANDING = "landing"
    HOLD = "hold"  # it flies to its target, and stays there
    OTHER = "other"


class Pursuit(Struct, frozen=True, omit_defaults=True):
    """What the autopilot reports of its own flying."""

    phase: Phase
    seq: int | None = None  # of the mission item that it is carrying out
    target: Position | None = None  # the point that it is flying to
    on_rotors: bool = False  # a VTOL that is not on its wing


class OwnState(Struct, frozen=True, omit_defaults=True):
    """The autopilot's estimate. Velocities are over the ground; `wind` is None where it has no estimate."""

    position: Position
    east_mps: float
    north_mps: float
    up_mps: float
    control: Control
    wind: Wind | None = None
    gps_fix: bool = True
    not_engaged: NotEngaged | None = None
    doubt: Zone | None = None  # how far the position may be wrong, where that is more than usual
    lag_s: float = 0.0  # the delay of the link to the autopilot, where that is more than usual
    clock_step_s: float = 0.0  # by how much GPS time has lately jumped
    commands_ignored: bool = False
    readings: Readings | None = None
    pursuit: Pursuit | None = None  # while the autopilot flies


class TrafficReport(Struct, frozen=True):
    """An aircraft that does not run CLAD-PP, such as one seen by ADS-B. Without `height_known`, up means nothing."""

    address: int
    position: Position
    east_mps: float
    north_mps: float
    up_mps: float
    height_known: bool = True


class WingSetpoint(Struct, frozen=True, tag="wing"):
    """`airspeed_mps` is true airspeed. `fallback` is the centre of the circle to fly if setpoints stop coming."""

    bank_rad: float
    airspeed_mps: float
    up_m: float
    fallback: Position
    fallback_radius_m: float  # positive is clockwise


class RotorSetpoint(Struct, frozen=True, tag="rotor"):
    """Velocity and acceleration are (east, north, up), as feed-forward."""

    position: Position
    velocity_mps: tuple[float, float, float]
    accel_mps2: tuple[float, float, float]


Setpoint = WingSetpoint | RotorSetpoint
