"""A route's legs are flown from end to end, whatever interrupts them."""

import math
from itertools import pairwise

import numpy as np
import pytest
from msgspec.structs import replace

from planner import Position, Zone
from radio.messages import Cause, Order, Progress
from sim.coverage import coverage, flown_legs
from sim.world import World
from tests.fields import field_of, rotor, wing
from tests.uav_agent.cockpit import Cockpit
from uav_agent.events import Adopted, Notice
from uav_agent.field import schema
from uav_agent.field.schema import MissionAction, WaypointDetail

TRIGGER_BY_DISTANCE = 206
SET_SERVO = 183
CAMERA_ON = WaypointDetail(actions=(MissionAction(TRIGGER_BY_DISTANCE, 20.0),))
PLAIN = WaypointDetail()
FREE = schema.PlannerSettings(budget_s=0.3, arrival_radius_m=30)
each_airframe = pytest.mark.parametrize("make", [wing, rotor])


def surveyor(make, *corners, uav_id=2, **changes):
    """By default it flies two lines, first north and then south."""
    *route, goal = (Position(*corner, 100.0) for corner in corners or ((0, 0), (0, 400), (40, 400), (40, 0)))
    uav = make(uav_id, (route[0].east_m, route[0].north_m - 150), (goal.east_m, goal.north_m))
    return replace(uav, route=tuple(route), follow="legs", zone=Zone(20, 10), gps_error_m=0.2, **changes)


def world_of(*uavs, **changes):
    return World(field_of(*uavs, planner=FREE, **changes), seed=1)


def fly_until(world, condition, within_s=400):
    end_s = world.t_s + within_s
    while not condition():
        assert world.t_s < end_s
        world.advance_to(world.t_s + 1)


def said(world, topic, uav_id=2):
    entries = (entry for entry in world.record().entries if entry.uav_id == uav_id)
    return [entry.what.text for entry in entries if isinstance(entry.what, Notice) and entry.what.topic == topic]


def finish(world, uav):
    fly_until(world, lambda: said(world, "arrived", uav.id))
    return flown_legs(uav, world.record().tracks[uav.id])


def order(world, kind, *waypoints):
    world.tasker.issue(world.epoch_s + world.t_s, 2, kind, waypoints)


def camera_switches(world):
    """Where the camera was switched, and whether on."""
    actions = world.members[2].actions
    return [(place, action.param1 > 0) for place, action in actions if action.command == TRIGGER_BY_DISTANCE]


@each_airframe
def test_it_gives_way_to_a_crossing_patrol_and_still_flies_every_line(make):
    uav = surveyor(make)
    crosser = make(1, (-330, 180), (250, 180), route=(Position(-250, 180, 100),), patrol=True, zone=Zone(40, 10))
    world = world_of(crosser, uav, wind=schema.WindSettings(speed_mps=3, from_deg=250))
    assert coverage(finish(world, uav)) >= 0.99
    plans = [entry.what for entry in world.record().entries if isinstance(entry.what, Adopted)]
    assert any((plan.cause, plan.peer_id) == (Cause.CONFLICT, 1) for plan in plans)
    assert said(world, "emergency") == []


@each_airframe
@pytest.mark.parametrize("interruption", ["hold", "hold and restart", "task", "pilot"])
def test_it_goes_on_from_the_same_point_with_the_camera_paused_meanwhile(make, interruption):
    uav = surveyor(make, (0, 0), (0, 500), details=(CAMERA_ON, PLAIN))
    world = world_of(uav)
    aircraft = world.members[2].aircraft
    fly_until(world, lambda: aircraft.north_m > 250)
    left_s = world.t_s
    if interruption == "pilot":
        world.apply(schema.PilotEvent(0, 2, heading_deg=90, for_s=15))
    elif interruption == "task":
        order(world, Order.ROUTE, Position(200, 300, 100))
        fly_until(world, lambda: said(world, "arrived"))
    else:
        order(world, Order.HOLD)
    world.advance_to(world.t_s + 15)
    if interruption == "hold and restart":
        world.stop_agent(2)
        world.start_agent(2)
        world.advance_to(world.t_s + 10)
    if interruption != "pilot":
        order(world, Order.GO)
    fly_until(world, lambda: len(camera_switches(world)) == 4)

    places, states = zip(*camera_switches(world), strict=True)
    assert states == (True, False, True, False)
    assert [place.north_m for place in places] == pytest.approx([0, places[2].north_m, places[1].north_m, 500], abs=8)
    assert 250 < places[1].north_m < 300
    assert max(abs(place.east_m) for place in places) < 4
    (leg,) = flown_legs(uav, world.record().tracks[2])
    assert coverage([leg]) >= 0.99
    assert leg.in_piece[leg.times_s > left_s].min() > leg.pieces / 4, "it began the line again"


