"""Starting figures for common airframes. They are cautious guesses, to be replaced with the aircraft's own."""

import math
from typing import NamedTuple

from planner import Airframe, Zone
from uav_agent.field.schema import Airspeeds


class Preset(NamedTuple):
    description: str
    airframe: str
    airspeed_mps: Airspeeds
    max_bank_deg: float
    max_climb_mps: float
    zone: Zone

    @property
    def limits(self) -> Airframe:
        return self.airspeed_mps.limits(self.airframe, self.max_bank_deg, self.max_climb_mps)

    @property
    def turn_radius_m(self) -> float:
        limits = self.limits
        return 0.0 if limits.hovers else math.ceil(limits.cruise_airspeed_mps**2 / limits.planned_accel_mps2)


PRESETS = {
    "foam-wing": Preset("a foam trainer or flying wing", "fixed-wing", Airspeeds(12, 15, 22), 35, 2, Zone(50, 10)),
    "survey-wing": Preset("a mapping aircraft of 2 m span", "fixed-wing", Airspeeds(14, 18, 26), 35, 2.5, Zone(60, 10)),
    "quadplane": Preset("a VTOL, once it flies on its wing", "fixed-wing", Airspeeds(18, 22, 28), 35, 2, Zone(70, 10)),
    "quadcopter": Preset("a multirotor of 1 to 3 kg", "multirotor", Airspeeds(0, 8, 12), 25, 2.5, Zone(15, 7)),
    "heavy-multirotor": Preset("a multirotor with a payload", "multirotor", Airspeeds(0, 6, 9), 20, 1.5, Zone(20, 10)),
}
