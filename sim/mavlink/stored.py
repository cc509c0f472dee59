"""What a simulated autopilot stores: its safety parameters, its home, and its mission, fence and rally lists."""

from collections import defaultdict
from typing import Any

from autopilot.wire import Message, mavlink

Item = tuple[int, float, int, int, float]  # command, first parameter, latitude and longitude in 1e-7 degrees, height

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
    "THR_FAILSAFE": 1,
    "FS_SHORT_ACTN": 0,
    "FS_LONG_ACTN": 0,
    "FS_LONG_TIMEOUT": 5.0,
    "FS_GCS_ENABL": 0,
}
ARDUCOPTER_DEFAULTS = {
    **_ARDUPILOT,
    "FRAME_CLASS": 1,
    "FENCE_TYPE": 7,
    "GUID_OPTIONS": 0,
    "FS_THR_ENABLE": 1,
    "FS_GCS_ENABLE": 0,
    "FS_EKF_ACTION": 1,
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
}


class StoredLists:
    """`items` has a list for each mission type. With `one_at_a_time`, as on PX4, a download shuts out all others."""

    def __init__(self, mav: Any, *, one_at_a_time: bool) -> None:
        self.items: defaultdict[int, list[Item]] = defaultdict(list)
        self.serving: tuple[int, int, int] | None = None  # system, component and mission type
        self._mav = mav
        self._one_at_a_time = one_at_a_time

    def take(self, message: Message) -> None:
        kind, reader = message.get_type(), (message.get_srcSystem(), message.get_srcComponent())
        transfer, items = (*reader, message.mission_type), self.items[message.mission_type]
        if self._one_at_a_time and self.serving not in (None, transfer):
            return
        if kind == "MISSION_REQUEST_LIST":
            self.serving = transfer
            self._mav.mission_count_send(*reader, len(items), message.mission_type)
        elif kind == "MISSION_ACK":
            self.serving = None
        elif message.seq < len(items):
            command, first, *place = items[message.seq]
            head = message.seq, mavlink.MAV_FRAME_GLOBAL, command, 0, 1
            self._mav.mission_item_int_send(*reader, *head, first, 0, 0, 0, *place, message.mission_type)
        else:
            self.serving = None
            self._mav.mission_ack_send(*reader, mavlink.MAV_MISSION_INVALID_SEQUENCE, message.mission_type)
