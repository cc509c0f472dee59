"""The pilot's ground station stores a mission in an autopilot."""

from collections.abc import Iterator, Sequence

from msgspec.structs import replace

from autopilot.stored import MissionItem
from autopilot.wire import Message, mavlink
from sim.processes.errors import ExerciseFailed
from sim.processes.ground_station import GroundStation

_LOOK_EVERY_S = 0.05
_QUIET_S = 4.0
_MOST_TRIES = 6
_HOME = MissionItem(0, mavlink.MAV_CMD_NAV_WAYPOINT, mavlink.MAV_FRAME_GLOBAL, 0.0, 0.0, 0.0, 0.0, z=0.0)
_MISSION = mavlink.MAV_MISSION_TYPE_MISSION


def numbered_for(items: Sequence[MissionItem], *, px4: bool) -> list[MissionItem]:
    """ArduPilot keeps item 0 for home and PX4 does not, so the numbers and the jumps' targets may have to move."""
    numbers = {item.seq: seq for seq, item in enumerate(items, 0 if px4 else 1)}
    numbered = [] if px4 else [_HOME]
    for item in items:
        jumps = item.command == mavlink.MAV_CMD_DO_JUMP and item.param1 in numbers
        first = float(numbers[int(item.param1 or 0)]) if jumps else item.param1
        numbered.append(replace(item, seq=len(numbered), param1=first))
    return numbered


def upload(station: GroundStation, items: Sequence[MissionItem]) -> Iterator[float]:
    """A procedure for the safety pilot. Raises ExerciseFailed if the autopilot refuses the mission."""
    listed, target, why = numbered_for(items, px4=station.is_px4), station.target or (0, 0), "it does not answer"
    for _ in range(_MOST_TRIES):
        _take(station, "MISSION_ACK")
        station.mav.mission_count_send(*target, len(listed), _MISSION)
        heard_s = station.t_s
        while station.t_s < heard_s + _QUIET_S:
            yield _LOOK_EVERY_S
            asked = _take(station, "MISSION_REQUEST_INT") or _take(station, "MISSION_REQUEST")
            if asked and asked.seq < len(listed):
                item, heard_s = listed[asked.seq], station.t_s
                station.mav.mission_item_int_send(*target, item.seq, item.frame, item.command, 0, 1, *item.values)
            answer = _take(station, "MISSION_ACK")
            if answer and answer.type == mavlink.MAV_MISSION_ACCEPTED:
                return
            if answer:
                why = f"it answers {mavlink.enums['MAV_MISSION_RESULT'][answer.type].name}"
    raise ExerciseFailed(f"the autopilot of system {target[0]} does not take the mission: {why}")


def _take(station: GroundStation, kind: str) -> Message | None:
    message = station.newest.pop(kind, None)
    return message if message and message.target_system == station.mav.srcSystem else None
