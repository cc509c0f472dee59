"""PX4 on a multicopter."""

from autopilot.firmware.multirotor import Multirotor
from autopilot.settings.px4 import Px4Settings

VELOCITY_ONLY = 0xDC7
_KEEP_ALIVE_S = 0.3  # offboard mode needs more than 2 Hz
_STILL = (0.0, 0.0, 0.0)


class Px4Multicopter(Multirotor):
    name = "PX4"
    guided_mode = 6 << 16
    guided_name = "OFFBOARD"
    settings_kind = Px4Settings

    def is_guided(self, custom_mode: int) -> bool:
        return custom_mode & 0xFF_0000 == self.guided_mode  # the byte above is the sub-mode

    def idle(self, t_s: float) -> None:
        """PX4 lets the pilot select offboard mode only while setpoints flow. In any other mode it ignores them."""
        if t_s - self._target_sent_s >= _KEEP_ALIVE_S:
            self._send_target(VELOCITY_ONLY, _STILL, _STILL, _STILL, t_s)
