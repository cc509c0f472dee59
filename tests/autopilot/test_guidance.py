"""A wing's guidance is gentle and accurate, on airframes and links that it was not tuned for."""

import math

import numpy as np
import pytest
from msgspec.structs import replace

from autopilot.guidance import Guidance
from autopilot.state import WingSetpoint
from planner import Leg, Position, Zone
from planner.geometry import CALM
from radio.messages import Inform, Standing
from sim.aircraft import Wing
from sim.aircraft.tuning import WingTuning
from tests.autopilot.bench import WING
from tests.autopilot.closed_loop import GUSTY, Flight
from tests.fields import field_of, wing
from tests.uav_agent.cockpit import Cockpit
from uav_agent.agent.silence import possible_places
from uav_agent.events import Stopping
from uav_agent.field.schema import PlannerSettings

CASES = {
    "15 m/s": {"cruise_mps": 15},
    "18 m/s": {},
    "22 m/s": {"cruise_mps": 22},
    "late link": {"late_ticks": 1},
    "sluggish": {"tuning": WingTuning(path_rad_per_s=2.5, path_damping_ratio=0.6, bank_rad_per_s=2.5, turn_share=0.75)},
    "weak motor": {"tuning": WingTuning(full_thrust_mps2=5)},
    "quick demands": {"tuning": WingTuning(height_demand_lag_s=1)},  # which triples the gain of our height loop
}
on_each_case = pytest.mark.parametrize("case", CASES.values(), ids=CASES)


def straight(case, **options):
    return Flight([Leg(0, 3000, case.get("cruise_mps", 18))], **case, **options)


def winding(case, **options):
    return Flight(
        [Leg(turn_rad, 500, case.get("cruise_mps", 18)) for turn_rad in (0, 1.5, -2.5, 0.5, 3)], **case, **options
    )


def p95(flights):
    """Across, in height, and in time."""
    rows = np.hstack([(flown.across_m, flown.high_m, flown.ahead_s) for flown in flights])
    return np.percentile(np.abs(rows), 95, axis=1)


class UnfilteredFeedback(Guidance):
    """Adds the first release's feedback of speed and climb rate, which made real ArduPlane porpoise."""

    def setpoint(self, trajectory, t_s, state):
        gentle, planned = super().setpoint(trajectory, t_s, state), trajectory.state_at(t_s)
        slow_mps = planned.ground_speed_mps - math.hypot(state.east_mps, state.north_mps)
        low_m = planned.up_m - state.position.up_m - 2.5 * state.up_mps
        return replace(gentle, airspeed_mps=gentle.airspeed_mps + 0.5 * slow_mps, up_m=planned.up_m + low_m)


@on_each_case
def test_straight_flight_in_calm_air_is_smooth(case):
    flight = straight(case)
    flight.fly(20)
    flown = flight.fly(60)
    assert 0.8 <= flown.load_g.min() <= flown.load_g.max() <= 1.2
    assert np.ptp(flown.throttle_pct) <= 15


def test_the_simulated_wing_porpoises_under_unfiltered_feedback_as_arduplane_does():
    flight = straight({"late_ticks": 1}, law=UnfilteredFeedback)
    flight.fly(20)
    flown = flight.fly(60)
    swings = np.count_nonzero(np.diff(np.sign(flown.load_g - 1)) > 0)
    assert np.ptp(flown.load_g) > 2
    assert np.ptp(flown.throttle_pct) > 50
    assert 60 / swings == pytest.approx(1.5, abs=0.5)
    assert np.abs(flown.high_m).max() < 3  # so a table of tracking errors would hide it


@on_each_case
def test_tracking_in_calm_air(case):
    assert all(p95([winding(case).fly(130)]) <= (3, 2, 0.5))


@on_each_case
def test_tracking_in_a_gusty_wind(case):
    assert all(p95([winding(case, wind=GUSTY, seed=seed).fly(130) for seed in (1, 2, 3)]) <= (5, 3, 1))


def test_tracking_through_climbs_and_changes_of_speed():
    legs = [Leg(0, 300, 18), Leg(0, 400, 18, 30), Leg(1, 400, 22), Leg(0, 400, 18, -25), Leg(-1, 1300, 16)]
    assert all(p95([Flight(legs).fly(130)]) <= (3, 2, 0.5))


@pytest.mark.parametrize("updraft_mps", [-4, 4])
def test_a_wing_whose_agent_dies_in_a_draught_holds_its_height(updraft_mps):
    flight = straight({})
    flight.fly(10)
    assert abs(flight.fly(4, updraft_mps=updraft_mps).high_m[-1]) > 2
    flight.fly(50, steered=False)
    assert np.abs(flight.fly(20, steered=False).high_m).max() <= 2


