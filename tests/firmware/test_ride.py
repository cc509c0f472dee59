"""The agent's steering is gentle, and leaves the aircraft where peers expect it."""

import math

import numpy as np
import pytest
from pymavlink.quaternion import QuaternionBase

from autopilot.wire import mavlink
from benchmarks.tracking import errors
from radio.messages import Order
from tests.firmware.aircraft import COPTER, OWN_ID, PLANE, PX4, on
from uav_agent.events import TICK_S
from uav_agent.field.schema import WindSettings

DEFAULT_PITCH_GAINS = dict.fromkeys(
    f"PTCH{name}"
    for name in ("2SRV_TCONST", "2SRV_RMAX_UP", "2SRV_RMAX_DN", "_RATE_P", "_RATE_I", "_RATE_D", "_RATE_FF")
)
OTHER_TUNINGS = {
    "untuned": DEFAULT_PITCH_GAINS,
    "quick": {"TECS_TIME_CONST": 4, "TECS_HDEM_TCONST": 1},
    "slow": {"TECS_TIME_CONST": 8, "TECS_HDEM_TCONST": 5},
}


def settle_on_a_long_leg(rig):
    rig.get_airborne()
    rig.order(Order.ROUTE, rig.at(2 * rig.aircraft.leg_m, 0))
    rig.until(lambda: rig.place.east_m > -rig.aircraft.leg_m / 4, 120, "it to set off")


def record(record_property, **figures):
    for name, value in figures.items():
        record_property(name, round(float(value), 2))


@pytest.mark.parametrize(
    ("cruise_mps", "gains"),
    [(15, {}), (18, {}), (22, {}), *((18, gains) for gains in OTHER_TUNINGS.values())],
    ids=["15", "18", "22", *OTHER_TUNINGS],
)
def test_a_wing_does_not_porpoise_in_calm_air(switch_on, record_property, cruise_mps, gains):
    rig = switch_on(PLANE.cruising_at(cruise_mps), parameters=gains)
    settle_on_a_long_leg(rig)
    began_s = rig.now_s
    rig.wait(40)
    flown = rig.truth.since(began_s)
    least_g, most_g, throttle_pct = flown.load_g.min(), flown.load_g.max(), np.ptp(flown.throttle_pct)
    record(record_property, least_g=least_g, most_g=most_g, throttle_range_pct=throttle_pct)
    assert flown.steered.all()
    assert 0.8 <= least_g <= most_g <= 1.2
    assert throttle_pct <= 15


@pytest.mark.parametrize(
    ("wind", "gains", "limits"),
    [
        (WindSettings(), {}, (3, 0.5, 2)),
        (WindSettings(), DEFAULT_PITCH_GAINS, (3, 0.5, 2)),
        (WindSettings(6, 240, 1.5), {}, (5, 1, 3)),
    ],
    ids=["calm", "untuned", "gusty"],
)
def test_a_wing_tracks_a_winding_route(switch_on, record_property, wind, gains, limits):
    rig = switch_on(PLANE, parameters=gains)
    rig.fleet.air[OWN_ID].set(wind)
    rig.get_airborne()
    route = [rig.at(*corner) for corner in ((-100, 0), (200, 600), (700, -100), (0, -600))]
    rig.order(Order.ROUTE, *route)
    rig.arrive(route[-1], 300)
    rig.kill_daemon()
    (log,) = rig.folder.glob("work/*.mcap")
    across_m, along_s, height_m = np.percentile(np.abs(list(errors(log))), 95, axis=0)
    record(record_property, across_m=across_m, along_s=along_s, height_m=height_m)
    assert np.all(np.array([across_m, along_s, height_m]) <= limits)


@pytest.mark.parametrize("updraft_mps", [-4, 4])
def test_a_wing_keeps_its_height_when_the_daemon_dies(switch_on, record_property, updraft_mps):
    """It dies in a draught, when a command that corrects for the error is furthest from the planned height."""
    rig = switch_on(PLANE)
    settle_on_a_long_leg(rig)
    rig.set_updraft(updraft_mps)
    rig.wait(3)
    rig.kill_daemon()
    rig.set_updraft(0)
    rig.wait(50)
    began_s = rig.now_s
    rig.wait(20)
    off_m = np.abs(rig.truth.since(began_s).up_m - PLANE.up_m).max()
    record(record_property, off_m=off_m)
    assert off_m <= 2


@on(COPTER, PX4)
def test_a_multirotor_stops_and_keeps_its_height_when_the_daemon_dies(switch_on, aircraft):
    rig = switch_on(aircraft)
    settle_on_a_long_leg(rig)
    died_s, died_at = rig.now_s, rig.place
    rig.kill_daemon()
    rig.wait(25)
    flown = rig.truth.since(died_s)
    assert flown.speed_mps[0] > 6
    assert flown.speed_mps[-1] < 0.5
    assert rig.place.ground_distance_m(died_at) < 45
    assert np.abs(flown.up_m - aircraft.up_m).max() <= 2


def test_px4_is_not_asked_to_rock_by_jumps_of_its_target(switch_on, record_property):
    rig = switch_on(PX4)
    settle_on_a_long_leg(rig)
    rig.station.command(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, mavlink.MAVLINK_MSG_ID_ATTITUDE_TARGET, 1e6 / 30)
    rig.wait(1)
    leans_deg = {}
    for _ in range(300):
        rig.wait(0.04)
        asked = rig.station.newest["ATTITUDE_TARGET"]
        roll_rad, pitch_rad, _ = QuaternionBase(list(asked.q)).euler
        leans_deg[asked.time_boot_ms / 1e3] = math.degrees(math.hypot(roll_rad, pitch_rad))
    t_s, lean_deg = np.array(list(leans_deg.items())).T
    at_the_agents_rate = np.mean((lean_deg - lean_deg.mean()) * np.exp(2j * np.pi * t_s / TICK_S))
    swing_deg = 4 * abs(at_the_agents_rate)  # from peak to peak
    record_property("swing_deg", swing_deg)
    assert swing_deg < 3
