"""Rule 9: handed over outside the airspace, an aircraft says so, gets back in, and then flies its task."""

import math

import numpy as np
import pytest
from msgspec.structs import replace

from autopilot.state import Control
from planner import Airspace, Position
from radio.messages import Alarm, Order, Progress, Status
from sim.measures import summary
from sim.world import fly
from tests.fields import LEVEL, field_of, rotor, wing
from tests.sim.test_exercises import least_ratio
from tests.uav_agent.cockpit import Cockpit
from uav_agent.agent.holding_place import nearest_hold
from uav_agent.events import Adopted, Steer
from uav_agent.field.schema import StartPose, WindSettings

GOAL = (-600, -600)
NOTCH = ((400, 1000), (400, -200), (-400, -200), (-400, 1000))
U_FENCE = ((-1000, 1000), (-1000, -1000), (1000, -1000), (1000, 1000), *NOTCH)
BLOCK = ((0, 0), (600, 0), (600, 600), (0, 600))
WINDY = WindSettings(speed_mps=6.0, from_deg=250.0, gust_mps=1.0)
each_airframe = pytest.mark.parametrize("make", [wing, rotor])
level_or_not = pytest.mark.parametrize("planner", [LEVEL, replace(LEVEL, fixed_altitude=False, fixed_speed=False)])


def handed_over(make, east_m, north_m, up_m=100.0, heading_deg=90.0, uav_id=5, goal=GOAL):
    return make(uav_id, (0, 0), goal, start=StartPose(east_m, north_m, up_m, heading_deg))


def field_with(*uavs, fence=None, **changes):
    field = field_of(*uavs, half_side_m=1000.0, duration_s=1200.0, **changes)
    return replace(field, field=replace(field.field, fence=fence)) if fence else field


def track_to_arrival(cockpit, within_s):
    """East, north and up, once a second."""
    track = []
    while "arrived" not in cockpit.topics:
        assert len(track) < within_s
        place = cockpit.fly(1).member.aircraft.position
        track.append((place.east_m, place.north_m, place.up_m))
    return np.array(track)


def clearances_m(field, track):
    return np.array([field.field.clearance_m(east_m, north_m) for east_m, north_m, _ in track])


def assert_comes_in_once(field, track, within_m):
    inside = clearances_m(field, track) > 0
    first = inside.argmax()
    assert inside[first:].all()
    assert np.hypot(*np.diff(track[: first + 1, :2], axis=0).T).sum() < within_m


@each_airframe
@pytest.mark.parametrize("wind", [WindSettings(), WINDY])
@pytest.mark.parametrize("out_m", [30, 3000])
def test_outside_the_fence_it_raises_the_alarm_comes_straight_back_and_arrives(make, wind, out_m):
    field = field_with(handed_over(make, 1000 + out_m, 500), wind=wind)
    cockpit = Cockpit(field, 5)
    track = track_to_arrival(cockpit, 900)
    assert_comes_in_once(field, track, out_m + (750 if make is wing else 200))
    assert cockpit.topics.count("outside-airspace") == 1
    assert "emergency" not in cockpit.topics
    assert Alarm.OUTSIDE_AIRSPACE in cockpit.sent(Status)[0].alarms
    assert (cockpit.fly(3).status.alarms, cockpit.status.progress) == (0, Progress.ARRIVED)
    assert len(cockpit.all(Adopted)) < 12


@each_airframe
def test_in_the_notch_of_a_concave_fence_it_takes_the_nearest_side_and_then_stays_inside(make):
    field = field_with(handed_over(make, 250, 600, goal=(-700, 700)), fence=U_FENCE)
    assert_comes_in_once(field, track_to_arrival(Cockpit(field, 5), 600), 200)


@each_airframe
def test_it_leaves_a_keep_out_area_by_the_nearest_side(make):
    field = field_with(handed_over(make, 450, 300), keep_out=(BLOCK,))
    cockpit = Cockpit(field, 5)
    assert_comes_in_once(field, track_to_arrival(cockpit, 400), 200)
    assert "outside-airspace" in cockpit.topics


@each_airframe
def test_the_way_back_goes_round_a_keep_out_area_outside_the_fence(make):
    area = ((1300, -300), (1600, -300), (1600, 300), (1300, 300))
    track = track_to_arrival(Cockpit(field_with(handed_over(make, 2200, 0), keep_out=(area,)), 5), 600)
    assert max(Airspace(area, 0, 1).clearance_m(east_m, north_m) for east_m, north_m, _ in track) < 0


