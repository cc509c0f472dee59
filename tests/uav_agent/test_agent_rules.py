"""The three triggers of the paper and safety rules 1 to 7, on the state machine."""

import itertools

import numpy as np
import pytest
from msgspec.structs import replace

from autopilot.fallback import fallback_circle
from autopilot.state import Control, TrafficReport, WingSetpoint
from planner import Leg, Obstacle, Position, Trajectory, Wind, Zone, first_conflict_s
from radio.messages import Cause, Inform, Order, Reason, Standing
from sim.aircraft import make_aircraft
from tests.fields import field_of, wing, with_protocol
from tests.uav_agent.cockpit import EPOCH_S, Cockpit, inform, straight
from uav_agent.events import Adopted, Learned, Search, Send, Spotted, Steer, Stopping
from uav_agent.field.schema import Airspeeds, RadioSettings, SafetySettings

FIELD = field_of(wing(5, (-900, 0), (900, 0)))
CROSSING = straight(EPOCH_S, (0, -900), 0, 2000)  # meets us in the middle after 60 s
ELSEWHERE = straight(EPOCH_S, (0, 1200), 90, 300)
ZONE = Zone(70, 10)


def flying(field=FIELD, for_s=4):
    return Cockpit(field, 5).fly(for_s)


def clash_s(cockpit, other):
    return first_conflict_s(cockpit.adopted.trajectory, ZONE, Obstacle(other, ZONE), cockpit.now_s)


def meeting_in(cockpit, for_s):
    """A peer's plan that meets ours head on after this long."""
    east_m = cockpit.adopted.trajectory.position_at(cockpit.now_s + for_s).east_m
    return straight(cockpit.now_s, (east_m + 15 * for_s, 0), 270, 1500)


@pytest.mark.parametrize(("peer_id", "gives_way"), [(4, True), (6, False)])
def test_the_lower_id_has_the_right_of_way(peer_id, gives_way):
    cockpit = flying()
    cockpit.peers[peer_id] = (CROSSING, Standing.NORMAL)
    cockpit.fly(3)
    assert (clash_s(cockpit, CROSSING) is None) == gives_way
    assert (cockpit.adopted.cause, cockpit.adopted.peer_id) == ((Cause.CONFLICT, 4) if gives_way else (Cause.START, 0))


def test_it_replans_when_it_is_blown_off_and_announces_a_wider_margin():
    cockpit = flying()
    cockpit.member.aircraft.north_m += 40
    cockpit.fly(1)
    assert cockpit.adopted.cause == Cause.DIVERSION
    assert cockpit.adopted.trajectory.start.north_m == pytest.approx(40, abs=6)
    assert cockpit.sent(Inform)[-1].margin.radius_m > cockpit.sent(Inform)[0].margin.radius_m


def test_it_gives_way_at_the_first_try_when_its_plan_still_has_the_margin_of_an_old_diversion():
    cockpit = flying()
    cockpit.member.aircraft.north_m += 40
    cockpit.fly(25)
    wide, asked = cockpit.sent(Inform)[-1].margin, len(cockpit.all(Search))
    oncoming = meeting_in(cockpit, 40)
    cockpit.peers[4] = (oncoming, Standing.NORMAL)
    cockpit.fly(2)
    assert len(cockpit.all(Search)) == asked + 1
    assert clash_s(cockpit, oncoming) is None
    assert cockpit.sent(Inform)[-1].margin.radius_m < wide.radius_m


def test_what_is_announced_is_what_is_flown():
    cockpit = flying()
    assert cockpit.sent(Inform)[-1].trajectory == cockpit.adopted.trajectory


def test_a_fresh_aircraft_listens_before_it_commits():
    cockpit = Cockpit(FIELD, 5).fly(0.4)
    cockpit.peers[4] = (CROSSING, Standing.NORMAL)
    cockpit.hear(inform(4, cockpit.now_s, CROSSING))
    cockpit.fly(3)
    assert [plan.standing for plan in cockpit.all(Adopted)] == [Standing.JOINING, Standing.NORMAL]
    assert clash_s(cockpit, CROSSING) is None


def test_a_new_plan_keeps_the_old_for_the_commit_delay_and_is_sent_several_times():
    cockpit = flying(replace(FIELD, radio=RadioSettings(latency_s=2.0)))
    cockpit.fly(2)
    old, asked_s = cockpit.adopted.trajectory, cockpit.now_s
    cockpit.task(1, Order.ROUTE, Position(-900, 900, 100))
    new = cockpit.fly(1).adopted.trajectory
    gaps_m = [
        old.position_at(asked_s + ahead_s).ground_distance_m(new.position_at(asked_s + ahead_s))
        for ahead_s in (1, 2.5, 8)
    ]
    assert max(gaps_m[:2]) < 1.5 < 20 < gaps_m[2]
    assert sum(sent.trajectory == new for sent in cockpit.sent(Inform)) >= 3


