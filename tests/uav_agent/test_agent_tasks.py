import pytest
from msgspec.structs import replace

from planner import Position
from radio.frames import encode
from radio.messages import Cause, FlownBy, Order, Progress, Reason, Standing, Task, TaskPart
from tests.fields import field_of, rotor, wing
from tests.uav_agent.cockpit import AUTHENTICATOR, EPOCH_S, Cockpit, straight
from uav_agent.events import Actuate, Adopted, OnboardTask
from uav_agent.field.schema import MissionAction, PlannerSettings, WaypointDetail
from uav_agent.field.sent_mission import SentMission

KEEP_OUT = (((300.0, 300.0), (600.0, 300.0), (600.0, 600.0), (300.0, 600.0)),)
FIELD = field_of(wing(5, (-300, 0), (900, 0)), keep_out=KEEP_OUT)


@pytest.mark.parametrize(
    ("waypoint", "reason"),
    [
        (Position(450, 450, 100), Reason.IN_KEEP_OUT),
        (Position(2500, 0, 100), Reason.OUTSIDE_FENCE),
        (Position(0, 0, 20), Reason.OUTSIDE_HEIGHTS),
    ],
)
def test_a_task_that_cannot_be_flown_is_refused_with_its_reason_and_the_old_goes_on(waypoint, reason):
    cockpit = Cockpit(FIELD, 5).fly(3)
    cockpit.task(7, Order.ROUTE, Position(0, 100, 100), waypoint)
    status = cockpit.fly(0.2).status
    assert (status.task_number, status.refusal, status.goal) == (7, reason, Position(900, 0, 100))
    assert cockpit.fly(3).adopted.cause == Cause.START


def test_a_repeated_task_is_acknowledged_again_but_flown_once_and_an_older_one_not_at_all():
    cockpit = Cockpit(FIELD, 5).fly(3)
    for number, north_m in ((7, 900), (7, 900), (6, -900)):
        cockpit.task(number, Order.ROUTE, Position(-300, north_m, 100))
        assert cockpit.fly(0.2).status.sent_s > cockpit.now_s - 0.3
        cockpit.fly(1)
    assert [plan.cause for plan in cockpit.all(Adopted)].count(Cause.TASK) == 1
    assert cockpit.status.goal.north_m == 900


def test_a_long_route_counts_only_when_all_its_parts_are_in():
    cockpit = Cockpit(FIELD, 5).fly(3)
    for part, number in ((2, 0), (0, 0), (1, 9)):
        task = Task(9, Order.ROUTE, (Position(-1500 + part, 0, 100),) * 7)
        cockpit.hear(encode(TaskPart(cockpit.now_s, 5, task, part, 3), AUTHENTICATOR))
        assert cockpit.fly(2.2).status.task_number == number
    assert (cockpit.status.goal.east_m, cockpit.status.waypoints_left) == (-1500, 20)


def test_it_waits_in_a_safe_hold_while_its_goal_is_taken():
    cockpit = Cockpit(field_of(wing(5, (-500, 0), (0, 0))), 5)
    cockpit.peers[1] = (straight(EPOCH_S, (-55, 0), 0, 1), Standing.NORMAL)
    for _ in range(60):
        assert cockpit.fly(1).member.aircraft.position.ground_distance_m(Position(0, 0, 100)) > 55 + 140
    status = cockpit.status
    assert (status.progress, status.wait_reason, status.wait_peer) == (Progress.WAITING, Reason.GOAL_OCCUPIED, 1)
    cockpit.peers[1] = (straight(cockpit.now_s, (900, 900), 0, 1), Standing.NORMAL)
    assert cockpit.fly(70).status.progress == Progress.ARRIVED


@pytest.mark.parametrize("make", [wing, rotor])
def test_a_patrol_goes_round_and_round(make):
    corners = [Position(300, 0, 100), Position(0, 300, 115), Position(-100, -100, 100)]
    cockpit = Cockpit(field_of(make(5, (0, 0), (900, 0))), 5).fly(2)
    cockpit.task(1, Order.PATROL, *corners)
    visited = [None]
    for _ in range(200):
        place = cockpit.fly(1).member.aircraft.position
        visited += [c for c in corners if place.ground_distance_m(c) < 100 and c != visited[-1]]
    assert visited[1:6] == [*corners, *corners[:2]]


@pytest.mark.parametrize("make", [wing, rotor])
def test_hold_keeps_it_near_where_it_is(make):
    cockpit = Cockpit(field_of(make(5, (-900, 0), (900, 0))), 5).fly(15)
    here = cockpit.member.aircraft.position
    cockpit.task(1, Order.HOLD)
    assert max(cockpit.fly(1).member.aircraft.position.ground_distance_m(here) for _ in range(60)) < 220
    assert cockpit.status.progress == Progress.ARRIVED


