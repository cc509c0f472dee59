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

# Only these are ever passed on to the autopilot. None of them arms it, changes its mode or writes a parameter.
PAYLOAD_COMMANDS = {
    181: "set a relay",
    182: "cycle a relay",
    183: "set a servo",
    184: "cycle a servo",
    187: "set actuators",
    202: "configure the camera",
    203: "control the camera",
    205: "point the gimbal",
    206: "trigger the camera by distance",
    211: "work the gripper",
    214: "trigger the camera by time",
    216: "work the sprayer",
    530: "set the camera's mode",
    531: "zoom the camera",
    532: "focus the camera",
    1000: "point the gimbal",
    1001: "take control of the gimbal",
    2000: "start taking photos",
    2001: "stop taking photos",
    2003: "enable or disable the trigger",
    2500: "start video",
    2501: "stop video",
}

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
