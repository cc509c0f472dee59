"""MAVLink mission items, whether read from a file or downloaded from an autopilot."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum


class MavCmd(IntEnum):
    """The commands that shape a mission's path."""

    WAYPOINT = 16
    LOITER_UNLIM = 17
    LOITER_TURNS = 18
    LOITER_TIME = 19
    RETURN_TO_LAUNCH = 20
    LAND = 21
    TAKEOFF = 22
    LOITER_TO_ALT = 31
    ARC_WAYPOINT = 36
    SPLINE_WAYPOINT = 82
    VTOL_TAKEOFF = 84
    VTOL_LAND = 85
    NAV_DELAY = 93
    PAYLOAD_PLACE = 94
    DO_JUMP = 177
    DO_CHANGE_SPEED = 178
    JUMP_TAG = 600
    DO_JUMP_TAG = 601
    CONDITION_GATE = 4501


TAKE_OFFS = frozenset({MavCmd.TAKEOFF, MavCmd.VTOL_TAKEOFF})
LANDINGS = frozenset({MavCmd.LAND, MavCmd.VTOL_LAND})
LOITERS = frozenset({MavCmd.LOITER_UNLIM, MavCmd.LOITER_TURNS, MavCmd.LOITER_TIME, MavCmd.LOITER_TO_ALT})
CURVES = frozenset({MavCmd.ARC_WAYPOINT, MavCmd.SPLINE_WAYPOINT})
PLACES = TAKE_OFFS | LANDINGS | LOITERS | CURVES | {MavCmd.WAYPOINT, MavCmd.PAYLOAD_PLACE, MavCmd.CONDITION_GATE}


MAX_SEQ = 65_535


@dataclass(frozen=True)
class Item:
    label: str  # how a message finds it
    command: int
    frame: int
    params: Sequence[float | None]  # seven; for a place, the last three are latitude, longitude and height
    seq: int = 0  # the number by which jumps and the autopilot refer to it


def command_name(command: int) -> str:
    from pymavlink.dialects.v20.ardupilotmega import enums  # slow to import, and only warnings need it

    entry = enums["MAV_CMD"].get(command)
    return f"command {command}" if entry is None else str(entry.name).removeprefix("MAV_CMD_")
