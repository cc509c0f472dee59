"""The mode, battery and GPS figures in the autopilot's newest reports."""

from collections.abc import Mapping

from autopilot.modes import mode_code
from autopilot.state import Readings
from autopilot.wire import Message, mavlink

_UNKNOWN_MV = 0xFFFF
_UNKNOWN_SATELLITES = 255


def readings_of(newest: Mapping[str, Message], hovers: bool) -> Readings:
    """`newest` is by message type. With no battery monitor, ArduPilot reports 0 V and the sensor as disabled."""
    heartbeat, status, gps = (newest.get(kind) for kind in ("HEARTBEAT", "SYS_STATUS", "GPS_RAW_INT"))
    percent, volts, fault = None, None, False
    if status and 0 < status.voltage_battery < _UNKNOWN_MV:
        battery = mavlink.MAV_SYS_STATUS_SENSOR_BATTERY
        percent = min(status.battery_remaining, 100) if status.battery_remaining >= 0 else None
        volts = round(status.voltage_battery / 1e3, 1)
        fault = bool(battery & status.onboard_control_sensors_present & ~status.onboard_control_sensors_health)
    return Readings(
        mode=mode_code(heartbeat, hovers) if heartbeat else 0,
        battery_percent=percent,
        battery_v=volts,
        battery_fault=fault,
        fix_type=gps.fix_type if gps else 0,
        satellites=gps.satellites_visible if gps and gps.satellites_visible != _UNKNOWN_SATELLITES else 0,
    )
