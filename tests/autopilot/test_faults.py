from itertools import pairwise

import msgspec
import pytest

from autopilot.state import Control, WingSetpoint
from planner.geometry import Position
from sim.mavlink import make_autopilot
from tests.autopilot.bench import ORIGIN, UTC_S, WING
from uav_agent.field.schema import StartPose

LEVEL = WingSetpoint(0.0, 18.0, 100.0, Position(400, 100, 100), 90.0)


def neighbour(system):
    uav = msgspec.structs.replace(WING, id=system, start=StartPose(-900, 900, 150, 0))
    other = make_autopilot(uav, ORIGIN, UTC_S)
    other.launch()
    return other


def tracks_its_own_aircraft(b, seconds):
    states = [(b.run(0.2, LEVEL).state, b.autopilot.position) for _ in range(round(seconds * 5))]
    return all(state and state.position.ground_distance_m(true) < 8 for state, true in states)


def test_noise_on_the_serial_line(bench, caplog):
    b = bench(link="pty").flying()
    b.line.noise = 0.004  # about one frame in six
    assert tracks_its_own_aircraft(b, 20)
    assert b.autopilot.boot_s - b.autopilot.steered_s < 1
    assert 1 <= caplog.text.count("noise on the autopilot link") <= 2
    assert "link lost" not in caplog.text


@pytest.mark.parametrize("speedup", [1, 5])
def test_link_lost_and_back(bench, caplog, speedup):
    b = bench(speedup=speedup).flying().run(12, LEVEL)
    assert b.bridge.clock_rate == pytest.approx(speedup)
    b.line.cut = True
    assert b.run(1.3 if speedup == 1 else 4).state is None
    b.run(8)
    assert "autopilot link lost" in caplog.text
    assert not b.bridge.connected
    assert b.bridge.now_s() == pytest.approx(b.true_s, abs=0.02 if speedup == 1 else 2.5)
    b.line.cut = False
    assert tracks_its_own_aircraft(b.run(1.2), 3)
    assert "autopilot link is back" in caplog.text
    assert b.bridge.now_s() == pytest.approx(b.true_s, abs=0.02)
    assert b.autopilot.boot_s - b.autopilot.steered_s < 0.3


def test_gps_fix_lost_and_back(bench, caplog):
    b = bench().flying()
    b.autopilot.gps_fix = False
    assert tracks_its_own_aircraft(b, 3)
    assert not b.state.gps_fix
    assert "GPS fix lost" in caplog.text
    b.autopilot.gps_fix = True
    assert b.run(1).state.gps_fix
    assert "GPS fix is back" in caplog.text


def test_the_rubbish_before_the_first_fix_is_never_a_state(bench):
    b = bench()
    b.autopilot.restart()
    for _ in range(19):
        assert b.run(0.5).bridge.now_s() is None
    assert b.run(2).state.position.ground_distance_m(WING.start.position) < 5


def test_an_autopilot_that_restarts_is_followed(bench, caplog):
    b = bench().flying()
    b.autopilot.restart()
    for _ in range(9):
        assert b.run(1).state is None
        assert b.bridge.now_s() == pytest.approx(b.true_s, abs=0.06)
    assert caplog.text.count("the autopilot has restarted") == 1
    assert tracks_its_own_aircraft(b.run(3), 2)
    assert b.state.control is Control.PILOT


def test_a_restarted_autopilot_may_tell_the_time_before_its_position(bench):
    b = bench().flying()
    b.autopilot.restart()
    b.autopilot.mav.system_time_send(round(b.true_s * 1e6), 0)
    assert b.run(1).bridge.now_s() == pytest.approx(b.true_s, abs=0.06)


@pytest.mark.parametrize("step_s", [-0.3, -1, -4, -18, 3])
def test_a_step_in_gps_time_never_stops_the_clock_for_long(bench, step_s):
    b = bench().flying()
    told_s = [b.bridge.now_s()]
    b.autopilot.utc_at_boot_s += step_s
    told_s += [b.run(0.5).bridge.now_s() for _ in range(10)]
    assert all(before_s != after_s for before_s, after_s in pairwise(told_s))
    assert told_s[-1] == pytest.approx(b.true_s + step_s, abs=0.06)
    assert tracks_its_own_aircraft(b, 1)


def test_a_second_vehicle_and_a_ground_station_on_the_link(bench, caplog):
    b = bench()
    other = neighbour(3)
    b.server.neighbours.append(other)
    b.flying().run(4)
    b.server.ground_station = True
    assert tracks_its_own_aircraft(b, 10)
    assert not other.received["SET_ATTITUDE_TARGET"] + other.received["COMMAND_INT"]
    assert b.bridge.discovery.position_hz == pytest.approx(10, abs=0.5)
    assert "ignoring another vehicle (system 3)" in caplog.text
    assert "a ground station (system 255) shares the autopilot link" in caplog.text
    assert "positions have slowed" in caplog.text


def test_the_only_vehicle_is_ours_whatever_its_system_id(bench):
    b = bench(msgspec.structs.replace(WING, id=1), bridge_for=WING).flying().run(2)
    assert tracks_its_own_aircraft(b, 1)


@pytest.mark.parametrize(("option", "steered"), [("", False), ("?system=1", True)])
def test_between_two_vehicles_it_does_not_guess(bench, caplog, option, steered):
    b = bench(msgspec.structs.replace(WING, id=1), bridge_for=WING, option=option)
    b.server.neighbours.append(other := neighbour(2))
    b.flying().run(3, LEVEL)
    assert bool(b.autopilot.received["SET_ATTITUDE_TARGET"]) == steered
    assert not other.received["SET_ATTITUDE_TARGET"]
    assert ("carries system 1, 2, but not system 7" in caplog.text) != steered


@pytest.mark.parametrize("younger_s", [0.05, 30])
def test_two_vehicles_with_one_system_id_stop_the_steering(bench, caplog, younger_s):
    b = bench().flying()
    twin = neighbour(WING.id)
    twin.boot_s = b.autopilot.boot_s - younger_s
    b.server.neighbours.append(twin)
    sent = b.run(4).autopilot.received["SET_ATTITUDE_TARGET"]
    assert b.run(3, LEVEL).state is None
    assert b.autopilot.received["SET_ATTITUDE_TARGET"] == sent
    assert "two vehicles on the link have our autopilot's system id" in caplog.text
    b.server.neighbours.clear()
    assert tracks_its_own_aircraft(b.run(7), 1)


def test_a_backlog_is_skipped(bench):
    b = bench().flying()
    for _ in range(60):  # the companion is busy for 3 s
        b.server.step()
    assert b.run(0.05).state.position.ground_distance_m(b.autopilot.position) < 5
    assert b.bridge.now_s() == pytest.approx(b.true_s, abs=0.02)
