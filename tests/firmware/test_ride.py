"""The agent's steering is gentle, and leaves the aircraft where peers expect it."""

import math

import numpy as np
import pytest
from pymavlink.quaternion import QuaternionBase

from autopilot.wire import mavlink
from radio.messages import Order
from tests.firmware.aircraft import COPTER, PLANE, PX4, on
from uav_agent.events import TICK_S

DEFAULT_PITCH_GAINS = dict.fromkeys(
    f"PTCH{name}"
    for name in ("2SRV_TCONST", "2SRV_RMAX_UP", "2SRV_RMAX_DN", "_RATE_P", "_RATE_I", "_RATE_D", "_RATE_FF")
)


def settle_on_a_long_leg(rig):
    rig.get_airborne()
    rig.order(Order.ROUTE, rig.at(2 * rig.aircraft.leg_m, 0))
    rig.until(lambda: rig.place.east_m > -rig.aircraft.leg_m / 4, 120, "it to set off")


@pytest.mark.parametrize(
    ("cruise_mps", "gains"),
    [(15, {}), (18, {}), (22, {}), (18, DEFAULT_PITCH_GAINS)],
    ids=["15", "18", "22", "untuned"],
)
def test_a_wing_does_not_porpoise_in_calm_air(switch_on, cruise_mps, gains):
    rig = switch_on(PLANE.cruising_at(cruise_mps), parameters=gains)
    settle_on_a_long_leg(rig)
    began_s = rig.now_s
    rig.wait(40)
    flown = rig.truth.since(began_s)
    assert flown.steered.all()
    assert 0.8 <= flown.load_g.min() <= flown.load_g.max() <= 1.2
    assert np.ptp(flown.throttle_pct) <= 15


def test_a_wing_keeps_its_height_when_the_daemon_dies(switch_on):
    """It dies in a downdraught, when a command that corrects for the error is furthest from the planned height."""
    rig = switch_on(PLANE)
    settle_on_a_long_leg(rig)
    rig.set_updraft(-4)
    rig.wait(4)
    rig.kill_daemon()
    rig.set_updraft(0)
    rig.wait(50)
    began_s = rig.now_s
    rig.wait(20)
    assert np.abs(rig.truth.since(began_s).up_m - PLANE.up_m).max() <= 2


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
