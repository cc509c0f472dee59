import json

import pytest
from click.testing import CliRunner

from station.cli import main
from station.inspection import inspect_file
from tests.uav_agent.field_text import FENCE, GOAL, write_field

WALL = "[[200, -1100], [250, -1100], [250, 1100], [200, 1100]]"
TASK = '\n[[event]]\nat_s = 5\nuav = 1\ndo = "task"\ngoal = { east_m = 5000, north_m = 0, up_m = 100 }\n'


def test_a_field_is_shown_in_degrees_whatever_its_suffix(tmp_path):
    path = write_field(tmp_path).rename(tmp_path / "field.txt")
    found = json.loads(CliRunner().invoke(main, ["inspect", str(path), "--json"]).stdout)
    assert (found["kind"], found["keep_out"], found["warnings"]) == ("field", [], [])
    assert found["fence"][0] == pytest.approx([50.1038, 14.0757], abs=1e-4)
    assert found["aircraft"][1]["route"][-1] == pytest.approx([50.1164, 14.0897, 524], abs=1e-4)
    assert "One: virtual fixed-wing" in CliRunner().invoke(main, ["inspect", str(path)]).stdout


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        (FENCE, f"{FENCE}\nkeep_out = [{WALL}]", "uav 1 (One): its goal cannot be reached"),
        (GOAL, "goal = { east_m = 995, north_m = 995, up_m = 100 }", "uav 1 (One): its goal cannot be"),
        ("east_m = 0, north_m = 400", "east_m = 500, north_m = 0", "uav 2: its goal cannot be held: uav 1 (One)"),
        ("[planner]", "[wind]\nspeed_mps = 11\n[planner]", "uav 2: its goal cannot be reached or held: it makes no"),
        ("duration_s = 200", "duration_s = 65", "uav 2: its goal cannot be reached in time"),
        ("east_m = 0, north_m = -270", "east_m = -500, north_m = -30", "uav 1 (One) and uav 2 start with"),
        ("[planner]", TASK + "[planner]", "[[event]] number 1: uav 1 will refuse this goal"),
    ],
    ids=["walled off", "in a corner", "taken", "wind", "time", "starts", "task"],
)
def test_a_field_that_will_not_work_out_is_warned_of(tmp_path, old, new, expected):
    path = write_field(tmp_path, old, new, "fixed_speed = true", "fixed_speed = true\narrival_radius_m = 30")
    assert any(warning.startswith(expected) for warning in inspect_file(str(path))["warnings"])


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [("a.kml", "<kml/>", "no polygon"), ("a.BIN", "some words", "not a flight log"), ("a.toml", "x", "line 1")],
)
def test_bad_input_exits_2_with_the_cause(tmp_path, name, content, cause):
    (tmp_path / name).write_text(content)
    result = CliRunner().invoke(main, ["inspect", str(tmp_path / name)])
    assert result.exit_code == 2
    assert name in result.stderr
    assert cause in result.stderr


@pytest.mark.parametrize(("north_m", "is_cut"), [(500, False), (980, True)])
def test_a_line_that_leaves_no_room_to_turn_at_the_fence_is_named(tmp_path, north_m, is_cut):
    places = ", ".join(f"{{ east_m = 500, north_m = {one}, up_m = 100 }}" for one in (100, north_m))
    path = write_field(tmp_path, GOAL, f'{GOAL}\nfollow = "legs"\nroute = [{places}]')
    cut = [warning for warning in inspect_file(str(path))["warnings"] if "cut short" in warning]
    assert ["waypoint 1 to 2 by" in warning for warning in cut] == [True] * is_cut
