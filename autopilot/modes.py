"""Flight modes of every firmware as one byte, which a radio frame can carry, and the names that pilots know them by."""

from enum import IntEnum

from autopilot.wire import Message, mavlink


class _Family(IntEnum):
    """The top two bits of a mode's code. The other six are its number."""

    ARDUPLANE = 1
    ARDUCOPTER = 2
    PX4 = 3


_NUMBERS = 64
_PX4_AUTO = 4
_PX4_FIRST_AUTO = 16  # the sub-modes of AUTO are numbered from here
_PX4_NAMES = {
    1: "MANUAL",
    2: "ALTITUDE",
    3: "POSITION",
    5: "ACRO",
    6: "OFFBOARD",
    7: "STABILIZED",
    10: "TERMINATION",
    17: "READY",
    18: "TAKEOFF",
    19: "HOLD",
    20: "MISSION",
    21: "RETURN",
    22: "LAND",
    24: "FOLLOW",
    25: "PRECISION_LAND",
    26: "VTOL_TAKEOFF",
}


def mode_code(heartbeat: Message, hovers: bool) -> int:
    if heartbeat.autopilot == mavlink.MAV_AUTOPILOT_PX4:
        main, sub = heartbeat.custom_mode >> 16 & 0xFF, heartbeat.custom_mode >> 24
        family, number = _Family.PX4, _PX4_FIRST_AUTO + sub if main == _PX4_AUTO else main
    else:
        family, number = _Family.ARDUCOPTER if hovers else _Family.ARDUPLANE, heartbeat.custom_mode
    return int(family * _NUMBERS + min(number, _NUMBERS - 1))


def mode_name(code: int) -> str:
    """Empty for the code 0, which means that no autopilot has named its mode."""
    family, number = divmod(code, _NUMBERS)
    if not family:
        return ""
    if family == _Family.PX4:
        return _PX4_NAMES.get(number, f"MODE {number}")
    entry = mavlink.enums["PLANE_MODE" if family == _Family.ARDUPLANE else "COPTER_MODE"].get(number)
    if entry is None or entry.name.endswith("ENUM_END"):
        return f"MODE {number}"
    return str(entry.name.partition("_MODE_")[2].replace("FLY_BY_WIRE_", "FBW"))
