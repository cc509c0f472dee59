"""The settings of ArduPlane."""

import math
from collections.abc import Iterator
from typing import ClassVar

from autopilot.finding import Finding
from autopilot.parameters import Aliases
from autopilot.settings.base import Settings
from planner.airspace import Airspace


class ArduPlaneSettings(Settings):
    wanted: ClassVar[dict[str, Aliases]] = {
        "AIRSPEED_MIN": {"ARSPD_FBW_MIN": 1},
        "AIRSPEED_MAX": {"ARSPD_FBW_MAX": 1},
        "ROLL_LIMIT_DEG": {"LIM_ROLL_CD": 0.01},
        "TECS_CLMB_MAX": {},
        "TECS_SINK_MAX": {},
        "ARSPD_USE": {},
        "FENCE_ACTION": {},
        "Q_GUIDED_MODE": {},
    }

    def findings(self, airspace: Airspace | None) -> Iterator[Finding]:
        needs = self.airframe
        yield self._at_most("least airspeed", "AIRSPEED_MIN", needs.min_airspeed_mps, "airspeed_mps.min")
        yield self._at_least("greatest airspeed", "AIRSPEED_MAX", needs.max_airspeed_mps, "airspeed_mps.max")
        yield self._at_least("bank", "ROLL_LIMIT_DEG", math.degrees(needs.max_bank_rad), "max_bank_deg")
        yield self._at_least("climb", "TECS_CLMB_MAX", needs.max_climb_mps, "max_climb_mps")
        yield self._at_least("sink", "TECS_SINK_MAX", needs.max_climb_mps, "max_climb_mps")
        yield from self._setting(
            "airspeed sensor", "ARSPD_USE", (1, 2), "fit one and set ARSPD_USE to 1: a timetable needs speed control"
        )
        yield from self._setting("VTOL", "Q_GUIDED_MODE", (0,), "set Q_GUIDED_MODE to 0, so that it stays on the wing")
