"""Trust in the aircraft's own state follows the estimator, the link and the clock."""

import pytest

from autopilot.state import Control, TrafficReport
from autopilot.wire import mavlink
from planner import Position
from sim.mavlink.reports import send_traffic
from tests.autopilot.bench import ORIGIN, ROTOR, WING

EACH = pytest.mark.parametrize(("uav", "model"), [(WING, None), (ROTOR, None), (ROTOR, "px4")])


def error_is_covered(b, seconds):
    for _ in range(round(seconds * 2)):
        state = b.run(0.5).state
        if state.position.ground_distance_m(b.autopilot.position) > 8 + (state.doubt.radius_m if state.doubt else 0):
            return False
    return True


@EACH
def test_a_healthy_flight_has_no_doubt(bench, uav, model):
    b = bench(uav, model=model).flying()
    assert {(state.doubt, state.lag_s, state.clock_step_s) for state in (b.run(1).state for _ in range(40))} == {
        (None, 0, 0)
    }


@EACH
@pytest.mark.parametrize("glitch_m", [50, 150])
def test_the_doubt_covers_a_gps_glitch_and_ends_with_it(bench, uav, model, glitch_m):
    b = bench(uav, model=model).flying()
    estimator = b.autopilot.estimator
    estimator.gps_error_east_m = glitch_m
    assert b.run(1).state.doubt.radius_m >= glitch_m - 15
    estimator.error_east_m = glitch_m  # the estimator gives in, and then has no complaint
    assert error_is_covered(b, 30)
    estimator.gps_error_east_m = estimator.error_east_m = 0
    assert b.run(12).state.doubt is None


def test_the_doubt_covers_an_estimate_that_slides_after_a_glitch(bench):
    b = bench(ROTOR).flying()
    for slid_m in range(0, 80, 2):
        b.autopilot.estimator.gps_error_east_m = b.autopilot.estimator.error_east_m = slid_m
        b.run(0.25)
    assert b.state.doubt.radius_m >= 70


def test_the_doubt_grows_without_gps(bench):
    b = bench(ROTOR, model="px4").flying()
    b.autopilot.gps_fix = False
    assert b.run(5).state.doubt.radius_m < 106 < b.run(25).state.doubt.radius_m


def test_a_copter_that_lands_without_gps_tells_its_true_height(bench):
    b = bench(ROTOR).flying()
    b.autopilot.gps_fix, b.autopilot.estimator.loses_position = False, True
    b.run(1).autopilot.aircraft.up_m -= 60
    assert b.run(0.3).state.position.up_m == pytest.approx(b.autopilot.position.up_m, abs=3)


def test_a_link_that_buffers_is_not_taken_for_a_slow_clock(bench, caplog):
    b = bench().flying().run(4)
    b.line.share_carried, lags_s = 0.7, []
    for _ in range(60):
        state = b.run(0.5).state
        assert b.bridge.now_s() == pytest.approx(b.true_s, abs=0.06)
        lags_s.append(state and state.lag_s)
    assert any(lags_s)
    assert lags_s[-1] is None  # so old a state is not used at all
    b.line.share_carried = 1.0
    assert b.run(8).state.control is Control.GUIDED
    assert b.state.lag_s == 0
    assert "--speedup" not in caplog.text


@pytest.mark.parametrize("speedup", [0.5, 5])
def test_a_simulator_that_was_not_declared_is_named_and_not_flown(bench, caplog, speedup):
    b = bench(speedup=speedup, declared=False).flying().run(6 * speedup)
    assert b.state is None
    assert caplog.text.count(f"for a simulator, give --speedup {speedup}") == 1


@pytest.mark.parametrize("step_s", [6, 700, -18])
def test_a_step_of_gps_time_is_told_for_a_while(bench, step_s):
    b = bench().flying()
    b.autopilot.utc_at_boot_s += step_s
    assert b.run(1).state.clock_step_s == step_s
    assert (b.bridge.clock.steps, b.state.control) == (1, Control.GUIDED)
    assert b.run(31).state.clock_step_s == 0


@pytest.mark.parametrize("error_s", [0, 4, -2])
def test_px4s_clock_gives_way_to_its_receivers(bench, error_s):
    b = bench(ROTOR, model="px4")
    b.autopilot.estimator.receiver_utc_at_boot_s = b.autopilot.utc_at_boot_s - 0.1
    b.autopilot.utc_at_boot_s += error_s
    assert b.run(8).bridge.now_s() == pytest.approx(b.true_s, abs=0.15)


def test_an_adsb_record_that_is_sent_again_is_as_old_as_it_is(bench):
    b = bench().flying()
    for _ in range(5):
        send_traffic(b.autopilot.mav, ORIGIN, TrafficReport(1, Position(0, 900, 250), 60, 0, 0))
        b.run(1)
    assert [report.position.east_m for report in b.traffic] == pytest.approx([0, 60, 120, 180, 240], abs=4)


def test_px4s_traffic_climbs_although_the_flag_is_dropped(bench):
    b = bench(ROTOR, model="px4").flying()
    flags = mavlink.ADSB_FLAGS_VALID_COORDS | mavlink.ADSB_FLAGS_VALID_ALTITUDE | mavlink.ADSB_FLAGS_VALID_VELOCITY
    b.autopilot.mav.adsb_vehicle_send(1, -353_600_000, 1_491_600_000, 0, 900_000, 0, 3000, -400, b"", 0, 0, flags, 0)
    assert b.run(0.2).traffic[0].up_mps == -4