@level_or_not
@pytest.mark.parametrize("east_m", [0, 1500])
def test_below_the_floor_a_multirotor_first_climbs_straight_up(planner, east_m):
    cockpit = Cockpit(field_with(handed_over(rotor, east_m, 0, up_m=3), planner=planner), 5)
    cockpit.member.aircraft.east_mps = cockpit.member.aircraft.north_mps = 0.0
    track = track_to_arrival(cockpit, 400)
    low = track[track[:, 2] < 49]
    assert np.hypot(low[:, 0] - east_m, low[:, 1]).max() < 8
    assert len(low) < 50
    assert "reentry-climb" in cockpit.topics
    assert ("outside-airspace" in cockpit.topics) == (east_m > 1000)


@level_or_not
@pytest.mark.parametrize("wind", [WindSettings(), replace(WINDY, gust_mps=0.0)])
@pytest.mark.parametrize("east_m", [-300, 1500])
def test_below_the_floor_a_wing_first_climbs_straight_on(planner, wind, east_m):
    cockpit = Cockpit(field_with(handed_over(wing, east_m, 0, up_m=11), planner=planner, wind=wind), 5)
    while cockpit.member.aircraft.position.up_m < 49:
        assert len(cockpit.fly(0.2).all(Steer)) < 5 * 45
    assert max(abs(steer.setpoint.bank_rad) for steer in cockpit.all(Steer)) < math.radians(8)
    assert "reentry-climb" in cockpit.topics
    assert track_to_arrival(cockpit, 500)[:, 2].min() > 48


def test_a_low_wing_that_heads_for_the_fence_climbs_on_in_circles_inside_it():
    field = field_with(handed_over(wing, 650, 0, up_m=11))
    assert clearances_m(field, track_to_arrival(Cockpit(field, 5), 400)).min() > 0


@each_airframe
@level_or_not
@pytest.mark.parametrize("east_m", [-500, 1300])
def test_above_the_ceiling_it_raises_the_alarm_and_descends_at_once(make, planner, east_m):
    cockpit = Cockpit(field_with(handed_over(make, east_m, 700, up_m=230), planner=planner), 5)
    track = track_to_arrival(cockpit, 500)
    assert (track[:, 2] > 181).sum() < 70
    assert "outside-airspace" in cockpit.topics


@each_airframe
def test_told_to_hold_while_outside_it_holds_just_inside(make):
    field = field_with(handed_over(make, 1800, 500, heading_deg=270))
    cockpit = Cockpit(field, 5).fly(5)
    cockpit.task(1, Order.HOLD)
    track_to_arrival(cockpit, 200)
    plan = cockpit.fly(60).adopted.trajectory
    assert plan.hold_radius_m < 1000 - plan.hold_centre.east_m < plan.hold_radius_m + 80
    assert abs(plan.hold_centre.north_m - 500) < 80


@pytest.mark.parametrize(
    ("control", "east_m", "up_m", "alarmed"),
    [(Control.PILOT, 1200, 100, True), (Control.PILOT, 0, 10, False), (Control.GROUNDED, 1200, 0, False)],
)
def test_the_alarm_also_tells_of_a_pilot_outside_the_fence(control, east_m, up_m, alarmed):
    cockpit = Cockpit(field_with(handed_over(rotor, east_m, 0, up_m)), 5)
    cockpit.control = control
    assert (Alarm.OUTSIDE_AIRSPACE in cockpit.fly(3).status.alarms) == alarmed


@each_airframe
def test_on_the_way_back_it_keeps_clear_of_peers_even_one_that_holds_where_it_would_come_in(make):
    holder = make(1, (700, 0), (920, 0))
    others = handed_over(make, 2000, 250, heading_deg=200, uav_id=2, goal=(-600, 600)), handed_over(make, 2000, 0)
    record = fly(field_with(holder, *others), 1)
    assert least_ratio(record) >= 1
    assert summary(record)["all_arrived"]


def test_the_nearest_hold_is_found_far_from_a_corner_and_none_in_too_small_a_field():
    airspace = Airspace(U_FENCE, 50, 180)
    assert nearest_hold(airspace, Position(20_000, -20_000, 80), 100).ground_distance_m(Position(900, -900, 80)) < 10
    assert nearest_hold(airspace, Position(0, 0, 80), 600) is None
