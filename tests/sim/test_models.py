"""The simulated aircraft and air are as harsh as they claim to be."""

import math
from random import Random

import numpy as np
import pytest

from autopilot.state import RotorSetpoint, WingSetpoint
from planner import Position, Wind
from sim.aircraft import make_aircraft
from sim.weather import Air
from tests.fields import rotor, wing
from uav_agent.field import schema

SITL_PLANE = wing(1, (0, 0), (0, 1), airspeed_mps=schema.Airspeeds(12, 18, 28), max_bank_deg=45, max_climb_mps=5)


@pytest.mark.parametrize(
    ("command", "reading", "first", "last", "arduplane_s", "within_s"),
    [
        ("command_bank", "bank_rad", 0.0, math.radians(30), (0.3, 0.5, 0.6), 0.1),
        ("command_airspeed", "airspeed_mps", 18, 23, (0.9, 4.4, 7.8), 1.3),
        ("command_height", "up_m", 100, 120, (2.1, 5.7, 9.2), 0.7),
    ],
)
def test_step_responses_match_arduplane(command, reading, first, last, arduplane_s, within_s):
    aircraft, shares = make_aircraft(SITL_PLANE, Wind()), []
    for _ in range(750):
        getattr(aircraft, command)(last)
        aircraft.step(0.02, Wind(), 0.0)
        shares.append((getattr(aircraft, reading) - first) / (last - first))
    reached_s = [0.02 * (1 + np.argmax(np.array(shares) >= share)) for share in (0.1, 0.63, 0.9)]
    assert reached_s == pytest.approx(arduplane_s, abs=within_s)


def test_a_wing_left_alone_circles_its_fallback_point():
    aircraft, centre = make_aircraft(SITL_PLANE, Wind()), Position(100, 300, 100)
    aircraft.steer(WingSetpoint(0.0, 18.0, 100.0, centre, -70.0))
    for _ in range(400):
        aircraft.step(0.2, Wind(), 0.0)
    assert aircraft.position.ground_distance_m(centre) == pytest.approx(70, abs=5)
    assert aircraft.bank_rad < 0


def test_a_multirotor_is_blown_away_by_more_wind_than_its_airspeed():
    def drift_m(wind_mps):
        aircraft = make_aircraft(rotor(1, (0, 0), (0, 1)), Wind())
        for _ in range(150):
            aircraft.steer(RotorSetpoint(Position(0, 0, 100), (0, 0, 0), (0, 0, 0)))
            aircraft.step(0.2, Wind(wind_mps, 0), 0.0)
        return abs(aircraft.east_m)

    assert drift_m(10) < 1 < 50 < drift_m(18)


def test_gusts_have_the_stated_deviation():
    air = Air(schema.WindSettings(6, 270, 1.5), Random(1))
    east_mps = [air.step(step / 5, 0.2)[0].east_mps for step in range(40_000)]
    assert (np.mean(east_mps), np.std(east_mps)) == pytest.approx((6, 1.5), abs=0.12)
