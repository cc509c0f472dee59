"""Whole agents under radio faults: they stay apart, they say for whom they wait, and they go on when they can."""

from functools import cache

import pytest
from msgspec.structs import replace

from planner import Hold, Position, Zone
from radio.clearance_messages import Protection
from radio.messages import Order
from sim.campaign.runs import Job, judge, run
from sim.measures import summary
from sim.protection import ClearanceCheck
from sim.world import World, fly
from tests.fields import field_of, rotor, wing, with_protocol
from tests.uav_agent.cockpit import EPOCH_S, straight
from uav_agent.events import Notice, Reserved
from uav_agent.field import load_field, schema


def told(record, uav_id):
    return [one.what.text for one in record.entries if one.uav_id == uav_id and isinstance(one.what, Notice)]


def trio(*events, **changes):
    """They cross in the middle after half a minute."""
    fleet = rotor(1, (-260, 0), (260, 0)), rotor(2, (0, -260), (0, 260)), rotor(3, (200, 200), (-200, -200))
    return field_of(*fleet, event=events, **{"duration_s": 80.0, **changes})


@cache
def blackout(protocol):
    return fly(with_protocol(load_field("blackout"), protocol), 1)


def test_the_papers_protocol_collides_in_the_shipped_blackout_and_ours_arrives():
    assert summary(blackout("paper"))["min_separation_ratio"] < 0.3
    figures = summary(blackout("guarded"))
    assert figures["min_separation_ratio"] > 1
    assert (figures["all_arrived"], figures["unprotected_s"], figures["clearance_conflicts"]) == (True, 0, 0)
    assert "Waiting: not cleared, for UAV 1" in told(blackout("guarded"), 2)


@pytest.mark.parametrize("at_s", [0.0, 1.2])
def test_a_silent_top_priority_stops_nobody(at_s):
    field = trio(schema.RadioOffEvent(at_s, 1, 3600.0))
    flown = judge(fly(field, 1))
    assert not flown.overlapped
    assert None not in (flown.arrivals_s[2], flown.arrivals_s[3])


def test_aircraft_that_are_listed_but_never_heard_are_waited_for_only_so_long():
    absent = [rotor(uav_id, (1500, 400 * uav_id), (1800, 400 * uav_id)) for uav_id in (1, 2, 3)]
    flying = rotor(4, (-200, 0), (200, 0)), rotor(5, (0, -200), (0, 200))
    world = World(field_of(*absent, *flying, safety=schema.SafetySettings(absent_after_s=20)), 1, simulated=(4, 5))
    world.advance_to(19)
    assert "Waiting: not cleared, for UAV 1" in told(world.record(), 4)
    assert world.members[4].aircraft.position.ground_distance_m(Position(-200, 0, 100)) < 10
    world.advance_to(70)
    flown = judge(world.record())
    assert flown.all_arrived
    assert not flown.overlapped


def test_a_newcomer_holds_while_an_aircraft_that_it_has_never_heard_can_clear_itself():
    field = trio(schema.PartitionEvent(6.0, 1, 20.0))
    world = World(
        replace(field, uav=(replace(field.uav[0], joins_at_s=2), field.uav[1], replace(field.uav[2], joins_at_s=6.2))),
        1,
    )
    world.advance_to(25)
    assert world.members[3].aircraft.position.ground_distance_m(Position(200, 200, 100)) < 10
    world.advance_to(90)
    flown = judge(world.record())
    assert (flown.overlapped, flown.all_arrived) == (False, True)


def test_the_operator_can_say_that_an_aircraft_is_not_flying():
    world = World(trio(), 1, simulated=(3,))
    for peer_id in (1, 2):
        world.tasker.issue(world.epoch_s + world.t_s, 3, Order.FORGET, peer_id=peer_id)
        world.advance_to(world.t_s + 6)
    assert world.members[3].aircraft.position.ground_distance_m(Position(200, 200, 100)) < 60
    world.advance_to(25)
    assert world.members[3].aircraft.position.ground_distance_m(Position(200, 200, 100)) > 100


@pytest.mark.parametrize("seed", range(8))
def test_a_removed_aircraft_is_forgotten_although_frames_are_lost(seed):
    world = World(trio(radio=schema.RadioSettings(loss=0.4)), seed)
    world.advance_to(5)
    world.remove(3)
    world.advance_to(10)
    assert [[peer.id for peer in world.members[one].agent.report(EPOCH_S).peers] for one in (1, 2)] == [[2], [1]]


def test_a_long_blackout_makes_nobody_forget_the_others():
    cuts = [schema.RadioOffEvent(0.9, uav_id, 3600.0) for uav_id in (1, 2, 3)]
    record = fly(trio(*cuts, safety=schema.SafetySettings(forget_after_s=30), duration_s=45.0), 1)
    assert not [text for uav_id in (1, 2, 3) for text in told(record, uav_id) if "forgotten" in text]


