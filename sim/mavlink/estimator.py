"""The faults of a simulated autopilot's position estimate, and what it reports of them."""

from typing import Any

from msgspec.structs import replace

from autopilot.state import OwnState
from autopilot.wire import mavlink
from planner.geometry import Position

_NAVIGATING = 0x3F  # attitude, velocities and positions are all valid; both firmwares use the same bits
_NO_POSITION = 0x27


class Estimator:
    """A GPS glitch moves `gps_error_east_m` first, and `error_east_m` when the estimator gives in to it.

    With `loses_position`, it gives up without GPS, as a multirotor's does: its height above the sea then freezes.
    """

    def __init__(self, *, px4: bool) -> None:
        self.report = mavlink.MAVLINK_MSG_ID_ESTIMATOR_STATUS if px4 else mavlink.MAVLINK_MSG_ID_EKF_STATUS_REPORT
        self.gps_error_east_m = self.error_east_m = 0.0
        self.loses_position = False
        self.receiver_utc_at_boot_s: float | None = None  # recent PX4 versions pass the receiver's own time on
        self.gps_place = Position(0.0, 0.0, 0.0)
        self.frozen_up_m: float | None = None

    def read(self, sensed: OwnState, gps_fix: bool) -> OwnState:
        at = sensed.position
        self.gps_place = replace(at, east_m=at.east_m + self.gps_error_east_m)
        if gps_fix or not self.loses_position:
            self.frozen_up_m = None
        elif self.frozen_up_m is None:
            self.frozen_up_m = at.up_m
        return replace(sensed, position=replace(at, east_m=at.east_m + self.error_east_m))

    def send_status(self, mav: Any, boot_ms: int) -> None:
        flags = _NAVIGATING if self.frozen_up_m is None else _NO_POSITION
        test_ratio = 0.05 + abs(self.gps_error_east_m - self.error_east_m) / 10
        if self.report == mavlink.MAVLINK_MSG_ID_ESTIMATOR_STATUS:
            mav.estimator_status_send(boot_ms * 1000, flags, 0.05, test_ratio, 0.05, 0.05, 0, 0, 0.3, 0.5)
        else:
            mav.ekf_status_report_send(flags, 0.05, test_ratio, 0.05, 0.05, 0)
