"""The settings of any multirotor."""

import math
from collections.abc import Iterator
from typing import ClassVar

from autopilot.finding import Finding
from autopilot.settings.base import Settings
from planner.airspace import Airspace


class MultirotorSettings(Settings):
    limit_names: ClassVar[tuple[str, str, str, str]]  # the parameters for speed, lean, climb and sink

    def findings(self, airspace: Airspace | None) -> Iterator[Finding]:
        speed, lean, climb, sink = self.limit_names
        needs = self.airframe
        yield self._at_least("greatest speed", speed, needs.max_airspeed_mps, "airspeed_mps.max")
        yield self._at_least("lean", lean, math.degrees(needs.max_bank_rad), "max_bank_deg")
        yield self._at_least("climb", climb, needs.max_climb_mps, "max_climb_mps")
        yield self._at_least("sink", sink, needs.max_climb_mps, "max_climb_mps")