def test_a_crash_of_the_agent_repeats_no_action_and_loses_no_part_of_the_line():
    drop = WaypointDetail(actions=(MissionAction(SET_SERVO, 9.0, 1900.0),))
    uav = surveyor(rotor, (0, 0), (0, 100), (0, 300), details=(PLAIN, drop, PLAIN))
    world = world_of(uav)
    fly_until(world, lambda: world.members[2].actions)
    world.apply(schema.RebootEvent(0, 2, for_s=5))
    assert coverage(finish(world, uav)) >= 0.99
    ((place, _),) = world.members[2].actions
    assert place.north_m == pytest.approx(100, abs=4)


@pytest.mark.parametrize(("make", "speeds_mps"), [(wing, (14, 18)), (rotor, (4, 8))])
def test_each_leg_has_its_speed_and_a_wait_is_spent_at_its_waypoint(make, speeds_mps):
    details = (PLAIN, WaypointDetail(speeds_mps[0], wait_s=30), WaypointDetail(speeds_mps[1]))
    uav = surveyor(make, (0, 0), (0, 300), (0, 600), details=details)
    first, second = finish(world_of(uav), uav)
    for leg, speed_mps in zip((first, second), speeds_mps, strict=True):
        assert 120 / (leg.first_flown_s[90] - leg.first_flown_s[50]) == pytest.approx(speed_mps, rel=0.05)
    assert 36 <= second.first_flown_s[20] - first.first_flown_s[-5] < (50 if make is rotor else 90)


def test_a_patrol_begins_each_further_lap_at_the_target_of_its_jump():
    marks = [WaypointDetail(actions=(MissionAction(SET_SERVO, float(index)),)) for index in range(4)]
    uav = surveyor(rotor, (0, 0), (0, 60), (60, 60), (60, 0), details=tuple(marks), patrol=True, patrol_from=1)
    world = world_of(uav)
    fly_until(world, lambda: len(world.members[2].actions) >= 11)
    assert [action.param1 for _, action in world.members[2].actions][:11] == [0, 1, 2, 3, 1, 2, 3, 1, 2, 3, 1]
    for place, action in world.members[2].actions:
        assert place.ground_distance_m(uav.waypoints[int(action.param1)]) < 4


@each_airframe
def test_a_line_through_a_keep_out_area_is_flown_on_both_sides_and_the_loss_is_told(make):
    uav = surveyor(make, (0, 0), (0, 1000))
    world = world_of(uav, keep_out=(((-30.0, 470.0), (30.0, 470.0), (30.0, 530.0), (-30.0, 530.0)),))
    (leg,) = finish(world, uav)
    flown = np.isfinite(leg.first_flown_s)
    assert flown[:120].all()
    assert flown[-120:].all()
    assert min(world.field.field.clearance_m(*row[1:3]) for row in world.record().tracks[2]) > 5
    told_m = sum(float(text.split()[2]) for text in said(world, "line-cut-short"))
    assert 3 * (~flown).sum() - 10 <= told_m < 250


def test_one_that_has_finished_moves_off_the_lines_of_a_lower_priority():
    first, second = surveyor(rotor, (-100, 200), (0, 200), uav_id=1), surveyor(rotor, (0, -100), (0, 400))
    world = world_of(first, second)
    assert coverage(finish(world, second)) >= 0.99
    assert said(world, "parking", 1)


def test_the_announced_plan_runs_on_through_the_turn():
    cockpit = Cockpit(field_of(surveyor(wing), planner=FREE), 2).fly(20)
    plan = cockpit.adopted.trajectory
    places = [plan.position_at(cockpit.now_s + ahead_s) for ahead_s in range(100)]
    assert any(math.isclose(a.east_m, 40, abs_tol=2) and 100 < b.north_m < a.north_m < 200 for a, b in pairwise(places))
    assert cockpit.status.progress == Progress.UNDER_WAY
