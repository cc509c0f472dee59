"""Go, hold and resume, and missions sent over a lossy radio, in a live exercise that is stepped by hand."""

from pathlib import Path

import pytest
from msgspec.structs import replace

from planner import InputError, Position
from radio.messages import Order, Task
from sim.measures import summary
from station.live import actions
from station.live.actions import Refused, Unconfirmed
from station.live.mission_file import MissionUpload, read_mission
from station.live.operator_commands import change_virtual, give_order
from tests.station.stepped import fly, fly_until, states
from uav_agent.field import load_field
from uav_agent.field.schema import MissionAction, RadioSettings, TaskEvent, WaypointDetail
from uav_agent.field.sent_mission import SentMission

INPUTS = Path(__file__).parents[1] / "inputs"
FIELD = load_field(INPUTS / "survey.toml")
SURVEYOR, CROSSER = FIELD.uav
IDLE = replace(SURVEYOR, route=(), details=(), goal=Position(-100, 0, 60), follow="waypoints", role="real")


def upload(name="survey.waypoints", content=None, **options):
    content = (INPUTS / name).read_bytes() if content is None else content
    return read_mission(MissionUpload(1, name, **options), content, FIELD, SURVEYOR)


def test_a_mission_crosses_a_lossy_radio_waits_for_go_and_outlives_a_hold_and_a_reboot(start):
    exercise = start(INPUTS / "survey.toml", uav=(IDLE,), radio=RadioSettings(loss=0.4))
    one = exercise.fleet.contacts[1]
    fly(exercise, 3)
    assert "12 waypoints, 0.6 km) on the order to go" in give_order(exercise, upload())
    with pytest.raises(Refused, match="a task is still on its way"):
        give_order(exercise, actions.Go())
    fly_until(exercise, lambda: exercise.orders.last[1].status == "accepted")
    change_virtual(exercise, actions.InjectFault(1, "reboot", for_s=2))
    fly(exercise, 25)
    assert states(exercise) == {"staged"}
    assert len(exercise.routes.drawn(one)) == 12

    give_order(exercise, actions.Go(1))
    fly_until(exercise, lambda: one.job.share_done > 0.3)
    give_order(exercise, actions.HoldPosition(1))
    fly_until(exercise, lambda: states(exercise) == {"holding"})
    held_at = one.job.share_done
    change_virtual(exercise, actions.InjectFault(1, "reboot", for_s=2))
    fly(exercise, 15)
    assert (states(exercise), one.job.share_done) == ({"holding"}, held_at)
    give_order(exercise, actions.Resume(1))
    fly_until(exercise, lambda: states(exercise) == {"arrived"})
    figures = summary(exercise.record())
    assert (one.job.share_done, figures["all_arrived"]) == (1, True)
    assert figures["coverage"]["1"] >= 0.97


def test_go_keeps_a_live_task_unless_told_to_drop_it_and_may_be_for_one_aircraft(start):
    exercise = start(INPUTS / "survey.toml", uav=(IDLE, CROSSER))
    one, other = exercise.fleet.contacts.values()
    fly(exercise, 3)
    give_order(exercise, actions.Go(2))
    fly(exercise, 6)
    assert (one.goal, other.goal) == (IDLE.start.position, CROSSER.goal)

    far = Position(500, 500, 60)
    give_order(exercise, actions.AssignTask(1, (far,)))
    assert "Not sent to UAV 1: a task is still on its way" in give_order(exercise, actions.Go())
    for action in (actions.Go(), actions.HoldPosition(), actions.Resume(), actions.HoldPosition(1), actions.Go()):
        fly(exercise, 4)
        give_order(exercise, action)
    fly(exercise, 4)
    assert (one.goal, one.job.diverted, other.goal) == (far, True, CROSSER.goal)
    with pytest.raises(Refused, match="UAV 1 is not held"):
        give_order(exercise, actions.Resume(1))
    give_order(exercise, actions.Go(1, drop_task=True))
    fly(exercise, 4)
    assert one.goal == IDLE.goal


def test_a_mission_takes_over_from_a_route_in_flight_at_once_or_on_go(start):
    line = SentMission((Position(200, 0, 60), Position(200, 100, 60)))
    exercise = start(INPUTS / "survey.toml", uav=(SURVEYOR,), event=(line.as_event(4, 1),))
    one = exercise.fleet.contacts[1]
    fly(exercise, 10)
    assert (one.goal, exercise.routes.drawn(one)) == (line.waypoints[0], line.waypoints)
    exercise.go()
    give_order(exercise, upload(wait=True))
    fly_until(exercise, lambda: states(exercise) == {"holding"})
    give_order(exercise, actions.Resume(1))
    fly(exercise, 4)
    assert one.goal == SURVEYOR.route[0]
    assert [len(event.route) for event in exercise.record().field.event if isinstance(event, TaskEvent)] == [1, 11]


@pytest.mark.parametrize(
    ("task", "cause"),
    [
        (Task(0, Order.MISSION, body=b"rubbish"), "does not suit"),
        (
            SentMission((IDLE.goal,), details=(WaypointDetail(actions=(MissionAction(400),)),)).as_task(),
            "does not suit",
        ),
        (SentMission((IDLE.goal,), details=(WaypointDetail(speed_mps=40),)).as_task(), "does not suit"),
        (SentMission((IDLE.goal,), patrol_from=5).as_task(), "does not suit"),
        (SentMission((Position(5000, 0, 60),)).as_task(), "outside the fence"),
    ],
)
def test_an_aircraft_refuses_a_mission_that_it_must_not_fly_and_keeps_its_route(start, task, cause):
    exercise = start(INPUTS / "survey.toml", uav=(SURVEYOR,))
    fly(exercise, 1)
    exercise.order(1, task)
    fly(exercise, 3)
    assert cause in exercise.orders.last[1].reason
    assert exercise.routes.drawn(exercise.fleet.contacts[1]) == SURVEYOR.waypoints


def test_what_a_file_loses_is_put_to_the_operator_before_it_is_sent(start):
    exercise = start(INPUTS / "survey.toml", uav=(IDLE,))
    fly(exercise, 1)
    with pytest.raises(Unconfirmed, match=r"\nWarning: .*12 waypoints will be skipped"):
        give_order(exercise, upload(follow="waypoints"))
    assert not exercise.orders.last


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"content": b""}, r"^survey\.waypoints: the file is empty"),
        ({"content": b"{}"}, r"^survey\.waypoints: is JSON, but"),
        ({"up_m": 500}, r"waypoint 1: .* above ceiling_m"),
    ],
)
def test_a_bad_file_is_refused_under_its_own_name(options, cause):
    with pytest.raises(InputError, match=cause):
        upload(**options)
