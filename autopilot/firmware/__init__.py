"""One module for each firmware that can be steered, and the choice between them."""

from autopilot.firmware.arducopter import ArduCopter
from autopilot.firmware.arduplane import ArduPlane
from autopilot.firmware.base import Firmware
from autopilot.firmware.px4 import Px4Multicopter
from autopilot.wire import Message, mavlink
from planner.airframe import Airframe

__all__ = ["ArduCopter", "ArduPlane", "Firmware", "Px4Multicopter", "Unsupported", "firmware_of"]

_WINGS = {mavlink.MAV_TYPE_FIXED_WING, *range(19, 26)}  # 19 to 25 are the kinds of VTOL
_ROTORS = {
    mavlink.MAV_TYPE_QUADROTOR,
    mavlink.MAV_TYPE_COAXIAL,
    mavlink.MAV_TYPE_HELICOPTER,
    mavlink.MAV_TYPE_HEXAROTOR,
    mavlink.MAV_TYPE_OCTOROTOR,
    mavlink.MAV_TYPE_TRICOPTER,
    mavlink.MAV_TYPE_DODECAROTOR,
    mavlink.MAV_TYPE_DECAROTOR,
}


class Unsupported(Exception):
    """Its text says why this autopilot cannot be steered."""


def firmware_of(heartbeat: Message, airframe: Airframe) -> type[Firmware]:
    """An ArduPilot vehicle may be the other firmware after all, until its `settings.confirmed`."""
    kind = _kind_of(heartbeat, airframe)
    if kind.hovers != airframe.hovers:
        said = "a multirotor" if airframe.hovers else "a fixed wing"
        raise Unsupported(f"the field has this aircraft as {said}, but its autopilot is {kind.name}")
    return kind


def _kind_of(heartbeat: Message, airframe: Airframe) -> type[Firmware]:
    if heartbeat.autopilot == mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA:
        if heartbeat.type == mavlink.MAV_TYPE_FIXED_WING:
            return ArduPlane
        if heartbeat.type in _WINGS | _ROTORS:  # a QuadPlane may say multirotor, and a bicopter says VTOL
            return ArduCopter if airframe.hovers else ArduPlane
    elif heartbeat.autopilot == mavlink.MAV_AUTOPILOT_PX4:
        if heartbeat.type in _ROTORS:
            return Px4Multicopter
        if heartbeat.type in _WINGS:
            raise Unsupported(
                "a PX4 fixed wing cannot hold a timetable, as its offboard mode takes no speed: "
                "fly this aircraft on ArduPlane"
            )
    raise Unsupported(
        f"MAVLink autopilot {heartbeat.autopilot} on vehicle type {heartbeat.type} is not supported: "
        "use ArduPlane, ArduCopter or a PX4 multicopter"
    )
