"""The agent takes the aircraft only when the pilot means it."""

import math
from itertools import pairwise

import pytest

from autopilot.engagement import TRANSITIONS, Engagement, Trigger
from autopilot.state import Control, NotEngaged, RotorSetpoint, WingSetpoint
from autopilot.wire import encoder, mavlink
from planner import Airspace, Position
from sim.mavlink.plane import RTL
from tests.autopilot.bench import ORIGIN, ROTOR, WING

HOLD = Position(400, 100, 100)
LEVEL = WingSetpoint(0.0, 18.0, 100.0, HOLD, 90.0)
HOVER = RotorSetpoint(ROTOR.start.position, (0, 0, 0), (0, 0, 0))
EACH = pytest.mark.parametrize(
    ("uav", "model", "setpoint"), [(WING, None, LEVEL), (ROTOR, None, HOVER), (ROTOR, "px4", HOVER)]
)
ARDUPILOT = pytest.mark.parametrize(("uav", "setpoint"), [(WING, LEVEL), (ROTOR, HOVER)])


def who(b):
    return b.state.control, b.state.not_engaged


def is_steered(b, setpoint, for_s=3):
    since_s = b.run(0.2).autopilot.boot_s
    return b.run(for_s, setpoint).autopilot.steered_s > since_s


def click(b, place):
    lat, lon = ORIGIN.to_lat_lon(place.east_m, place.north_m)
    where = round(lat * 1e7), round(lon * 1e7), ORIGIN.alt_m + place.up_m
    station = encoder(b.autopilot.receive, 255, 190)
    station.command_int_send(WING.id, 1, 0, mavlink.MAV_CMD_DO_REPOSITION, 0, 0, -1, 1, 0, 0, *where)


def test_only_the_pilots_act_leads_to_engagement():
    ways = {(trigger, to) for row in TRANSITIONS.values() for trigger, to in row.items()}
    assert {trigger for trigger, to in ways if to is Engagement.ENGAGED} == {Trigger.READY}
    assert [state for state, row in TRANSITIONS.items() if Trigger.READY in row] == [Engagement.STANDBY]
    assert set(TRANSITIONS[Engagement.ON_GROUND].values()).isdisjoint({Engagement.STANDBY, Engagement.ENGAGED})


@EACH
def test_the_switch_hands_over_and_takes_back(bench, uav, model, setpoint):
    b = bench(uav, model=model).flying()
    assert is_steered(b, setpoint)
    b.autopilot.set_mode(b.autopilot.pilot_mode)
    assert who(b.run(0.1)) == (Control.PILOT, None)
    b.autopilot.set_mode(b.autopilot.guided_mode)
    assert who(b.run(1)) == (Control.GUIDED, None)


@ARDUPILOT
@pytest.mark.parametrize("says_in_air", [True, False])
def test_a_take_off_in_guided_is_never_a_hand_over(bench, uav, setpoint, says_in_air):
    b = bench(uav).run(3)
    b.autopilot.set_mode(b.autopilot.guided_mode)
    b.run(1).autopilot.flying, b.autopilot.taking_off = True, not says_in_air
    assert not is_steered(b, setpoint)
    b.autopilot.taking_off = False
    assert not is_steered(b, setpoint)
    assert who(b) == (Control.AUTOMATIC, NotEngaged.TAKE_OFF)
    b.autopilot.hand_over()
    assert is_steered(b, setpoint)


@ARDUPILOT
def test_a_daemon_that_starts_in_guided_steers_only_if_it_was_steering_before(bench, uav, setpoint):
    b = bench(uav)
    b.autopilot.flying = True
    b.autopilot.set_mode(b.autopilot.guided_mode)
    assert not is_steered(b, setpoint, 5)
    assert who(b) == (Control.AUTOMATIC, NotEngaged.FOUND_IN_GUIDED)
    b.bridge.resume()
    assert is_steered(b, setpoint)


def test_a_quadplane_is_taken_only_once_it_is_on_the_wing(bench):
    b = bench()
    b.autopilot.vtol_state = mavlink.MAV_VTOL_STATE_TRANSITION_TO_FW
    assert not is_steered(b.flying(), LEVEL)
    assert who(b) == (Control.AUTOMATIC, NotEngaged.UNSTEADY)
    b.autopilot.vtol_state = mavlink.MAV_VTOL_STATE_FW
    assert is_steered(b, LEVEL)


@EACH
def test_it_waits_for_a_healthy_estimate(bench, uav, model, setpoint):
    b = bench(uav, model=model).run(3)
    b.autopilot.estimator.gps_error_east_m = 60
    assert not is_steered(b.flying(), setpoint)
    assert who(b) == (Control.AUTOMATIC, NotEngaged.POOR_ESTIMATE)
    b.autopilot.estimator.gps_error_east_m = 0
    assert is_steered(b, setpoint)