@pytest.mark.parametrize(("protocol", "runs_over"), [("guarded", False), ("paper", True)])
def test_a_retasked_leader_does_not_run_over_a_neighbour(protocol, runs_over):
    cockpit = flying(with_protocol(FIELD, protocol))
    beside = straight(EPOCH_S, (-900, 200), 90, 2000)
    cockpit.peers[9] = (beside, Standing.NORMAL)
    cockpit.fly(2).task(1, Order.ROUTE, Position(0, 900, 100))
    at_s = clash_s(cockpit.fly(1), beside)
    assert cockpit.adopted.cause == Cause.TASK
    assert (at_s is not None and at_s < cockpit.now_s + 15) == runs_over


def test_right_of_way_is_given_up_to_a_peer_that_never_yields():
    cockpit = flying()
    cockpit.peers[6] = (CROSSING, Standing.NORMAL)
    assert cockpit.fly(25).adopted.cause == Cause.START
    assert clash_s(cockpit.fly(20), CROSSING) is None


def test_with_no_safe_plan_it_escapes_flags_it_and_keeps_trying():
    cockpit = flying()
    cockpit.peers[1] = (meeting_in(cockpit, 6), Standing.NORMAL)
    assert cockpit.fly(2).adopted.standing == Standing.EMERGENCY
    assert "emergency" in cockpit.topics
    assert cockpit.fly(25).adopted.standing == Standing.NORMAL
    assert cockpit.adopted.trajectory.hold_centre.ground_distance_m(Position(900, 0, 100)) < 60


def test_the_papers_agent_terminates_instead():
    cockpit = flying(with_protocol(FIELD, "paper"))
    cockpit.peers[1] = (meeting_in(cockpit, 6), Standing.NORMAL)
    since_s = cockpit.fly(2).now_s
    assert "gave-up" in cockpit.fly(2).topics
    assert cockpit.all(Steer, since_s) == []


@pytest.mark.parametrize("standing", [Standing.EMERGENCY, Standing.UNCONTROLLED])
def test_all_give_way_to_an_emergency_and_to_a_pilot(standing):
    cockpit = flying()
    other = meeting_in(cockpit, 40)
    cockpit.peers[9] = (other, standing)
    assert clash_s(cockpit.fly(3), other) is None


def test_two_aircraft_in_emergency_do_not_wait_for_each_other():
    field = field_of(wing(1, (-110, 0), (900, 0)), wing(2, (110, 0), (-900, 0)))
    pair = [Cockpit(field, 1), Cockpit(field, 2)]
    distances_m = []
    for _ in range(200):
        for speaker, listener in (pair, pair[::-1]):
            since_s = speaker.now_s
            for sent in speaker.fly(0.2).all(Send, since_s):
                listener.hear(sent.frame)
        distances_m.append(pair[0].member.aircraft.position.ground_distance_m(pair[1].member.aircraft.position))
    for cockpit in pair:
        escapes = [plan.trajectory for plan in cockpit.all(Adopted) if plan.standing == Standing.EMERGENCY]
        assert any(abs(leg.turn_rad) > 0.5 for escape in escapes for leg in escape.legs)
        assert cockpit.adopted.standing == Standing.NORMAL
    assert min(distances_m) > 60  # they would have met, and began too near to keep their zones apart


def test_a_silent_peer_keeps_its_plan_and_the_place_where_it_would_circle():
    cockpit = flying()
    ahead = straight(cockpit.now_s, (-150, -510), 0, 1500)  # it would be long gone, unless it circles on our way
    cockpit.hear(inform(9, cockpit.now_s, ahead))
    assert cockpit.fly(2).adopted.cause == Cause.START
    assert "peer-silent" in cockpit.fly(10).topics
    assert (cockpit.adopted.cause, cockpit.adopted.peer_id) == (Cause.SILENCE, 9)
    circling, _ = fallback_circle(ahead, ahead.start_s)
    flown = [cockpit.adopted.trajectory.position_at(cockpit.now_s + ahead_s) for ahead_s in range(80)]
    assert min(place.ground_distance_m(circling) for place in flown) > 140 + 55


