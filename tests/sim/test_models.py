"""The simulated aircraft, air and channel are as harsh as they claim to be."""

import itertools
import math
from random import Random

import numpy as np
import pytest

from autopilot.state import RotorSetpoint, WingSetpoint
from planner import Position, Wind
from sim.aircraft import make_aircraft
from sim.channel import Channel
from sim.weather import Air
from tests.fields import rotor, wing
from uav_agent.field import schema
from uav_agent.field.schema import RadioSettings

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


@pytest.mark.parametrize(("burst_s", "run_s"), [(0.0, 0.05 / 0.6), (2.0, 2.0)])
def test_losses_have_the_stated_share_and_length_for_each_listener(burst_s, run_s):
    channel = Channel(RadioSettings(loss=0.4, burst_s=burst_s), Random(1))
    heard = [{listener for _, listener in channel.send(step / 20, 1, b"x", [1, 2, 3])} for step in range(60_000)]
    runs = [len(list(run)) for lost, run in itertools.groupby(2 not in some for some in heard) if lost]
    assert sum(runs) / len(heard) == pytest.approx(0.4, abs=0.04)
    assert np.mean(runs) / 20 == pytest.approx(run_s, rel=0.15)
    assert heard.count(set()) / len(heard) == pytest.approx(0.4**2, abs=0.03)


def test_frames_wait_for_the_air_and_are_lost_when_there_is_none():
    channel = Channel(RadioSettings(capacity_bytes_per_s=830, latency_s=0.05), Random(1))
    arrivals_s = [at_s for _ in range(50) for at_s, _ in channel.send(0.0, 1, bytes(65), [2])]
    assert arrivals_s[:3] == pytest.approx([0.15, 0.25, 0.35])
    assert len(arrivals_s) < 25
    assert channel.send(100.0, 1, bytes(66), [2]) == []


def test_jitter_reorders_and_frames_can_come_twice():
    channel = Channel(RadioSettings(jitter_s=0.5, repeat=0.2), Random(1))
    arrivals = [channel.send(step / 10, 1, b"x", [2]) for step in range(1000)]
    assert sum(later[0] < earlier[0] for earlier, later in itertools.pairwise(arrivals)) > 200
    assert sum(map(len, arrivals)) == pytest.approx(1200, abs=40)


@pytest.mark.parametrize(
    ("event", "cut"),
    [
        (schema.RadioOffEvent(5, 1, 10), {(1, 2), (1, 3), (2, 1), (3, 1)}),
        (schema.OneWayEvent(5, 1, (3,), 10), {(3, 1)}),
        (schema.PartitionEvent(5, 1, 10, (2,)), {(1, 3), (2, 3), (3, 1), (3, 2)}),
    ],
)
def test_radio_faults_cut_their_links_while_they_last(event, cut):
    channel, links = Channel(RadioSettings(), Random(1)), set(itertools.permutations((1, 2, 3), 2))
    channel.apply(event)
    for t_s, expected in ((4, links), (6, links - cut), (16, links)):
        assert {(a, b) for a in (1, 2, 3) for _, b in channel.send(t_s, a, b"x", [1, 2, 3])} == expected
