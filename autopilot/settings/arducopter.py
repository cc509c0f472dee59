"""The settings of ArduCopter."""

from collections.abc import Iterator
from typing import ClassVar

from autopilot.finding import Finding
from autopilot.parameters import Aliases
from autopilot.settings.multirotor import MultirotorSettings
from planner.airspace import Airspace


class ArduCopterSettings(MultirotorSettings):
    limit_names = ("WP_SPD", "ATC_ANGLE_MAX", "WP_SPD_UP", "WP_SPD_DN")
    wanted: ClassVar[dict[str, Aliases]] = {
        "WP_SPD": {"WPNAV_SPEED": 0.01},
        "ATC_ANGLE_MAX": {"ANGLE_MAX": 0.01},
        "WP_SPD_UP": {"WPNAV_SPEED_UP": 0.01},
        "WP_SPD_DN": {"WPNAV_SPEED_DN": 0.01},
        "WP_ACC": {"WPNAV_ACCEL": 0.01},
        "GUID_TIMEOUT": {},
    }

    def findings(self, airspace: Airspace | None) -> Iterator[Finding]:
        yield from super().findings(airspace)
        yield self._at_least("acceleration", "WP_ACC", self.airframe.planned_accel_mps2, "max_bank_deg")
        yield from self._setting(
            "setpoint time-out", "GUID_TIMEOUT", (3,), "set it to 3: peers expect a silent aircraft to stop after 3 s"
        )
