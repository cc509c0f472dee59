"""What the agent makes of who flies, and of doubt about its own state."""

import pytest
from msgspec.structs import replace

from autopilot.state import Control, NotEngaged
from planner import Position, Zone
from radio.messages import Alarm, Inform, Order, Reason, Standing
from tests.fields import field_of, wing
from tests.uav_agent.cockpit import Cockpit
from uav_agent import events

FIELD = field_of(wing(1, (0, -1000), (0, 1500)))


def flying(field=FIELD):
    return Cockpit(field, 1).fly(6)


@pytest.mark.parametrize("control", [Control.GUIDED, Control.PILOT])
@pytest.mark.parametrize(
    ("fault", "alarm", "added_m"),
    [
        ({"doubt": Zone(150, 0)}, Alarm.POOR_ESTIMATE, 150),
        ({"doubt": Zone(120, 0), "gps_fix": False}, Alarm.NO_GPS, 160),
        ({"lag_s": 0.8}, Alarm.SLOW_LINK, 12),
        ({"clock_step_s": -3.0}, Alarm.CLOCK, 45),
        ({"commands_ignored": True}, Alarm.COMMANDS_IGNORED, 0),
    ],
)
def test_doubt_widens_the_announced_margin_and_raises_its_alarm(control, fault, alarm, added_m):
    cockpit = flying()
    cockpit.control = control
    before = cockpit.fly(3).sent(Inform)[-1]
    cockpit.sensed = fault
    after = cockpit.fly(0.2).sent(Inform)[-1]
    assert (after.zone + after.margin).radius_m >= (before.zone + before.margin).radius_m + added_m
    assert cockpit.fly(3).status.alarms == alarm


@pytest.mark.parametrize("place", [Position(40_000, 0, 100), Position(0, 0, 2094)])
def test_a_place_that_no_frame_can_carry_is_not_announced_as_another(place):
    cockpit = Cockpit(FIELD, 1)
    cockpit.control, cockpit.sensed = Control.PILOT, {"position": place}
    assert not cockpit.fly(5).sent(Inform)
    assert Alarm.OUT_OF_RANGE in cockpit.status.alarms


@pytest.mark.parametrize("why", sorted(set(NotEngaged) - {NotEngaged.CHECKING}))
def test_the_pilot_is_told_once_why_it_does_not_steer(why):
    cockpit = Cockpit(FIELD, 1)
    cockpit.control, cockpit.sensed = Control.AUTOMATIC, {"not_engaged": why}
    (notice,) = cockpit.fly(5).all(events.Notice)
    assert notice.text.startswith("CLAD-PP is not steering: ")
    assert len(notice.text) < 150  # what STATUSTEXT carries
    assert not cockpit.all(events.Steer)
    assert {inform.standing for inform in cockpit.sent(Inform)} == {Standing.UNCONTROLLED}


def test_whether_it_is_engaged_is_saved_at_once():
    cockpit = flying()
    assert cockpit.member.saved.engaged
    cockpit.control = None
    assert cockpit.fly(35).member.saved.engaged
    cockpit.control = Control.PILOT
    assert not cockpit.fly(0.2).member.saved.engaged


def test_a_fly_to_here_is_a_task():
    cockpit = flying()
    cockpit.tell(events.FlyToHere(cockpit.now_s, there := Position(900, -800, 100)))
    assert cockpit.fly(4).adopted.trajectory.hold_centre.ground_distance_m(there) < 200
    assert cockpit.member.saved.task.waypoints == (there,)


def test_a_fly_to_here_outside_the_fence_is_refused_aloud():
    cockpit = flying()
    cockpit.tell(events.FlyToHere(cockpit.now_s, Position(9000, 0, 100)))
    assert "task-refused" in cockpit.topics
    assert (cockpit.fly(4).status.goal, cockpit.status.refusal) == (FIELD.uav[0].goal, Reason.NONE)


def test_a_task_that_a_landing_dropped_is_no_longer_acknowledged():
    cockpit = flying(replace(FIELD, uav=(replace(FIELD.uav[0], role="real"),)))
    cockpit.task(5, Order.GO)
    assert (cockpit.fly(3).status.task_number, cockpit.status.refusal) == (5, Reason.NONE)
    cockpit.control = Control.GROUNDED
    assert cockpit.fly(3).status.refusal == Reason.LANDED


def test_a_task_for_the_next_flight_outlasts_a_gap_in_the_autopilots_reports():
    cockpit = flying(replace(FIELD, uav=(replace(FIELD.uav[0], role="real"),)))
    cockpit.control = Control.GROUNDED
    cockpit.fly(1).task(5, Order.GO)
    cockpit.control = None
    cockpit.fly(3).control = Control.GROUNDED
    assert (cockpit.fly(3).status.goal, cockpit.status.refusal) == (FIELD.uav[0].goal, Reason.NONE)
    assert cockpit.topics.count("landed") == 1
