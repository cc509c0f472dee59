"""PX4 on a multicopter."""

from collections.abc import Iterator
from typing import ClassVar

from autopilot.finding import Finding
from autopilot.firmware.multirotor import Multirotor
from autopilot.parameters import Aliases

VELOCITY_ONLY = 0xDC7
_KEEP_ALIVE_S = 0.3  # offboard mode needs more than 2 Hz
_STILL = (0.0, 0.0, 0.0)
_POSITION_MODE, _HOLD_MODE = 0, 5


class Px4Multicopter(Multirotor):
    name = "PX4"
    guided_mode = 6 << 16
    guided_name = "OFFBOARD"
    raw_integers = True
    limit_names = ("MPC_XY_VEL_MAX", "MPC_TILTMAX_AIR", "MPC_Z_VEL_MAX_UP", "MPC_Z_VEL_MAX_DN")
    wanted_parameters: ClassVar[dict[str, Aliases]] = {
        name: {} for name in (*limit_names, "MAV_FWDEXTSP", "COM_OBL_RC_ACT")
    }

    def is_guided(self, custom_mode: int) -> bool:
        return custom_mode & 0xFF_0000 == self.guided_mode  # the byte above is the sub-mode

    def idle(self, t_s: float) -> None:
        """PX4 lets the pilot select offboard mode only while setpoints flow. In any other mode it ignores them."""
        if t_s - self._target_sent_s >= _KEEP_ALIVE_S:
            self._send_target(VELOCITY_ONLY, _STILL, _STILL, _STILL, t_s)

    def findings(self) -> Iterator[Finding]:
        yield from super().findings()
        yield from self._setting("setpoints", "MAV_FWDEXTSP", (1,), "set it to 1, or PX4 drops our setpoints")
        yield from self._setting(
            "loss of setpoints",
            "COM_OBL_RC_ACT",
            (_POSITION_MODE, _HOLD_MODE),
            "set it to 5 (Hold): peers expect a silent aircraft to stop where it is",
        )
