"""A replay judges arrival by the same jobs as the station did: a hold interrupts a job, and is not one."""

import pytest

from planner import Position
from sim.measures import summary
from station.live import actions
from station.live.operator_commands import change_virtual, give_order
from station.replay.timeline import merge_logs
from tests.station.stepped import fly, states


def arrivals_s(exercise, logs):
    """By the station's own record, and by a replay of the logs."""
    live = exercise.record()
    exercise.close()
    return summary(live)["arrivals_s"], summary(merge_logs(sorted(logs.glob("*.mcap"))).record)["arrivals_s"]


def test_an_aircraft_held_short_of_its_goal_has_not_arrived(start, tmp_path):
    exercise = start("mixed-reality")
    fly(exercise, 5)
    give_order(exercise, actions.Go())
    fly(exercise, 15)
    give_order(exercise, actions.HoldPosition())
    fly(exercise, 40)
    assert states(exercise) == {"holding"}
    live, replayed = arrivals_s(exercise, tmp_path / "logs")
    assert replayed == live == dict.fromkeys("1234")


def test_waypoints_passed_before_a_hold_still_count_after_it(start, tmp_path):
    exercise = start("mixed-reality")
    fly(exercise, 5)
    give_order(exercise, actions.Go())
    give_order(exercise, actions.AssignTask(1, (Position(500, 250, 100), Position(500, -450, 130))))
    fly(exercise, 45)
    give_order(exercise, actions.HoldPosition())
    fly(exercise, 10)
    give_order(exercise, actions.Resume(all=True))
    fly(exercise, 170)
    live, replayed = arrivals_s(exercise, tmp_path / "logs")
    assert None not in live.values()
    assert replayed == pytest.approx(live, abs=0.5)


def test_a_route_that_ends_where_it_began_is_not_done_until_it_is_flown(start, tmp_path):
    exercise = start("mixed-reality")
    fly(exercise, 5)
    give_order(exercise, actions.Go())
    here = exercise.fleet.contacts[1].position
    give_order(exercise, actions.AssignTask(1, (Position(500, -450, here.up_m), here)))
    fly(exercise, 20)
    live, replayed = arrivals_s(exercise, tmp_path / "logs")
    assert (live["1"], replayed["1"]) == (None, None)


def test_virtual_aircraft_leave_no_positions_on_the_ground(start, tmp_path):
    exercise = start("mixed-reality")
    fly(exercise, 5)
    change_virtual(exercise, actions.Remove(4))
    fly(exercise, 3)
    exercise.close()
    assert merge_logs(sorted((tmp_path / "logs").glob("*.mcap"))).notes == []
