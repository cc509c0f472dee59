"""A live exercise stepped by hand: orders, faults and the alarms that they raise."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from msgspec.structs import replace

from planner import Position, Trajectory
from radio.messages import Alarm, FlownBy, Inform, JobReport, Standing, Status, Vitals
from sim.measures import summary
from sim.world import EPOCH_S
from station.live import actions
from station.live.actions import Refused
from station.live.alarms import AlarmMonitor
from station.live.exercise import Exercise
from station.live.operator_commands import change_virtual, give_order
from station.live.setup import StationSetup
from station.live.station import Station
from station.live.tracking import FleetTracker
from station.wording import Names
from tests.station.stepped import fly, states
from tests.waiting import until
from uav_agent.field import load_field
from uav_agent.field.schema import Intruder, RadioSettings


def test_stage_go_and_hold_raise_no_alarm_and_time_0_is_the_go(start):
    exercise = start("mixed-reality", radio=RadioSettings())  # with loss, chance alone may raise a silence
    assert fly(exercise, 30) == set()
    assert states(exercise) == {"staged"}
    give_order(exercise, actions.Go())
    assert fly(exercise, 140) == set()
    record = exercise.record()
    assert record.tracks[1][0, 0] == pytest.approx(-30, abs=0.3)
    figures = summary(record)
    assert figures["all_arrived"]
    assert figures["min_separation_ratio"] == pytest.approx(exercise.monitor.closest, abs=0.01)

    give_order(exercise, actions.Stage())
    fly(exercise, 12)
    give_order(exercise, actions.HoldPosition())
    fly(exercise, 40)
    assert states(exercise) == {"holding"}
    assert all(one.position.ground_distance_m(one.start) > 500 for one in exercise.fleet.flying)


def test_an_aircraft_that_has_left_its_place_to_give_way_says_so(start):
    exercise = start("mixed-reality", radio=RadioSettings())
    fly(exercise, 5)
    give_order(exercise, actions.Go())
    fly(exercise, 140)
    first, last = exercise.fleet.contacts[1], exercise.fleet.contacts[4]
    assert last.state(exercise.fleet.names) == "arrived"
    give_order(exercise, actions.AssignTask(1, (last.goal,)))
    fly(exercise, 150)
    assert last.position.ground_distance_m(last.goal) > 140
    assert [one.state(exercise.fleet.names) for one in (first, last)] == ["arrived", "arrived, moved aside"]


def test_an_overlap_is_predicted_well_before_it_happens(start):
    exercise = start(planner=replace(load_field("superconflict").planner, protocol="none"))
    assert ("overlap", (1, 2)) in fly(exercise, 22)
    assert exercise.monitor.closest > 2
    fly(exercise, 20)
    assert any(alert.text == "ZONES OVERLAP: Plane1 and Plane2" for alert in exercise.alerts)


@pytest.mark.parametrize(("kind", "topic"), [("radio-off", "silent"), ("reboot", "silent"), ("pilot", "uncontrolled")])
def test_a_fault_raises_its_alarm_for_as_long_as_it_lasts(start, kind, topic):
    exercise = start("mixed-reality")
    fly(exercise, 5)
    change_virtual(exercise, actions.InjectFault(4, kind, for_s=10, direction_deg=300))
    assert fly(exercise, 18) == {(topic, (4,))}
    assert exercise.alerts == []


def test_an_aircraft_that_vanished_can_be_forgotten_but_not_one_that_is_heard(start):
    exercise = start("mixed-reality")
    fly(exercise, 5)
    change_virtual(exercise, actions.InjectFault(4, "leave"))
    with pytest.raises(Refused, match="still heard"):
        give_order(exercise, actions.Forget(4))
    fly(exercise, 10)
    give_order(exercise, actions.Forget(4))
    fly(exercise, 5)
    assert exercise.alerts == []
    assert {sent.status for sent in exercise.orders.last.values()} == {"accepted"}


def test_an_order_is_refused_with_the_reason_or_given_up_in_silence(start):
    exercise = start("mixed-reality")
    fly(exercise, 5)
    change_virtual(exercise, actions.InjectFault(2, "radio-off", for_s=40))
    give_order(exercise, actions.AssignTask(1, (Position(5000, 0, 100),)))
    give_order(exercise, actions.AssignTask(2, (Position(0, 0, 100),)))
    fly(exercise, 50)
    one, two = exercise.orders.last.values()
    assert (one.status, one.reason, two.status) == ("refused", "a waypoint is outside the fence", "unanswered")
    assert exercise.fleet.contacts[2].status.task_number == 0, "it must not get the order when its radio comes back"


def test_two_orders_in_one_instant_leave_the_second_in_force(start):
    exercise = start("mixed-reality")
    fly(exercise, 5)
    for east_m in (100, 200):
        give_order(exercise, actions.AssignTask(1, (Position(east_m, 0, 100),)))
    fly(exercise, 6)
    assert exercise.fleet.contacts[1].goal.east_m == pytest.approx(200, abs=2)


def test_an_added_aircraft_joins_in_and_a_removed_one_is_not_missed(start):
    exercise = start("mixed-reality")
    fly(exercise, 5)
    give_order(exercise, actions.Go())
    here, there = Position(0, 900, 100), Position(0, 750, 100)
    with pytest.raises(Refused, match="too near Plane1"):
        change_virtual(exercise, actions.Add(Position(500, 500, 100), there))
    with pytest.raises(Refused, match="outside the fence"):
        change_virtual(exercise, actions.Add(here, Position(0, 9000, 100)))
    with pytest.raises(Refused, match="Id 2 is taken"):
        change_virtual(exercise, actions.Add(here, there, uav=2))
    change_virtual(exercise, actions.Add(here, there, airframe="multirotor"))
    change_virtual(exercise, actions.Remove(4))
    assert fly(exercise, 30) == set()
    assert summary(exercise.record())["arrivals_s"]["5"] is not None
    assert not any("silent" in line.text for line in exercise.recorder.lines)


def test_link_loss_is_measured_from_what_arrives(start):
    exercise = start("mixed-reality")
    change_virtual(exercise, actions.SetLoss(0.4))
    fly(exercise, 100)
    assert sum(one.loss for one in exercise.fleet.flying) / 4 == pytest.approx(0.4, abs=0.1)


def test_parked_aircraft_raise_no_alarm_until_they_fly(tmp_path):
    field = load_field("mixed-reality")
    fleet, monitor = (
        FleetTracker(StationSetup(field, tmp_path, "a radio"), Names(field), lambda *told: None),
        AlarmMonitor(field),
    )
    fields = dict.fromkeys(Status.__struct_fields__, 0) | {
        "position": Position(0, 0, 100),
        "alarms": Alarm(0),
        "vitals": Vitals(FlownBy.NOBODY),
        "job": JobReport(),
    }
    plan = Trajectory.starting(field.uav[0].limits, 0, Position(0, 0, 0), 0)

    def topics_after(message_of):
        for uav_id in (1, 2):
            fleet.hear(0, message_of(uav_id))
        fleet.update(0)
        monitor.measure(fleet.flying)
        return {alert.topic for alert in monitor.alerts(0, fleet.flying)}

    assert topics_after(lambda uav_id: Status(**fields | {"sender": uav_id})) == set()
    zone = field.uav[0].zone
    assert topics_after(lambda uav_id: Inform(uav_id, 0, Standing.EMERGENCY, zone, zone, plan)) == {
        "overlap",
        "emergency",
    }


@pytest.mark.parametrize(("heard", "joined"), [((1,), []), ((1, 2), [4])])
def test_no_virtual_aircraft_is_put_where_a_real_one_may_be(tmp_path, heard, joined):
    """Only INFORMs have come, and UAV 1 circles the start of UAV 3."""
    field = load_field("mixed-reality")
    (tmp_path / "logs").mkdir()
    exercise = Exercise(StationSetup(field, tmp_path, "a radio"), EPOCH_S, tmp_path, None)
    for uav, place in zip(field.uav, (field.uav[2].start.position, Position(0, 900, 100)), strict=False):
        if uav.id in heard:
            plan = Trajectory.starting(uav.limits, EPOCH_S, place, 0)
            exercise.fleet.hear(EPOCH_S, Inform(uav.id, EPOCH_S, Standing.NORMAL, uav.zone, uav.zone, plan))
    exercise.fleet.update(EPOCH_S)
    fly(exercise, 5)
    assert list(exercise.virtual.world.members) == joined
    give_order(exercise, actions.Stage(confirm=True))
    assert sorted(exercise.orders.last) == [*heard, *joined]
    fly(exercise, 10)
    assert list(exercise.virtual.world.members) == [4], "one that is never heard holds nobody up for long"
    exercise.close()


def test_traffic_is_shown_while_it_flies(start):
    exercise = start(intruder=(Intruder(route=(Position(-900, 900, 100), Position(-700, 900, 100))),))
    fly(exercise, 4)
    (traffic,) = (one for one in exercise.fleet.contacts.values() if one.kind == "traffic")
    assert traffic.position.east_m == pytest.approx(-800, abs=2)
    fly(exercise, 6)
    assert traffic.id not in exercise.fleet.contacts


def test_an_order_to_a_forgotten_aircraft_is_withdrawn(start):
    exercise = start("mixed-reality")
    fly(exercise, 3)
    change_virtual(exercise, actions.InjectFault(2, "leave"))
    fly(exercise, 8)
    give_order(exercise, actions.HoldPosition(2))
    give_order(exercise, actions.Forget(2))
    assert sorted(exercise.orders.last) == sorted(exercise.virtual.world.tasker.pending) == [1, 3, 4]


def test_any_failure_to_write_the_outputs_is_told(tmp_path, monkeypatch):
    def fail(*_, **__):
        raise MemoryError("too long a flight")

    monkeypatch.setattr("station.live.station.write_outputs", fail)
    lines = []
    station = Station(StationSetup(load_field("mixed-reality"), tmp_path), lines.append)
    with ThreadPoolExecutor(1) as thread:
        thread.submit(station.run)
        try:
            until(lambda: station.snapshot.head["t_s"] > 0.5)
        finally:
            station.stop()
    assert "could not be written: too long a flight" in lines[-1]
