"""What a simulated autopilot stores: its parameters, its home, and its mission, fence and rally lists."""

import zlib
from collections import defaultdict
from typing import Any

from autopilot.download import PX4_BUSY_TEXT
from autopilot.stored import MissionItem
from autopilot.wire import Message, mavlink

MISSION = mavlink.MAV_MISSION_TYPE_MISSION
RALLY = mavlink.MAV_MISSION_TYPE_RALLY
TRANSFERS = ("MISSION_REQUEST_LIST", "MISSION_REQUEST_INT", "MISSION_ACK", "MISSION_COUNT", "MISSION_ITEM_INT")

_ARDUPILOT = {
    "FENCE_ENABLE": 0,
    "FENCE_ACTION": 1,
    "FENCE_RADIUS": 300.0,
    "FENCE_ALT_MAX": 100.0,
    "FENCE_ALT_MIN": -10.0,
    "BATT_MONITOR": 4,
    "BATT_LOW_VOLT": 10.5,
    "BATT_FS_LOW_ACT": 0,
    "ADSB_TYPE": 0,
}
ARDUPLANE_DEFAULTS = {
    **_ARDUPILOT,
    "FENCE_TYPE": 4,
    "TECS_HDEM_TCONST": 3.0,
    "THR_FAILSAFE": 1,
    "FS_SHORT_ACTN": 0,
    "FS_LONG_ACTN": 0,
    "FS_LONG_TIMEOUT": 5.0,
    "FS_GCS_ENABL": 0,
    "RTL_ALTITUDE": 100.0,
    "RTL_RADIUS": 0,
    "WP_RADIUS": 90,
    "NAVL1_PERIOD": 17.0,
    "NAVL1_DAMPING": 0.75,
    "RALLY_LIMIT_KM": 5.0,
    "RALLY_INCL_HOME": 0,
}
ARDUCOPTER_DEFAULTS = {
    **_ARDUPILOT,
    "FRAME_CLASS": 1,
    "FENCE_TYPE": 7,
    "GUID_OPTIONS": 0,
    "FS_THR_ENABLE": 1,
    "FS_GCS_ENABLE": 0,
    "FS_EKF_ACTION": 1,
    "WPNAV_ACCEL_Z": 100.0,
    "WPNAV_JERK": 1.0,
    "WPNAV_RADIUS": 200.0,
    "RTL_ALT": 1500,
    "RTL_ALT_FINAL": 0,
    "RTL_SPEED": 0,
    "RTL_LOIT_TIME": 5000,
    "LAND_SPEED": 50,
    "LAND_SPEED_HIGH": 0,
    "LAND_ALT_LOW": 1000,
    "RALLY_LIMIT_KM": 0.3,
    "RALLY_INCL_HOME": 1,
}
PX4_DEFAULTS = {  # with a companion on TELEM 2, set up as the manual says
    "COM_OBL_RC_ACT": 5,
    "COM_OF_LOSS_T": 1.0,
    "GF_ACTION": 2,
    "GF_MAX_HOR_DIST": 0.0,
    "GF_MAX_VER_DIST": 0.0,
    "NAV_RCL_ACT": 2,
    "NAV_DLL_ACT": 0,
    "COM_LOW_BAT_ACT": 0,
    "MAV_0_CONFIG": 101,
    "MAV_0_FORWARD": 1,
    "MAV_1_CONFIG": 102,
    "MAV_1_FORWARD": 1,
    "MPC_XY_CRUISE": 5.0,
    "MPC_Z_V_AUTO_UP": 3.0,
    "MPC_Z_V_AUTO_DN": 1.5,
    "MPC_ACC_HOR": 3.0,
    "MPC_ACC_DOWN_MAX": 3.0,
    "MPC_JERK_AUTO": 4.0,
    "NAV_ACC_RAD": 2.0,
    "RTL_TYPE": 0,
    "RTL_RETURN_ALT": 30.0,
    "RTL_DESCEND_ALT": 10.0,
    "RTL_LAND_DELAY": 0.0,
    "MPC_LAND_SPEED": 0.7,
    "MPC_LAND_ALT2": 5.0,
}


class StoredLists:
    """`items` has a list for each mission type. With `one_at_a_time`, as on PX4, a download shuts out all others.

    An upload shuts out every download, on both firmwares.
    """

    def __init__(self, mav: Any, *, one_at_a_time: bool) -> None:
        self.items: defaultdict[int, list[MissionItem]] = defaultdict(list)
        self.serving: tuple[int, int, int] | None = None  # system, component and mission type
        self._mav = mav
        self._one_at_a_time = one_at_a_time
        self._upload: tuple[int, list[MissionItem]] | None = None  # how many items are to come, and those that have

    def checksum(self, mission_type: int) -> int:
        return zlib.crc32(repr(self.items[mission_type]).encode())

    def take(self, message: Message) -> None:
        kind, sender = message.get_type(), (message.get_srcSystem(), message.get_srcComponent())
        transfer, items = (*sender, message.mission_type), self.items[message.mission_type]
        if self._one_at_a_time and self.serving not in (None, transfer):
            if kind == "MISSION_REQUEST_LIST":
                self._mav.statustext_send(mavlink.MAV_SEVERITY_INFO, f"{PX4_BUSY_TEXT}, already active".encode())
            elif kind == "MISSION_COUNT":
                self._mav.mission_ack_send(*sender, mavlink.MAV_MISSION_ERROR, message.mission_type)
        elif kind in ("MISSION_COUNT", "MISSION_ITEM_INT"):
            self._receive(message, sender)
        elif kind == "MISSION_ACK":
            self.serving = None
        elif self._upload:
            self._mav.mission_ack_send(*sender, mavlink.MAV_MISSION_DENIED, message.mission_type)
        elif kind == "MISSION_REQUEST_LIST":
            self.serving = transfer
            self._mav.mission_count_send(*sender, len(items), message.mission_type)
        elif message.seq < len(items):
            item = items[message.seq]
            head = message.seq, item.frame, item.command, 0, 1
            self._mav.mission_item_int_send(*sender, *head, *item.values, message.mission_type)
        else:
            self.serving = None
            self._mav.mission_ack_send(*sender, mavlink.MAV_MISSION_INVALID_SEQUENCE, message.mission_type)

    def _receive(self, message: Message, sender: tuple[int, int]) -> None:
        if message.get_type() == "MISSION_COUNT":
            self._upload = message.count, []
        elif self._upload is None:
            return
        elif message.seq == len(self._upload[1]):
            self._upload[1].append(MissionItem.of_message(message))
        count, received = self._upload
        if len(received) < count:
            self._mav.mission_request_int_send(*sender, len(received), message.mission_type)
        else:
            self.items[message.mission_type], self._upload = received, None
            self._mav.mission_ack_send(*sender, mavlink.MAV_MISSION_ACCEPTED, message.mission_type)
