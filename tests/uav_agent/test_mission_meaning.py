"""A mission means to us what it means to an autopilot."""

from pathlib import Path

import pytest

from planner import InputError, Position
from tests.stored import stored
from tests.uav_agent.field_text import GOAL, write_field
from tests.uav_agent.test_geofiles import ORIGIN, at
from uav_agent.field.autopilot_mission import autopilot_path, stored_mission, with_mission
from uav_agent.field.load import read_field
from uav_agent.geofiles.mission_items import MavCmd
from uav_agent.geofiles.mission_path import End

INPUTS = Path(__file__).parents[1] / "inputs"
ROTOR_GOAL = "goal = { east_m = 0, north_m = 400, up_m = 100 }"
TRIGGER_BY_DISTANCE = 206


def fly_to(east_m, *params, command=MavCmd.WAYPOINT, up_m=100):
    return (command, *(*params, 0, 0, 0, 0)[:4], *at(east_m, 0), up_m)


def do(command, *params):
    return (command, *(*params, 0, 0, 0, 0, 0, 0, 0)[:7])


def listing(*items):
    home = (0, 0, 0, MavCmd.WAYPOINT, 0, 0, 0, 0, *at(0, 0), 424, 1)
    rows = [home, *((seq, 0, 3, *item, 1) for seq, item in enumerate(items, 1))]
    return "QGC WPL 110\n" + "".join("\t".join(f"{value:.12g}" for value in row) + "\n" for row in rows)


def read(tmp_path, *items, hovers=True, more=""):
    (tmp_path / "mission").write_text(listing(*items))
    field, notes = read_field(write_field(tmp_path, ROTOR_GOAL if hovers else GOAL, f'route = "mission"\n{more}'))
    return field.uav[hovers], "\n".join(notes)


def easts(places):
    return [round(place.east_m) for place in places]


def downloaded(*items):
    return stored_mission(stored(*items, home=Position(0, 0, 424 - ORIGIN.alt_m)), ORIGIN)


def test_a_file_is_followed_by_its_legs_and_a_written_route_by_its_waypoints():
    field, _ = read_field(INPUTS / "survey.toml")
    assert [(uav.follow, len(uav.waypoints)) for uav in field.uav] == [("legs", 12), ("waypoints", 1)]


def test_a_plan_gives_its_speed_and_its_unused_fence_is_mentioned():
    field, notes = read_field(INPUTS / "slow.toml")
    assert [detail.speed_mps for detail in field.uav[0].details] == [3, 3, 3]
    assert any("the file's fence is not used" in note and "may cross" in note for note in notes)


def test_a_mission_ends_at_its_landing():
    field, notes = read_field(INPUTS / "after_land.toml")
    goal = field.uav[0].goal
    assert (goal.east_m, goal.north_m) == pytest.approx((200, 200), abs=0.5)
    assert any("item 5, item 6" in note and "stops at the landing" in note for note in notes)


@pytest.mark.parametrize("end", [do(MavCmd.RETURN_TO_LAUNCH), do(MavCmd.LOITER_UNLIM)], ids=["return", "loiter"])
def test_nothing_is_flown_after_a_return_or_an_endless_loiter(tmp_path, end):
    uav, notes = read(tmp_path, fly_to(100), fly_to(200), end, fly_to(300))
    assert easts(uav.waypoints) == [100, 200]
    assert "item 4: not flown" in notes


def test_a_speed_holds_from_its_item_on_and_within_the_airframe(tmp_path):
    speeds = [do(MavCmd.DO_CHANGE_SPEED, 1, speed_mps) for speed_mps in (4, -1, 30, -2)]
    items = [item for k, speed in enumerate(speeds, 2) for item in (speed, fly_to(100 * k))]
    uav, notes = read(tmp_path, fly_to(100), *items)
    assert [detail.speed_mps for detail in uav.details] == [None, 4, 4, 12, None]
    assert "30 m/s is beyond the airframe" in notes


def test_radii_waits_and_loiters(tmp_path):
    items = [fly_to(100, 7, 15), fly_to(300, 20, command=MavCmd.LOITER_TIME), do(MavCmd.NAV_DELAY, 5)]
    items.append(fly_to(600, 2, 0, 120, command=MavCmd.LOITER_TURNS))
    rotor, _ = read(tmp_path, *items)
    assert [(one.accept_m, one.wait_s) for one in rotor.details] == [(15, 7), (None, 25), (None, 188.5)]
    wing, notes = read(tmp_path, *items, hovers=False)
    assert [one.wait_s for one in wing.details] == [0, 25, 100.5]
    assert "item 1: a fixed wing does not wait at a plain waypoint" in notes