def test_a_restart_in_a_blackout_keeps_the_clearance():
    cuts = [schema.RadioOffEvent(8.0, uav_id, 3600.0) for uav_id in (1, 2, 3)]
    figures = summary(fly(trio(*cuts, schema.RebootEvent(20.0, 2, 0.4)), 1))
    assert figures["min_separation_ratio"] > 1
    assert (figures["all_arrived"], figures["unprotected_s"]) == (True, 0)


def test_an_aircraft_that_is_blown_off_says_that_it_is_unprotected_until_it_is_cleared_again():
    fleet = wing(1, (-600, 0), (600, 0)), wing(2, (-600, 900), (600, 900))
    record = fly(field_of(*fleet, event=(schema.GustEvent(8.0, 2, 14.0, 0.0, 6.0),), duration_s=35.0), 1)
    assert {"Unprotected: blown off its clearance", "Cleared again"} <= set(told(record, 2))
    figures = summary(record)
    assert 0 < figures["unprotected_s"] < 5
    assert {(span["uav"], span["why"]) for span in figures["unprotected"]} == {(2, "diverted")}


def test_the_simulator_notices_two_clearances_that_conflict():
    check, zone = ClearanceCheck(), Zone(80, 15)
    east, north = straight(EPOCH_S, (-900, 0), 90, 1800), straight(EPOCH_S, (0, -900), 0, 1800)
    assert check.take(EPOCH_S, 1, Reserved(Protection.CLEARED, east, zone)) == []
    assert check.take(EPOCH_S, 2, Reserved(Protection.EVADING, north, zone)) == []
    assert [alarm.peer_id for alarm in check.take(EPOCH_S, 2, Reserved(Protection.CLEARED, north, zone))] == [1]


@pytest.mark.parametrize(("apart_m", "conflicts"), [(155.0, False), (154.5, True)])
@pytest.mark.parametrize(("course_deg", "from_east_m"), [(270, 900), (90, -900)])
def test_the_simulator_tells_a_narrow_miss_from_a_narrow_conflict(course_deg, from_east_m, apart_m, conflicts):
    check, zone = ClearanceCheck(), Zone(80, 15)
    one = replace(straight(EPOCH_S, (-900, 0), 90, 1800), hold=Hold.LOITER_RIGHT)
    other = straight(EPOCH_S, (from_east_m, apart_m), course_deg, 1800)
    other = replace(other, hold=Hold.LOITER_LEFT if course_deg == 90 else Hold.LOITER_RIGHT)
    check.take(EPOCH_S, 1, Reserved(Protection.CLEARED, one, zone))
    assert bool(check.take(EPOCH_S, 2, Reserved(Protection.CLEARED, other, zone))) == conflicts


def test_the_simulator_accepts_a_descent_that_ends_exactly_at_the_limit_above_a_peer():
    level, crossing = straight(EPOCH_S, (-900, 0), 90, 1800), straight(EPOCH_S, (0, -900), 0, 1800)
    leg, zone, alarms = crossing.legs[0], Zone(80, 15), []
    for descent_m in range(770, 810):  # the zones begin to meet across after 790 m
        legs = (replace(leg, line_m=float(descent_m), climb_m=-20.0), replace(leg, line_m=1800.0 - descent_m))
        descent = replace(crossing, start=replace(crossing.start, up_m=level.start.up_m + 28 + 20), legs=legs)
        check = ClearanceCheck()
        check.take(EPOCH_S, 1, Reserved(Protection.CLEARED, level, zone))
        alarms += check.take(EPOCH_S, 2, Reserved(Protection.CLEARED, descent, zone))
    assert alarms == []


@pytest.mark.parametrize("index", [1, 2])
def test_the_adversary_finds_no_overlap_and_its_faults_fly_the_same_from_a_file(index):
    job = Job(1, index, "guarded", "crossings", moves=int(index == 2))
    flown = run(job)
    assert flown.faults
    assert (flown.overlaps, flown.clearance_conflicts, flown.all_arrived) == (0, 0, True)
    if index == 1:
        field = replace(job.field, exercise=schema.ExerciseSettings(flown.duration_s))
        again = judge(fly(replace(field, event=(*field.event, *flown.faults)), job.exercise_seed))
        assert again.min_separation_ratio == flown.min_separation_ratio


@pytest.mark.parametrize("seed", [2, 3])
def test_first_holds_that_only_graze_are_not_left_without_a_clearance_until_all_are_heard(seed):
    above = wing(2, (0, 150), (900, 150), start=schema.StartPose(0, 150, 127.5, 90), goal=Position(900, 150, 127.5))
    record = fly(field_of(wing(1, (0, 0), (900, 0)), above, event=(schema.RadioOffEvent(1, 2, 30),)), seed)
    flown = {one.what.protection for one in record.entries if isinstance(one.what, Reserved) and one.t_s < 31}
    assert flown <= {Protection.JOINING, Protection.CLEARED}
    figures = summary(record)
    assert figures["min_separation_ratio"] > 1
    assert figures["all_arrived"]
