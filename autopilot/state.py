"""What an autopilot tells the agent, and what the agent asks of it. All in the field's frame."""

from enum import StrEnum

from msgspec import Struct

from planner.geometry import Position, Wind


class Control(StrEnum):
    GUIDED = "guided"  # flying, in the mode that takes our setpoints
    PILOT = "pilot"  # flying, in any other mode
    GROUNDED = "grounded"


class OwnState(Struct, frozen=True):
    """The autopilot's estimate. Velocities are over the ground; `wind` is None where it has no estimate."""

    position: Position
    east_mps: float
    north_mps: float
    up_mps: float
    control: Control
    wind: Wind | None = None
    gps_fix: bool = True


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
