"""The settings of PX4."""

from collections.abc import Iterator
from typing import ClassVar

from autopilot.finding import Finding
from autopilot.parameters import Aliases
from autopilot.settings.multirotor import MultirotorSettings
from planner.airspace import Airspace

_POSITION_MODE, _HOLD_MODE = 0, 5


class Px4Settings(MultirotorSettings):
    raw_integers = True
    limit_names = ("MPC_XY_VEL_MAX", "MPC_TILTMAX_AIR", "MPC_Z_VEL_MAX_UP", "MPC_Z_VEL_MAX_DN")
    wanted: ClassVar[dict[str, Aliases]] = {name: {} for name in (*limit_names, "MAV_FWDEXTSP", "COM_OBL_RC_ACT")}

    def findings(self, airspace: Airspace | None) -> Iterator[Finding]:
        yield from super().findings(airspace)
        yield from self._setting("setpoints", "MAV_FWDEXTSP", (1,), "set it to 1, or PX4 drops our setpoints")
        yield from self._setting(
            "loss of setpoints",
            "COM_OBL_RC_ACT",
            (_POSITION_MODE, _HOLD_MODE),
            "set it to 5 (Hold): peers expect a silent aircraft to stop where it is",
        )