@pytest.mark.parametrize("pilot_flies", [True, False])
def test_the_autopilots_fence_return_is_left_alone_even_back_inside(bench, pilot_flies):
    b = bench()
    b.autopilot.parameters |= {"FENCE_ENABLE": 1, "FENCE_RADIUS": 300.0, "FENCE_ACTION": 6}
    b.flying()
    if pilot_flies:
        b.autopilot.pilot(math.pi / 2)
    b.run(60, LEVEL)
    assert b.autopilot.guided
    assert who(b) == (Control.AUTOMATIC, NotEngaged.FENCE_RETURN)
    assert b.autopilot.position.ground_distance_m(WING.start.position) < 200
    assert b.bridge.take_fly_to_here() is None


def test_a_fence_that_only_reports_does_not_stop_the_agent(bench):
    b = bench()
    b.autopilot.parameters |= {"FENCE_ENABLE": 1, "FENCE_RADIUS": 100.0, "FENCE_ACTION": 0}
    assert who(b.flying().run(15, LEVEL)) == (Control.GUIDED, None)


@ARDUPILOT
@pytest.mark.parametrize("after_s", [2.0, 2.9, 3.7, 4.2])
def test_a_click_while_engaged_is_passed_on_once(bench, uav, setpoint, after_s):
    b = bench(uav).flying().run(after_s, setpoint)
    assert b.bridge.take_fly_to_here() is None
    click(b, there := Position(-300, 500, 120))
    place = b.run(0.05).run(1, setpoint).bridge.take_fly_to_here()
    assert place.ground_distance_m(there) < 0.1
    assert place.up_m == pytest.approx(120, abs=0.1)
    assert b.run(5, setpoint).bridge.take_fly_to_here() is None
    assert who(b) == (Control.GUIDED, None)


@ARDUPILOT
def test_a_click_from_another_mode_is_the_autopilots_to_fly(bench, uav, setpoint):
    b = bench(uav).flying()
    b.autopilot.set_mode(b.autopilot.pilot_mode)
    click(b.run(1), Position(-300, 500, 100))
    assert not is_steered(b, setpoint, 5)
    assert who(b) == (Control.AUTOMATIC, NotEngaged.FLY_TO_HERE)


@EACH
def test_one_report_of_the_ground_in_flight_is_no_landing(bench, uav, model, setpoint):
    b = bench(uav, model=model).flying()
    b.autopilot.landed_state = mavlink.MAV_LANDED_STATE_ON_GROUND
    seen = {b.run(0.2, setpoint).state.control for _ in range(4)}
    b.autopilot.landed_state = None
    assert seen | {b.run(0.2, setpoint).state.control for _ in range(15)} == {Control.GUIDED}
    b.autopilot.flying = False
    assert b.run(3).state.control is Control.GROUNDED


def test_a_return_is_the_autopilots_flying_and_not_the_pilots(bench):
    b = bench().flying()
    b.autopilot.set_mode(RTL)
    assert who(b.run(0.2)) == (Control.AUTOMATIC, None)


def test_px4_stays_in_its_failsafe_until_the_pilot_hands_over_again(bench):
    b = bench(ROTOR, model="px4").flying().run(2, HOVER)
    b.line.cut = True
    b.run(4).line.cut = False
    assert not is_steered(b, HOVER, 6)
    assert not b.autopilot.guided
    assert b.state.not_engaged is NotEngaged.FAILSAFE
    b.autopilot.hand_over()
    assert is_steered(b, HOVER)


def test_px4_gets_a_target_that_moves_in_small_steps(bench):
    b = bench(ROTOR, model="px4").flying()
    began_s, easts_m = b.true_s, []
    for step in range(60):
        moving = RotorSetpoint(Position(100 + 8 * (b.true_s + 0.05 - began_s), -200, 100), (8, 0, 0), (0, 0, 0))
        b.run(0.05, moving if step % 4 == 0 else None)
        easts_m += [b.autopilot.setpoint.position.east_m] if b.autopilot.setpoint else []
    assert max(after - before for before, after in pairwise(easts_m)) < 0.6


@EACH
def test_it_stops_claiming_to_fly_when_its_commands_are_dropped(bench, uav, model, setpoint, monkeypatch):
    b = bench(uav, model=model).flying().run(2, setpoint)
    monkeypatch.setattr(b.autopilot, "receive", lambda data: None)
    assert b.run(5, setpoint).state.commands_ignored
    assert b.state.control is not Control.GUIDED


def test_it_does_not_steer_where_no_frame_can_say_where_it_is(bench):
    b = bench(in_range=lambda place: place.east_m > 5000)
    assert not is_steered(b.flying(), LEVEL)
    assert who(b) == (Control.AUTOMATIC, NotEngaged.OUT_OF_RANGE)


@pytest.mark.parametrize(
    ("floor_m", "climb_mps", "taken"), [(50, 6, False), (50, -6, False), (150, 6, True), (150, -6, False)]
)
def test_a_steep_climb_is_waited_out_unless_below_the_floor(bench, monkeypatch, floor_m, climb_mps, taken):
    b = bench(airspace=Airspace(((-900, -900), (900, -900), (0, 900)), floor_m, 300))
    monkeypatch.setattr(b.autopilot.aircraft, "step", lambda *_: None)
    b.autopilot.aircraft.up_mps = climb_mps
    assert (b.flying().state.control is Control.GUIDED) == taken
