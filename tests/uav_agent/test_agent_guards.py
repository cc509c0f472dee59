"""Small rules of the agent that no whole flight would miss until the day that they mattered."""

import math

import msgspec
import pytest
from msgspec.structs import replace

from planner import Failure, Position, Wind, plan
from radio.messages import Cause, Order, Reason, Standing
from tests.fields import field_of, rotor, wing
from tests.uav_agent.cockpit import EPOCH_S, Cockpit, straight
from uav_agent.agent.margins import Margins
from uav_agent.agent.ownship import Ownship
from uav_agent.agent.prediction import predict, turn_rate
from uav_agent.events import Adopted, Notice, Planned, Save, Search
from uav_agent.field.schema import WindSettings

FIELD = field_of(wing(5, (-900, 0), (900, 0)))
NORTH = Position(-800, 1500, 100)


def state(**changes):
    return replace(Cockpit(FIELD, 5).member.sense(), **changes)


def retasked():
    """With the search for the new task still open, and the answer that the planner would give."""
    cockpit = Cockpit(FIELD, 5).fly(6)
    cockpit.answer_after_s = math.inf
    cockpit.task(1, Order.ROUTE, NORTH)
    search = cockpit.fly(0.2).all(Search)[-1]
    return cockpit, search, plan(search.query, work=300_000, seed=search.seed)


def test_only_a_diversion_gets_the_short_search():
    cockpit, routine, _ = retasked()
    cockpit.member.aircraft.north_m += 60
    assert cockpit.fly(0.4).all(Search)[-1].budget_s < routine.budget_s == FIELD.planner.budget_s


def test_the_answer_to_a_superseded_search_is_ignored():
    cockpit, search, outcome = retasked()
    cockpit.task(2, Order.ROUTE, Position(-800, -1500, 100))
    assert cockpit.all(Search)[-1].query.goal != NORTH
    assert not any(isinstance(one, Adopted) for one in cockpit.tell(Planned(cockpit.now_s, search.number, outcome)))


def test_an_escape_does_not_replace_a_plan_that_threatens_nobody():
    cockpit, search, outcome = retasked()
    before = cockpit.adopted
    cockpit.tell(Planned(cockpit.now_s, search.number, replace(outcome, failure=Failure.NO_SAFE_PLAN)))
    assert (cockpit.fly(2.5).adopted, cockpit.status.wait_reason) == (before, Reason.NO_ROUTE)


@pytest.mark.parametrize("rolling", [True, False])
def test_a_plan_that_ends_short_of_the_goal_is_followed_by_another(rolling):
    cockpit, search, _ = retasked()
    short = plan(replace(search.query, goal=Position(-300, 0, 100)), work=300_000, seed=1)
    cockpit.tell(Planned(cockpit.now_s, search.number, replace(short, rolling=rolling)))
    cockpit.answer_after_s, since_s = 0.0, cockpit.now_s
    cockpit._search = None
    cockpit.fly(short.trajectory.hold_from_s - since_s + (-2 if rolling else 14))
    assert Cause.NEXT_LEG in [one.cause for one in cockpit.all(Adopted, since_s)]


def test_passing_a_waypoint_is_saved_at_once():
    cockpit = Cockpit(field_of(rotor(5, (0, 0), (900, 0), route=(Position(150, 0, 100),))), 5).fly(15)
    assert cockpit.all(Save)[-1].state.waypoint == 1


def test_every_notice_of_an_eventful_flight_can_be_logged_and_read_back():
    cockpit = Cockpit(FIELD, 5).fly(2)
    for peers in ({4: (straight(EPOCH_S, (0, 1200), 90, 300), Standing.NORMAL)}, {}) * 2:
        cockpit.peers = peers
        cockpit.fly(2 if peers else 25)
    cockpit.task(1, Order.FORGET, peer_id=4)
    cockpit.task(2, Order.ROUTE, NORTH)
    cockpit.sensed = {"gps_fix": False}
    notices = cockpit.fly(1).all(Notice)
    assert {"peer-heard", "task", "no-gps"} <= {notice.topic for notice in notices}
    for notice in notices:
        assert msgspec.json.decode(msgspec.json.encode(notice), type=Notice) == notice
        assert "None" not in notice.text


def test_a_steady_turn_and_a_climb_are_predicted():
    states = [state(east_mps=15 * math.sin(k * 0.04), north_mps=15 * math.cos(k * 0.04)) for k in range(2)]
    assert turn_rate(0.2, *states, 0.2) == pytest.approx(0.2)
    assert turn_rate(0.2, *states, 0.0) == 0.2
    for up_mps, end_m in ((2.0, 130), (0.0, 100)):
        climbing = state(up_mps=up_mps, position=Position(0, 0, 100))
        assert predict(EPOCH_S, climbing).position_at(EPOCH_S + 40).up_m == pytest.approx(end_m, abs=0.4)


def test_a_wing_coasts_on_at_its_airspeed_whatever_the_wind():
    field = replace(FIELD, wind=WindSettings(speed_mps=5, from_deg=200))
    wind, uav = Wind.blowing_from(200, 5), field.uav[0]
    flying = state(east_mps=wind.east_mps, north_mps=15 + wind.north_mps)
    coast = Ownship(uav.limits, Margins(field, uav)).coast(EPOCH_S, flying, 10)
    assert coast.airspeed_mps == pytest.approx(15, abs=0.3)