def test_in_a_staged_field_it_circles_its_start_until_told_to_go():
    cockpit = Cockpit(field_of(wing(5, (-300, 0), (300, 0), role="real")), 5)
    assert (
        max(cockpit.fly(1).member.aircraft.position.ground_distance_m(Position(-300, 0, 100)) for _ in range(50)) < 200
    )
    cockpit.task(1, Order.GO)
    assert cockpit.fly(70).member.aircraft.position.ground_distance_m(Position(300, 0, 100)) < 100


def test_peers_that_fell_silent_together_do_not_keep_it_waiting_once_the_goal_is_free():
    cockpit = Cockpit(field_of(wing(5, (-500, 0), (0, 0))), 5)
    far = (straight(EPOCH_S, (1500, 1500), 0, 1), Standing.NORMAL)
    cockpit.peers = {1: (straight(EPOCH_S, (-55, 0), 0, 1), Standing.NORMAL), 2: far, 3: far}
    assert cockpit.fly(10).status.progress == Progress.WAITING
    cockpit.peers = {1: far}
    cockpit.fly(1).peers = {}
    assert cockpit.fly(130).status.progress == Progress.ARRIVED


def test_waypoints_that_lie_close_together_never_keep_it_from_giving_way():
    cockpit = Cockpit(field_of(rotor(5, (0, 0), (900, 0))), 5)
    cockpit.answer_after_s = 0.5
    cockpit.task(1, Order.PATROL, Position(70, 0, 100), Position(-70, 0, 100))
    other = straight(EPOCH_S, (0, -600), 0, 1500)
    cockpit.peers[1] = (other, Standing.NORMAL)
    for _ in range(60):
        assert cockpit.fly(1).member.aircraft.position.ground_distance_m(other.position_at(cockpit.now_s)) > 110


@pytest.mark.parametrize(("peer_id", "returns"), [(9, True), (2, False)])
def test_pushed_off_its_goal_it_takes_it_back_from_a_lower_priority(peer_id, returns):
    goal = Position(0, 0, 100)
    cockpit = Cockpit(field_of(rotor(5, (0, 0), (0, 0))), 5).fly(5)
    cockpit.peers[1] = (straight(cockpit.now_s, (-500, 55), 90, 500), Standing.NORMAL)
    assert cockpit.fly(60).member.aircraft.position.ground_distance_m(goal) > 100
    cockpit.peers[peer_id] = cockpit.peers[1]
    cockpit.peers[1] = (straight(cockpit.now_s, (900, 900), 0, 1), Standing.NORMAL)
    assert (cockpit.fly(60).adopted.trajectory.hold_centre.ground_distance_m(goal) < 20) == returns


def test_it_follows_tasks_that_come_faster_than_its_searches_are_answered():
    cockpit = Cockpit(field_of(rotor(5, (0, 0), (0, 0)), planner=PlannerSettings(budget_s=1.0)), 5).fly(5)
    cockpit.answer_after_s = 0.8
    for north_m in range(25):
        cockpit.tell(OnboardTask(cockpit.now_s, Task(0, Order.ROUTE, (Position(-900, north_m, 100),))))
        cockpit.fly(0.6)
    assert cockpit.member.aircraft.position.east_m < -50
    cockpit.task(1, Order.ROUTE, goal := Position(0, 500, 100))
    assert cockpit.fly(3).adopted.trajectory.hold_centre.ground_distance_m(goal) < 100


@pytest.mark.parametrize(("flown_by", "frees"), [(FlownBy.NOBODY, True), (FlownBy.PILOT, False)])
def test_a_peer_that_has_landed_without_a_goodbye_frees_the_goal_with_its_status(flown_by, frees):
    cockpit = Cockpit(field_of(rotor(5, (0, 0), (0, 0))), 5).fly(3)
    cockpit.peers[1] = (straight(cockpit.now_s, (600, 55), 90, 1), Standing.NORMAL)
    cockpit.fly(1).task(1, Order.ROUTE, Position(600, 0, 100))
    assert cockpit.fly(3).status.wait_reason == Reason.GOAL_OCCUPIED
    cockpit.peers.clear()
    own = cockpit.fly(2).status
    status = replace(own, sender=1, sent_s=cockpit.now_s, vitals=replace(own.vitals, flown_by=flown_by))
    cockpit.hear(encode(status, AUTHENTICATOR))
    assert (cockpit.fly(10).status.wait_reason == Reason.NONE) == frees


def test_a_mission_with_a_parameter_that_mavlink_cannot_carry_is_refused():
    cockpit = Cockpit(field_of(rotor(5, (0, 0), (0, 0))), 5).fly(3)
    detail = WaypointDetail(actions=(MissionAction(183, 9.0, -1e39),))
    cockpit.tell(OnboardTask(cockpit.now_s, SentMission((Position(0, 0, 100),), details=(detail,)).as_task()))
    assert "task-refused" in cockpit.fly(1).topics
    assert not cockpit.all(Actuate)