@pytest.mark.parametrize("climb_m", [-45, 70])
def test_a_wing_whose_agent_dies_in_a_climb_holds_where_its_peers_expect_it(climb_m):
    flight = Flight([Leg(0, 100, 18), Leg(0, 900, 18, climb_m), Leg(0, 1000, 18)])
    flight.fly(20)
    last = Inform(1, flight.t_s, Standing.NORMAL, Zone(1, 0), Zone(1, 2), flight.plan)
    flight.fly(80, steered=False)
    place = flight.aircraft.estimate
    assert place.up_m == pytest.approx(flight.setpoint.fallback.up_m, abs=2)
    doubts = [(one.trajectory.position_at(flight.t_s), one.zone) for one in possible_places(24, last, 20, 0.5)]
    assert any(
        place.ground_distance_m(centre) < zone.radius_m and abs(place.up_m - centre.up_m) < zone.half_height_m
        for centre, zone in doubts
    )


def test_a_jump_in_the_plans_speed_does_not_make_the_demand_jump():
    flight = straight({})
    flight.fly(10)
    before_mps = flight.setpoint.airspeed_mps
    flight.plan = replace(flight.plan, start_s=-3.0)  # it is suddenly 54 m behind
    flight.fly(1)
    assert 0.5 < flight.setpoint.airspeed_mps - before_mps <= 1.001


@pytest.mark.parametrize("lag_s", [1.0, 5.0])
def test_a_climb_is_as_punctual_whatever_arduplanes_smoothing_of_the_height(bench, lag_s):
    def height_in_a_climb_m(lag_s):
        b = bench()
        b.autopilot.aircraft = Wing(WING, CALM, WingTuning(height_demand_lag_s=lag_s))
        b.autopilot.parameters["TECS_HDEM_TCONST"] = lag_s
        began_s = b.flying().true_s
        b.run(20, lambda: WingSetpoint(0.0, 18.0, 100 + 1.2 * (b.true_s - began_s), Position(0, 0, 100), 90.0))
        return b.state.position.up_m

    assert height_in_a_climb_m(lag_s) == pytest.approx(height_in_a_climb_m(3.0), abs=0.6)


def test_arduplane_is_asked_to_ramp_its_airspeed_so_that_the_throttle_is_steady(bench):
    b = bench().flying()
    began_s, throttles = b.true_s, []
    for _ in range(50):
        b.run(0.2, WingSetpoint(0.0, 18 + 0.4 * (b.true_s - began_s), 100, Position(0, 0, 100), 90.0))
        throttles.append(b.autopilot.aircraft.throttle)
    assert b.autopilot.targets.ramp_mps2 == pytest.approx(0.4, abs=0.1)
    assert np.abs(np.diff(throttles[10:])).max() < 0.03


def test_an_agent_that_stops_in_a_climb_announces_the_height_at_which_its_wing_stays():
    field = field_of(wing(5, (-900, 0), (0, 0), goal=Position(0, 0, 165)), planner=PlannerSettings(budget_s=0.3))
    cockpit = Cockpit(field, 5).fly(20)
    assert cockpit.member.aircraft.up_mps > 0.7
    cockpit.tell(Stopping(cockpit.now_s))
    last = cockpit.sent(Inform)[-1]
    cockpit.member.agent = None
    assert cockpit.fly(60).member.aircraft.estimate.up_m == pytest.approx(last.trajectory.hold_centre.up_m, abs=3)


def test_noise_in_the_airspeed_demand_does_not_reach_arduplane(bench):
    b, sent_mps = bench().flying(), []
    for tick in range(10):
        b.run(0.2, WingSetpoint(0.0, 18 + 0.02 * (-1) ** tick, 100, Position(0, 0, 100), 90.0))
        sent_mps.append(b.autopilot.targets.airspeed_mps)
    assert np.abs(np.diff(sent_mps)).max() < 0.01


def test_the_course_in_a_turn_is_carried_forward_to_the_moment_asked_for(bench):
    b = bench().flying().run(6, WingSetpoint(0.7, 18.0, 100, Position(0, 0, 100), 90.0))
    turns_rad = []
    for _ in range(10):
        now_s = b.run(0.1).bridge.now_s()
        now, soon = (b.bridge.state_at(now_s + ahead_s) for ahead_s in (0, 0.2))
        turned_rad = math.atan2(soon.east_mps, soon.north_mps) - math.atan2(now.east_mps, now.north_mps)
        turns_rad.append(math.remainder(turned_rad, math.tau))
    assert np.mean(turns_rad) == pytest.approx(0.2 * 9.81 * math.tan(0.7) / 18, rel=0.25)
