"""The aircraft that the suite flies, the firmware that the user has named for them, and their field."""

import os
from dataclasses import dataclass, replace
from pathlib import Path

import pytest

from sim.processes import FirmwareBinary

OWN_ID = 2  # so that it is the one to give way
PEER_ID = 1
FLOOR_M = 30
_STOCK_PARAMETERS = {
    "plane": "Tools/autotest/models/plane.parm",
    "quadplane": "Tools/autotest/default_params/quadplane.parm",
    "copter": "Tools/autotest/default_params/copter.parm",
}


@dataclass(frozen=True)
class Aircraft:
    """It starts `leg_m` west of the origin, and its goal is half as far to the east. The peer flies the other way."""

    name: str
    binary_variable: str
    parameters_variable: str
    airspeed_mps: tuple[float, float, float]
    leg_m: float
    up_m: float
    land_mode: int  # returns home and lands there, if the aircraft can

    @property
    def hovers(self):
        return self.airspeed_mps[0] == 0

    @property
    def arrival_radius_m(self):
        return 15 if self.hovers else 100

    @property
    def fence_m(self):
        return 2.5 * self.leg_m

    @property
    def binary(self):
        if not (binary := os.environ.get(self.binary_variable)):
            pytest.skip(f"set {self.binary_variable} to a SITL binary")
        return Path(binary)

    @property
    def parameter_file(self):
        """The user's, or else the stock one, if the binary still lies in the tree in which it was built."""
        if named := os.environ.get(self.parameters_variable):
            return Path(named)
        stock = _STOCK_PARAMETERS.get(self.name)
        found = (folder / stock for folder in self.binary.resolve().parents if stock)
        return next((path for path in found if path.is_file()), None)

    def cruising_at(self, cruise_mps):
        return replace(self, airspeed_mps=(self.airspeed_mps[0], cruise_mps, self.airspeed_mps[2]))

    def firmware(self, parameters):
        """`parameters` override the user's file. One that is None goes back to the firmware's default."""
        loaded = FirmwareBinary.load(self.binary, self.parameter_file, self.name)
        merged = {**loaded.parameters, **parameters}
        return replace(loaded, parameters={name: value for name, value in merged.items() if value is not None})

    def field_text(self, with_peer):
        """The peer is of the same kind, unless `with_peer` is another Aircraft."""
        side = self.fence_m
        text = f"""
            [field]
            origin = {{ lat = 50.0, lon = 14.0, alt_m = 400.0 }}
            floor_m = {FLOOR_M}
            ceiling_m = 150
            fence = [[-{side}, -{side}], [{side}, -{side}], [{side}, {side}], [-{side}, {side}]]
            [planner]
            budget_s = 1.0
            fixed_altitude = true
            arrival_radius_m = {self.arrival_radius_m}
            [exercise]
            duration_s = 600
        """
        text += self._uav_text(OWN_ID, "sitl", -self.leg_m, self.leg_m / 2, 90)
        peer = with_peer if isinstance(with_peer, Aircraft) else self
        return text + (peer._uav_text(PEER_ID, "virtual", 1.25 * peer.leg_m, -1.75 * peer.leg_m, 270) * bool(with_peer))

    def _uav_text(self, uav_id, role, from_east_m, to_east_m, heading_deg):
        least, cruise, most = self.airspeed_mps
        return f"""
            [[uav]]
            id = {uav_id}
            role = "{role}"
            airframe = "{"multirotor" if self.hovers else "fixed-wing"}"
            airspeed_mps = {{ min = {least}, cruise = {cruise}, max = {most} }}
            max_bank_deg = {30 if self.hovers else 45}
            max_climb_mps = 2.5
            zone = {{ radius_m = {15 if self.hovers else 50}, half_height_m = 10 }}
            start = {{ east_m = {from_east_m}, north_m = 0, up_m = {self.up_m}, heading_deg = {heading_deg} }}
            goal = {{ east_m = {to_east_m}, north_m = 0, up_m = {self.up_m} }}
        """


PLANE = Aircraft("plane", "CLADPP_ARDUPLANE", "CLADPP_PLANE_PARAMS", (12, 18, 28), 800, 80, land_mode=11)
QUADPLANE = Aircraft("quadplane", "CLADPP_ARDUPLANE", "CLADPP_QUADPLANE_PARAMS", (19, 24, 30), 800, 60, land_mode=21)
COPTER = Aircraft("copter", "CLADPP_ARDUCOPTER", "CLADPP_COPTER_PARAMS", (0, 8, 12), 160, 45, land_mode=6)
PX4 = Aircraft("px4", "CLADPP_PX4", "CLADPP_PX4_PARAMS", (0, 8, 12), 160, 45, land_mode=4 << 16 | 5 << 24)


def on(*aircraft):
    """Runs a test once for each."""
    return pytest.mark.parametrize("aircraft", aircraft, ids=lambda one: one.name)
