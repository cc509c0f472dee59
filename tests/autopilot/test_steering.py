import math

import msgspec
import pytest

from autopilot.bridge import Severity
from autopilot.state import Control, RotorSetpoint, TrafficReport, WingSetpoint
from autopilot.wire import mavlink
from planner.geometry import Position, Wind
from sim.mavlink.plane import RTL
from sim.mavlink.reports import send_traffic
from sim.mavlink.server import STEP_S
from tests.autopilot.bench import ORIGIN, ROTOR

HOLD = Position(400, 100, 100)
LEVEL = WingSetpoint(0.0, 18.0, 100.0, HOLD, 90.0)


def changed(setpoint, **values):
    return msgspec.structs.replace(setpoint, **values)


@pytest.mark.parametrize("link", ["udp", "tcp", "pty"])
def test_state_is_in_the_fields_frame_and_on_gps_time(bench, link):
    b = bench(link=link).flying().run(2, LEVEL)
    assert b.bridge.identity == "ArduPlane 4.7.0, system 7"
    assert b.bridge.now_s() == pytest.approx(b.true_s, abs=0.06)
    assert b.state.control is Control.GUIDED
    assert b.state.position.ground_distance_m(b.autopilot.position) < 5
    assert b.state.position.up_m == pytest.approx(b.autopilot.position.up_m, abs=2.5)


def test_a_wing_flies_the_bank_true_airspeed_and_height_that_it_is_given(bench):
    wind = Wind(3, -4)
    b = bench(wind=wind).flying().run(70, changed(LEVEL, bank_rad=-0.3, airspeed_mps=21.0, up_m=125.0))
    wing = b.autopilot.aircraft
    assert wing.bank_rad == pytest.approx(-0.3, abs=0.06)
    assert wing.airspeed_mps == pytest.approx(21, abs=0.5)  # passed on as it is, it would be 5% faster
    assert wing.up_m == pytest.approx(125, abs=3)
    assert math.hypot(b.state.wind.east_mps - 3, b.state.wind.north_mps + 4) < 1.5


@pytest.mark.parametrize(("asked_mps", "sent_mps"), [(5, 12), (50, 28)])
def test_an_airspeed_is_clamped_because_arduplane_would_refuse_it(bench, asked_mps, sent_mps):
    b = bench().flying().run(1, changed(LEVEL, airspeed_mps=asked_mps))
    assert b.autopilot.targets.airspeed_mps == pytest.approx(sent_mps, abs=0.02)


@pytest.mark.parametrize("radius_m", [90, -90])
def test_a_wing_left_alone_circles_the_fallback_point(bench, radius_m):
    b = bench().flying().run(3, changed(LEVEL, fallback_radius_m=radius_m)).run(70)
    for _ in range(8):
        assert 70 < b.run(4).autopilot.position.ground_distance_m(HOLD) < 93
    assert b.autopilot.aircraft.bank_rad * radius_m > 0


def test_it_never_steers_outside_guided_nor_arms_nor_changes_mode(bench, caplog):
    b = bench().run(4, LEVEL)
    assert b.state.control is Control.GROUNDED
    assert not b.autopilot.received["SET_ATTITUDE_TARGET"]
    b.flying().run(3, LEVEL)
    b.autopilot.set_mode(RTL)
    b.bridge.steer(changed(LEVEL, fallback=Position(0, 0, 100)))  # on its way as the mode changes
    sent = b.run(0.1).autopilot.received["SET_ATTITUDE_TARGET"]
    b.run(5, LEVEL)
    assert (b.autopilot.mode, b.state.control) == (RTL, Control.AUTOMATIC)
    assert b.autopilot.received["SET_ATTITUDE_TARGET"] == sent > 0
    for forbidden in (mavlink.MAV_CMD_DO_SET_MODE, mavlink.MAV_CMD_COMPONENT_ARM_DISARM, "SET_MODE", "PARAM_SET"):
        assert not b.autopilot.received[forbidden]
    assert "refuses" not in caplog.text


def test_the_fallback_point_is_sent_at_once_when_guided_is_selected_again(bench):
    b = bench().flying().run(0.2, LEVEL)
    b.autopilot.set_mode(RTL)
    b.run(0.1).autopilot.set_mode(b.autopilot.guided_mode)
    b.run(0.1).run(0.1, LEVEL)
    assert b.autopilot.targets.centre.ground_distance_m(HOLD) < 0.1


