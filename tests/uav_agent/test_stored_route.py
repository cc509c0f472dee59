"""The agent flies the mission that the crew has uploaded."""

from radio.messages import Order, Reason
from tests.fields import field_of, rotor
from tests.stored import fly_to, stored
from tests.uav_agent.cockpit import Cockpit
from uav_agent import events

OUT_AND_NORTH = (fly_to(300, 0), fly_to(300, 400))


def staged():
    return Cockpit(field_of(rotor(1, (0, 0), (0, 0), role="real", follow="legs", route_from_autopilot=True)), 1).fly(2)


def upload(cockpit, *items):
    commands = cockpit.tell(events.Downloaded(cockpit.now_s, stored(*items)))
    return [command.text for command in commands if isinstance(command, events.Notice)]


def goal(cockpit):
    place = cockpit.fly(2.2).status.goal
    return round(place.east_m), round(place.north_m)


def test_the_order_to_go_needs_a_mission_that_can_be_flown():
    cockpit = staged()
    cockpit.task(1, Order.GO)
    assert cockpit.fly(1).status.refusal == Reason.NO_MISSION
    assert upload(cockpit, *OUT_AND_NORTH) == ["Mission read: 2 waypoint(s)"]
    assert upload(cockpit, *OUT_AND_NORTH) == []
    assert goal(cockpit) == (0, 0)
    (refusal,) = upload(cockpit, fly_to(300, 0), fly_to(2500, 0))
    assert "item 2" in refusal
    assert "500 m outside the fence" in refusal
    cockpit.task(2, Order.GO)
    assert (goal(cockpit), cockpit.status.refusal) == ((0, 0), Reason.NO_MISSION)
    upload(cockpit, *OUT_AND_NORTH)
    cockpit.task(3, Order.GO)
    assert goal(cockpit) == (300, 0)


def test_a_change_further_on_keeps_its_place_and_a_new_mission_is_begun_even_after_a_restart():
    cockpit = staged()
    upload(cockpit, *OUT_AND_NORTH)
    cockpit.task(1, Order.GO)
    assert goal(cockpit.fly(45)) == (300, 400)
    upload(cockpit, *OUT_AND_NORTH, fly_to(0, 400))
    assert (goal(cockpit), cockpit.status.waypoints_left) == ((300, 400), 1)
    cockpit.member.boot()
    upload(cockpit.fly(3), *OUT_AND_NORTH, fly_to(0, 400))
    assert goal(cockpit) == (300, 400)
    upload(cockpit, fly_to(-500, 0), fly_to(-500, 400))
    assert goal(cockpit) == (-500, 0)


def test_an_upload_does_not_end_a_task_from_the_ground():
    cockpit = staged()
    upload(cockpit, *OUT_AND_NORTH)
    cockpit.task(1, Order.GO)
    cockpit.task(2, Order.STAGE)
    upload(cockpit, fly_to(-500, 0))
    assert goal(cockpit) == (0, 0)


def test_an_aircraft_that_has_finished_waits_for_the_order_to_fly_a_new_upload():
    cockpit = staged()
    upload(cockpit, fly_to(40, 0), fly_to(140, 0))
    cockpit.task(1, Order.GO)
    assert "arrived" in cockpit.fly(40).topics
    upload(cockpit, fly_to(-500, 0))
    assert goal(cockpit) == (140, 0)
    cockpit.task(2, Order.GO)
    assert goal(cockpit) == (-500, 0)
