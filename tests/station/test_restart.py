"""A station that is restarted, and a page that is reloaded, take the exercise up where it is."""

import itertools

import pytest
from msgspec.structs import replace

from planner import Position, Trajectory
from radio.messages import FlownBy, Inform, JobReport, Order, Progress, Standing, Vitals
from radio.payloads import route_check
from sim.measures import summary
from station.live import actions, snapshot
from station.live.exercise import Exercise, Phase
from station.live.operator_commands import change_virtual, give_order
from station.live.restart import Continuity
from station.live.setup import StationSetup
from tests.fields import field_of, rotor
from tests.radio.test_frames import NOW_S, STATUS
from tests.station.stepped import fly, fly_until, states
from uav_agent.field.schema import TaskEvent
from uav_agent.field.sent_mission import SentMission, routes_given

SURVEY = (Position(0, 50, 100), Position(0, 250, 100), Position(40, 250, 100))
FIELD = field_of(
    rotor(1, (0, 0), (0, -100), role="real"),
    rotor(2, (500, 0), (500, 100)),
    rotor(3, (-500, 0), (-500, 100)),
    event=(TaskEvent(2, 2, Position(500, 900, 100)), TaskEvent(30, 2, Position(600, 250, 100))),
)


@pytest.fixture
def boot(tmp_path, repeatable_searches):
    """Starts what a station starts. An earlier one dies first, with nothing saved since its last checkpoint."""
    running, told, count = [], [], itertools.count()

    def boot(field=FIELD, radio_url=None, now_s=NOW_S, *, beside=False):
        while running and not beside:
            running.pop().close()
        setup = StationSetup(field, tmp_path, radio_url)
        continuity = Continuity(setup, told.append)
        directory = tmp_path / f"exercise-{next(count)}"
        if not (exercise := continuity.take_up(now_s, None)):
            (directory / "logs").mkdir(parents=True)
            exercise = Exercise(setup, now_s, directory, None)
        running.extend([continuity, exercise])
        return continuity, exercise

    boot.told = told
    yield boot
    for each in running:
        each.close()


def test_jobs_places_orders_events_and_the_record_all_carry_on(boot):
    continuity, before = boot()
    fly(before, 3)
    give_order(before, actions.SendMission(1, "survey.plan", SentMission(SURVEY)))
    change_virtual(before, actions.Add(Position(0, -900, 100), Position(300, -900, 100), airframe="multirotor"))
    fly(before, 3)
    continuity.save(before)
    give_order(before, actions.Go())
    change_virtual(before, actions.Remove(3))
    fly(before, 20)
    give_order(before, actions.HoldPosition(4))
    continuity.save(before)
    places = {one.id: one.position for one in before.fleet.flying}

    continuity, after = boot()
    for mission in continuity.missions:
        after.routes.learn(mission)
    fly(after, 0.2)
    assert (after.phase, after.go_s, after.directory) == (Phase.FLYING, before.go_s, before.directory)
    assert [one.id for one in after.fleet.flying] == [1, 2, 4]
    assert all(one.position.ground_distance_m(places[one.id]) < 5 for one in after.fleet.flying)
    texts = [line.text for line in after.recorder.lines]
    assert texts[: len(before.recorder.lines)] == [line.text for line in before.recorder.lines]
    assert texts.count("The station was restarted, and has taken the exercise up.") == 1

    fly(after, 3)
    shown = snapshot.of_exercise({"cursor": 1, "run": 1}, after, snapshot.Snapshot({"run": 0}, []), 0.0)
    first = shown.since(0)["aircraft"][0]
    assert (len(first["own_route"]), first["trail"][0][0] < 1, len(first["trail"]) > 30) == (3, True, True)
    assert not {"trail", "own_route"} & shown.since(1)["aircraft"][0].keys()

    fly_until(after, lambda: after.t_s > 40 and states(after) == {"arrived", "holding"})
    assert after.fleet.contacts[2].goal == Position(600, 250, 100), "the later event comes, and the earlier not again"
    assert (after.orders.last[4].task.order, after.orders.last[4].status) == (Order.HOLD, "accepted")
    record = after.record()
    assert record.tracks[1][0, 0] == pytest.approx(-6, abs=0.3)
    assert summary(record)["coverage"]["1"] >= 0.97
    assert {"uav-1.mcap", "uav-1-part1.mcap"} <= {path.name for path in (after.directory / "logs").iterdir()}


@pytest.mark.parametrize("case", ["ended", "another field", "long ago", "damaged", "still running"])
def test_an_exercise_is_not_taken_up_when_it_should_not_be(boot, tmp_path, monkeypatch, case):
    continuity, before = boot()
    fly(before, 1)
    continuity.save(before, "ended" if case == "ended" else "")
    if case == "long ago":
        monkeypatch.setattr("station.live.restart.time.time", lambda: 1e10)
    if case == "damaged":
        boot(replace(FIELD, name="another"))
        for path in tmp_path.glob(".checkpoint-*.sqlite"):
            path.write_bytes(b"not a database" * 100)
    _, after = boot(
        replace(FIELD, name="another") if case == "another field" else FIELD, beside=case == "still running"
    )
    assert (after.t_s, after.directory == before.directory) == (0, False)
    assert bool(boot.told) == (case in ("damaged", "still running"))


def hear(exercise, **status):
    uav, now_s = FIELD.uav[0], exercise.now_s
    plan = Trajectory.starting(uav.limits, now_s, uav.start.position, 0)
    exercise._on_radio(b"inform", Inform(1, now_s, Standing.NORMAL, uav.zone, uav.zone, plan))
    flying = {
        "position": uav.start.position,
        "waypoints_left": 0,
        "progress": Progress.UNDER_WAY,
        "alarms": STATUS.alarms & 0,
    }
    report = replace(STATUS, sender=1, sent_s=now_s, vitals=Vitals(FlownBy.AGENT), **flying)
    exercise._on_radio(b"status", replace(report, **status))


@pytest.mark.parametrize(
    ("status", "phase"),
    [
        ({"goal": Position(900, 0, 100)}, Phase.FLYING),
        ({"goal": FIELD.uav[0].start.position}, Phase.STAGING),
        ({"goal": Position(900, 0, 100), "job": JobReport(held=True)}, Phase.STAGING),
    ],
)
def test_with_no_checkpoint_the_fleet_itself_tells_that_it_is_under_way(boot, status, phase):
    _, exercise = boot(replace(FIELD, uav=FIELD.uav[:1], event=()), "a radio")
    hear(exercise, **status)
    assert (exercise.phase, exercise.orders.last) == (phase, {})


def test_an_aircraft_that_is_not_heard_after_the_restart_is_silent_where_it_was(boot):
    field = replace(FIELD, uav=FIELD.uav[:1], event=())
    continuity, before = boot(field, "a radio")
    hear(before, goal=Position(900, 0, 100))
    fly(before, 1)
    continuity.save(before)
    _, after = boot(field, "a radio")
    assert fly(after, 10) == set()
    assert fly(after, 30) == {("silent", (1,))}


def test_a_mission_kept_from_an_earlier_exercise_is_what_the_report_judges(boot):
    _, exercise = boot(replace(FIELD, uav=FIELD.uav[:1], event=()), "a radio")
    exercise.routes.learn(SentMission(SURVEY))
    hear(exercise, goal=SURVEY[0], job=JobReport(route_check(SURVEY), 0.2))
    field = exercise.record().field
    assert routes_given(field, field.uav[0])[-1][1].waypoints == SURVEY
