"""What ArduCopter and PX4 have in common: both follow position, velocity and acceleration in their local frame."""

import math
from collections.abc import Sequence

from autopilot.firmware.base import COMMON_RATES_HZ, Firmware
from autopilot.state import RotorSetpoint, Setpoint
from autopilot.wire import mavlink

FULL_TARGET = 0xC00  # only yaw and its rate are ignored; position alone lags by 25 m at 8 m/s
ROTOR_RATES_HZ = {**COMMON_RATES_HZ, mavlink.MAVLINK_MSG_ID_LOCAL_POSITION_NED: 10}
_MAX_SKEW_S = 1.0

Ned = tuple[float, float, float]  # north, east, down


class Multirotor(Firmware):
    hovers = True
    _target_sent_s = -math.inf

    def steer(self, setpoint: Setpoint, t_s: float) -> None:
        """The local frame is used because ArduCopter drops the acceleration from a global target.

        Its origin is found from the aircraft's own position in both frames, which survives a reset of the estimator.
        """
        if not isinstance(setpoint, RotorSetpoint):
            raise TypeError(f"{self.name} takes a RotorSetpoint")
        local = self.telemetry.newest.get("LOCAL_POSITION_NED")
        if local is None:
            return
        skew_s = (local.time_boot_ms - self.telemetry.newest["GLOBAL_POSITION_INT"].time_boot_ms) / 1e3
        if abs(skew_s) > _MAX_SKEW_S or not math.isfinite(local.x + local.y + local.z):
            return
        here, there = self.telemetry.position_after(skew_s), setpoint.position
        north_m, east_m = local.x + there.north_m - here.north_m, local.y + there.east_m - here.east_m
        position = north_m, east_m, local.z - there.up_m + here.up_m
        self._follow(position, _ned(setpoint.velocity_mps), _ned(setpoint.accel_mps2), t_s)

    def _follow(self, position: Ned, velocity: Ned, accel: Ned, t_s: float) -> None:
        self._send_target(FULL_TARGET, position, velocity, accel, t_s)

    def _send_target(
        self, mask: int, position: Sequence[float], velocity: Sequence[float], accel: Sequence[float], t_s: float
    ) -> None:
        self.uplink.mav.set_position_target_local_ned_send(
            0, *self.uplink.target, mavlink.MAV_FRAME_LOCAL_NED, mask, *position, *velocity, *accel, 0, 0
        )
        self._target_sent_s = t_s


def _ned(east_north_up: tuple[float, float, float]) -> Ned:
    east, north, up = east_north_up
    return north, east, -up