def test_a_jump_is_taken_as_often_as_it_says(tmp_path):
    uav, notes = read(tmp_path, fly_to(100), fly_to(200), fly_to(300), do(MavCmd.DO_JUMP, 2, 2), fly_to(400))
    assert easts(uav.waypoints) == [100, 200, 300, 200, 300, 200, 300, 400]
    assert not uav.patrol
    assert not notes


def test_an_endless_jump_is_a_patrol_from_its_target(tmp_path):
    items = [fly_to(100), do(MavCmd.JUMP_TAG, 7), fly_to(200), fly_to(300), do(MavCmd.DO_JUMP_TAG, 7, -1)]
    uav, _ = read(tmp_path, *items)
    assert (easts(uav.waypoints), uav.patrol, uav.patrol_from) == ([100, 200, 300], True, 1)
    uav, notes = read(tmp_path, *items, more="patrol = false")
    assert not uav.patrol
    assert "it flies one lap" in notes


def test_more_repeats_than_a_route_holds_are_cut_with_a_warning(tmp_path):
    uav, notes = read(tmp_path, fly_to(100), fly_to(200), do(MavCmd.DO_JUMP, 1, 1000), fly_to(400))
    assert (len(uav.waypoints), round(uav.goal.east_m)) == (447, 400)
    assert "taken 222 times, not 1,000" in notes


def test_jumps_with_no_waypoint_between_them_are_refused(tmp_path):
    with pytest.raises(InputError, match="jumps go round with no waypoint"):
        read(tmp_path, fly_to(100), do(MavCmd.DO_JUMP, 2, -1))


def test_payload_items_belong_to_the_waypoint_before_them_and_no_other_command_is_kept(tmp_path):
    start, stop, servo, disarm = do(TRIGGER_BY_DISTANCE, 25), do(TRIGGER_BY_DISTANCE), do(183, 9, 1900), do(400)
    uav, notes = read(tmp_path, fly_to(100), start, fly_to(200), stop, servo, disarm, fly_to(300))
    sent = [[(action.command, *action.params[:2]) for action in detail.actions] for detail in uav.details]
    assert sent == [[(206, 25, 0)], [(206, 0, 0), (183, 9, 1900)], []]
    assert "item 6: COMPONENT_ARM_DISARM is not carried out" in notes


def test_waypoints_that_the_arrival_radius_would_skip_are_named(tmp_path):
    items = [fly_to(300), fly_to(340), fly_to(600)]
    assert "1 of its 3 waypoints will be skipped (2)" in read(tmp_path, *items, more='follow = "waypoints"')[1]
    assert not read(tmp_path, *items)[1]


def test_a_downloaded_mission_means_what_its_file_does(tmp_path):
    items = [fly_to(0, command=MavCmd.TAKEOFF), do(MavCmd.DO_CHANGE_SPEED, 1, 4), fly_to(100, 3), do(183, 9, 1900)]
    items += [fly_to(200), do(MavCmd.DO_JUMP, 3, 1), do(MavCmd.RETURN_TO_LAUNCH)]
    from_file, _ = read(tmp_path, *items)
    field, _ = read_field(write_field(tmp_path, ROTOR_GOAL, 'route = { from = "autopilot" }'))
    assert (field.uav[1].route_from_autopilot, field.uav[1].follow) == (True, "legs")
    uav, notes = with_mission(field.uav[1], field.field, downloaded(*items))
    assert (easts(uav.waypoints), uav.details) == (easts(from_file.waypoints), from_file.details)
    assert any("the return is left to the pilot" in note for note in notes)
    with pytest.raises(InputError, match=r"item 2: .* outside the fence"):
        with_mission(field.uav[1], field.field, downloaded(fly_to(100), fly_to(5000)))


def test_the_autopilot_goes_on_from_its_current_item_at_the_speed_set_before_it():
    mission = downloaded(do(MavCmd.DO_CHANGE_SPEED, 1, 4), fly_to(100), fly_to(200), fly_to(0, command=MavCmd.LAND))
    ahead = autopilot_path(mission, ORIGIN, hovers=True, from_seq=3)
    assert (easts(ahead.places), ahead.path.points[0].speed_mps, ahead.path.end) == ([200, 0], 4, End.LANDING)