def test_a_command_that_keeps_being_refused_is_reported_to_the_pilot(bench, caplog):
    b = bench().flying()
    b.autopilot.parameters["AIRSPEED_MAX"] = 15
    b.run(2, changed(LEVEL, airspeed_mps=25))
    assert caplog.text.count("the autopilot refuses the airspeed (failed)") == 1
    assert "autopilot refuses the airspeed (failed)" in b.autopilot.texts


@pytest.mark.parametrize("model", ["arducopter", "px4"])
def test_a_multirotor_follows_setpoints_whatever_its_local_origin(bench, model):
    b = bench(ROTOR, model=model).flying()
    began_s = b.true_s

    def along():
        t_s = b.true_s - began_s
        return RotorSetpoint(Position(100 + 3 * t_s, -200 - 2 * t_s, 100 + 0.5 * t_s), (3, -2, 0.5), (0, 0, 0))

    b.run(20, along)
    assert b.autopilot.position.ground_distance_m(along().position) < 4
    assert b.autopilot.position.up_m == pytest.approx(110, abs=2.5)


def test_px4_is_fed_before_offboard_and_takes_over_when_the_agent_dies(bench):
    b = bench(ROTOR, model="px4")
    b.autopilot.launch()
    assert not b.autopilot.guided
    b.run(3).autopilot.set_mode(b.autopilot.guided_mode)
    assert b.run(5).state.control is Control.GUIDED
    assert b.autopilot.position.ground_distance_m(ROTOR.start.position) < 5
    b.line.cut = True
    assert not b.run(1.5).autopilot.guided


def test_statustext_is_chunked_paced_and_not_repeated(bench):
    b = bench().flying()
    long = "x" * 49 + "é" + "y" * 50
    for text, severity in [("later", Severity.INFO), (long, Severity.CRITICAL), ("later", Severity.INFO)]:
        b.bridge.say(text, severity)
    assert list(b.run(0.3).autopilot.texts) == [long.replace("é", "?")]
    b.run(1).bridge.say("later")
    assert list(b.run(1).autopilot.texts)[1:] == ["later"]


@pytest.mark.parametrize("height_known", [True, False])
def test_adsb_becomes_a_traffic_report(bench, height_known):
    b = bench().flying()
    send_traffic(b.autopilot.mav, ORIGIN, TrafficReport(0xABCDEF, Position(-3000, 900, 250), -40, 30, -2, height_known))
    (report,) = b.run(0.2).traffic
    assert (report.address, report.height_known) == (0xABCDEF, height_known)
    assert msgspec.structs.astuple(report.position) == pytest.approx((-3000, 900, 250), abs=0.1)
    assert (report.east_mps, report.north_mps, report.up_mps) == pytest.approx((-40, 30, -2 * height_known), abs=0.02)


def test_a_setpoint_that_is_not_a_number_never_reaches_the_autopilot(bench):
    b = bench().flying()
    with pytest.raises(ValueError, match="not a setpoint"):
        b.bridge.steer(changed(LEVEL, fallback=Position(0, math.nan, 100)))
    assert not b.run(0.2).autopilot.received["SET_ATTITUDE_TARGET"]


def run_as_the_daemon(b, seconds):
    """Polls at each tick, and between ticks only when the bridge asks. Returns the polls between ticks."""
    extra_polls = 0
    for step in range(round(seconds / STEP_S)):
        listening = b.bridge.listening()
        b.server.step()
        if step % 4 == 0 or (listening and b.bridge.read_ahead()):
            b.traffic += b.bridge.poll()
            extra_polls += step % 4 != 0
        if step % 4 == 0:
            b.bridge.steer(WingSetpoint(0.2, 18.0, 100.0, Position(0, 0, 100), 80.0))
    return extra_polls


def test_in_steady_flight_most_reports_wait_for_the_next_tick_and_the_clock_stays_right(bench):
    b = bench().flying()
    run_as_the_daemon(b, 10)
    assert run_as_the_daemon(b, 20) < 0.25 * 20 * 15
    assert b.state.control is Control.GUIDED
    assert b.bridge.now_s() == pytest.approx(b.true_s, abs=0.005)
    b.autopilot.pilot(0.0)
    run_as_the_daemon(b, 0.4)
    assert b.state.control is Control.PILOT
    assert run_as_the_daemon(b, 1) == 15