def test_only_a_goodbye_the_operator_or_the_time_out_removes_a_peer():
    cockpit = flying(replace(FIELD, safety=SafetySettings(forget_after_s=40)))
    for peer_id in (1, 2, 3):
        cockpit.hear(inform(peer_id, cockpit.now_s, ELSEWHERE))
    cockpit.task(1, Order.FORGET, peer_id=2)
    assert cockpit.fly(1).status.refusal == Reason.PEER_STILL_HEARD
    cockpit.fly(30).hear(inform(1, cockpit.now_s, ELSEWHERE, Standing.GONE))
    cockpit.task(2, Order.FORGET, peer_id=2)

    def forgotten():
        return [news.peer_id for news in cockpit.all(Learned) if news.standing == Standing.GONE]

    assert forgotten() == [1, 2]
    cockpit.fly(11)
    assert forgotten() == [1, 2, 3]


def test_the_pilot_wins_and_is_announced_with_a_predicted_path():
    cockpit = flying()
    cockpit.control, since_s = Control.PILOT, cockpit.now_s
    cockpit.member.aircraft.fly_heading(0.0)
    cockpit.fly(15).task(1, Order.ROUTE, Position(0, 500, 100))
    announced = cockpit.fly(1).sent(Inform)[-1]
    assert cockpit.all(Steer, since_s) == []
    assert announced.standing == Standing.UNCONTROLLED
    predicted = announced.trajectory.position_at(cockpit.now_s + 10)
    assert predicted.ground_distance_m(cockpit.fly(10).member.aircraft.position) < 15

    cockpit.control = Control.GUIDED
    cockpit.member.aircraft.fly_heading(None)
    assert cockpit.fly(3).adopted.trajectory.hold_centre.ground_distance_m(Position(0, 500, 100)) < 60


def test_it_gives_way_to_traffic_but_not_to_its_own_transponder():
    cockpit = flying()
    for second in range(20):
        own = cockpit.member.aircraft
        cockpit.tell(Spotted(cockpit.now_s, TrafficReport(1, own.position, own.east_mps, own.north_mps, 0.0)))
        if second >= 5:
            cockpit.tell(Spotted(cockpit.now_s, TrafficReport(2, Position(900 - 30 * second, 0, 110), -30.0, 0.0, 0.0)))
        cockpit.fly(1)
        assert second >= 5 or cockpit.adopted.cause == Cause.START
    assert Cause.TRAFFIC in [plan.cause for plan in cockpit.all(Adopted)]
    assert abs(cockpit.adopted.trajectory.position_at(EPOCH_S + 42).north_m) > 170


@pytest.mark.parametrize("has_turned", [False, True])
def test_it_keeps_further_from_traffic_that_has_lately_turned(has_turned):
    cockpit = flying()
    for second in range(40):  # it passes 300 m to the north of our straight way, 40 s from now
        east_mps, north_mps = (0.0, -20.0) if has_turned and second == 0 else (-20.0, 0.0)
        report = TrafficReport(2, Position(560 - 20 * second, 300, 100), east_mps, north_mps, 0.0)
        cockpit.tell(Spotted(cockpit.now_s, report))
        cockpit.fly(1)
    assert (cockpit.member.aircraft.north_m < -50) == has_turned


@pytest.mark.parametrize("ending", ["stopped", "autopilot lost"])
def test_an_agent_that_stops_steering_in_flight_says_no_goodbye(ending):
    cockpit = flying()
    if ending == "stopped":
        cockpit.tell(Stopping(cockpit.now_s))
    cockpit.control = None
    cockpit.fly(0.2 if ending == "stopped" else 3)
    last = cockpit.sent(Inform)[-1]
    assert last.standing == Standing.UNCONTROLLED
    cockpit.member.agent = None
    for _ in range(60):
        gap_m = cockpit.fly(1).member.aircraft.position.ground_distance_m(last.trajectory.hold_centre)
        assert (
            cockpit.now_s < last.trajectory.hold_from_s or gap_m < last.trajectory.hold_radius_m + last.margin.radius_m
        )


def test_a_landing_is_a_goodbye():
    cockpit = flying()
    cockpit.control = Control.GROUNDED
    assert cockpit.fly(0.4).sent(Inform)[-1].standing == Standing.GONE


def test_a_detour_ends_when_its_cause_does():
    cockpit = flying()
    block = replace(straight(EPOCH_S, (0, -55), 270, 1), accel_mps2=0.75)  # a wide loiter across our way
    cockpit.peers[1] = (block, Standing.NORMAL)
    detour = cockpit.fly(20).adopted
    cockpit.peers[1] = (ELSEWHERE, Standing.NORMAL)
    assert cockpit.fly(35).adopted.cause == Cause.IMPROVEMENT
    assert cockpit.adopted.trajectory.hold_from_s < detour.trajectory.hold_from_s - 1.5


def test_the_period_is_jittered_and_grows_with_the_fleet():
    def gaps_s(peers):
        cockpit = flying()
        cockpit.peers = dict.fromkeys(range(10, 10 + peers), (ELSEWHERE, Standing.NORMAL))
        since_s = cockpit.fly(3).now_s
        return [b.sent_s - a.sent_s for a, b in itertools.pairwise(cockpit.fly(25).sent(Inform, since_s))]

    few, many = gaps_s(2), gaps_s(60)
    assert np.mean(few) == pytest.approx(1.0, abs=0.15)
    assert 61 * 83 / np.mean(many) < 0.4 * 5000
    assert np.ptp(many) > 0.1


def test_the_margin_is_widened_as_soon_as_gps_is_lost():
    cockpit = flying()
    lost_s, cockpit.sensed = cockpit.now_s, {"gps_fix": False}
    assert cockpit.sent(Inform)[-1].margin.radius_m == 10
    assert cockpit.fly(0.4).sent(Inform, lost_s)[0].margin.radius_m == 50


@pytest.mark.parametrize("peer_id", [1, 9])
def test_the_pilot_is_warned_in_good_time_whoever_has_the_right_of_way(peer_id):
    cockpit = flying(field_of(wing(5, (-900, 0), (900, 0), zone=Zone(2, 1))))
    cockpit.peers[peer_id] = (meeting_in(cockpit, 25), Standing.NORMAL)
    cockpit.control = Control.PILOT
    cockpit.member.aircraft.fly_heading(np.pi / 2)
    assert "pilot-conflict" not in cockpit.fly(8).topics
    assert "pilot-conflict" in cockpit.fly(7).topics


def test_a_neighbour_that_was_parked_beside_us_is_traffic_once_it_has_parted():
    cockpit = flying()
    own = cockpit.member.aircraft.position
    for east_m, speed_mps in ((own.east_m + 20, 0.0), (own.east_m + 1200, -30.0)):
        cockpit.tell(Spotted(cockpit.now_s, TrafficReport(1, Position(east_m, 0, 100), speed_mps, 0.0, 0.0)))
        assert (cockpit.fly(2).adopted.cause == Cause.TRAFFIC) == (speed_mps != 0)


def test_without_its_autopilot_it_falls_silent_and_leaves_no_ghost():
    cockpit = flying()
    cockpit.control = None
    assert cockpit.fly(40).sent(Inform)[-1].sent_s < cockpit.now_s - 9


@pytest.mark.parametrize(("conflict_in_s", "least_s", "most_s"), [(50, 0, 0.5), (260, 10, 20)])
def test_only_a_distant_conflict_waits_for_the_priorities_in_between(conflict_in_s, least_s, most_s):
    cockpit = flying(field_of(wing(5, (-3900, 0), (3900, 0)), half_side_m=5000))
    cockpit.peers = dict.fromkeys((2, 3, 4), (ELSEWHERE, Standing.NORMAL))
    since_s = cockpit.fly(3).now_s
    oncoming = replace(meeting_in(cockpit, conflict_in_s), legs=(Leg(0.0, 6000.0, 15.0),))
    cockpit.peers[1] = (oncoming, Standing.NORMAL)
    cockpit.fly(25)
    asked_s = next(t_s for t_s, command in cockpit.log if isinstance(command, Search) and t_s >= since_s)
    assert least_s <= asked_s - since_s <= most_s
    assert clash_s(cockpit, oncoming) is None


@pytest.mark.parametrize("turn_in_s", [1, 4, 7, 10])
def test_a_wing_whose_agent_dies_before_a_turn_stays_near_its_plan_until_peers_notice(turn_in_s):
    uav, wind = wing(5, (0, 0), (0, 900), airspeed_mps=Airspeeds(16, 22, 28), max_bank_deg=40), Wind(0, 0)
    start = Trajectory.starting(uav.limits, 0, uav.start.position, 0)
    plan = replace(start, legs=(Leg(0, 22 * turn_in_s, 22), Leg(0.5, 2000, 22))).on_grid()
    aircraft = make_aircraft(uav, wind)
    aircraft.steer(WingSetpoint(0.0, 22.0, 100.0, *fallback_circle(plan, 0)))
    for tick in range(1, 51):
        aircraft.step(0.2, wind, 0.0)
        assert aircraft.position.ground_distance_m(plan.position_at(0.2 * tick)) < 35
