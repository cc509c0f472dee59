"""A field's mistakes are reported together, in its author's own keys, each with an example."""

import tomllib

import numpy as np
import pytest

from planner import InputError
from tests.uav_agent.field_text import FENCE, GOAL, write_field
from uav_agent.field import load_field
from uav_agent.field.load import read_field
from uav_agent.field.overrides import parse_settings
from uav_agent.field.spelling import _all_keys, example

FROM_HABIT = """\
name = First flight
[field]
origin = { lat = 40.146, lon = -105.244, alt_m = 1690 }
min_alt = 30
ceiling_m = 120m
geofence = [[-900, -900], [900, -900], [900, 900], [-900, 900]]

[[drone]]
id = 1
type = "quad"
speed = 8
max_bank_deg = 30
zone = { radius = 20, half_height_m = 10 }
start = { lat = 40.146, lon = -105.244, alt_m = 80, heading = 90 }
waypoints = [{ latitude = 40.147, longitude = -105.244, up_m = 10 }, { lat = 40.246, lon = -105.244, up_m = 80 }]
"""


def mistakes(path):
    with pytest.raises(InputError) as refusal:
        load_field(path)
    head, *lines = str(refusal.value).split("\n")
    return lines or [head]


def test_a_first_field_written_from_habit_gets_all_its_mistakes_at_once(tmp_path):
    (tmp_path / "first.toml").write_text(FROM_HABIT, encoding="utf-8")
    lines = mistakes(tmp_path / "first.toml")
    expected = [
        "line 1: 'name = First flight' is not valid TOML",
        "line 5: 'ceiling_m = 120m' is not valid TOML",
        "field.min_alt: unknown key; did you mean 'floor_m'? Example: floor_m = 30",
        "field.geofence: unknown key; did you mean 'fence'?",
        "drone: unknown key; did you mean 'uav'? Example: [[uav]]",
        "uav 1: type: unknown key; did you mean 'airframe'?",
        "uav 1: speed: unknown key; did you mean 'airspeed_mps'? Example: airspeed_mps = { min = 12, cruise",
        "uav 1: zone.radius: unknown key",
        "uav 1: start.heading: unknown key",
        "uav 1: waypoints: unknown key",
        "uav 1: route[1].latitude: unknown key",
        "uav 1: route[1].longitude: unknown key",
        'uav 1: airframe: must be "fixed-wing" or "multirotor"',
        "uav 1: airspeed_mps: must be a table",
        "uav 1: start.alt_m: 80 is a height above sea level: 1610 m below the origin",
        "uav 1: max_climb_mps: is missing, and has no default. Example: max_climb_mps = 2",
        "uav 1: route[2]: lat = 40.246, lon = -105.244 is 10,207 m outside the fence",
    ]
    assert len(lines) == len(expected)
    for line, start in zip(lines, expected, strict=True):
        assert line.startswith(f"  - {start}")
        assert "Example: " in line or "write up_m = 80" in line


def test_a_height_above_the_sea_is_answered_in_that_key(tmp_path):
    (line,) = mistakes(write_field(tmp_path, GOAL, "goal = { east_m = 0, north_m = 0, alt_m = 440 }"))
    assert "goal.alt_m: 440 is a height above sea level: 16 m above the origin, and below floor_m = 50" in line


def test_a_faulty_origin_does_not_make_mistakes_of_all_that_is_in_degrees(tmp_path):
    goal, fence = "goal = { lat = 50.1, lon = 14.1, alt_m = 524 }", 'fence = "site.kml"'
    lines = mistakes(write_field(tmp_path, "lat = 50.1128", "lat = 95", GOAL, goal, FENCE, fence, "id = 2", "id = 1"))
    assert [line.split(": ")[0] for line in lines] == ["  - field.origin.lat", "  - [[uav]] number 2"]


def test_a_flood_of_mistakes_is_cut_short(tmp_path):
    with pytest.raises(InputError, match="has more than 40 mistakes"):
        load_field(write_field(tmp_path, add="[[uav]]\n" * 1000))


def test_degrees_in_the_keys_for_metres_get_a_warning(tmp_path):
    _, (note,) = read_field(write_field(tmp_path, GOAL, "goal = { east_m = 14.091, north_m = 50.114, up_m = 100 }"))
    assert "goal: east_m and north_m are metres, but these look like degrees" in note


def test_every_key_has_an_example_that_is_toml():
    for home, field in _all_keys():
        assert tomllib.loads(example((*filter(None, home.split(".")), field.name)))


def test_overrides_reach_tables_one_aircraft_and_all_aircraft(tmp_path):
    settings = ["radio.loss=0.25", "planner.protocol=paper", "uav.zone.radius_m=33", "uav.2.goal.up_m = 120"]
    overrides = parse_settings(settings) | {"wind.speed_mps": np.float64(3), "planner.fixed_speed": None}
    field = load_field(write_field(tmp_path), overrides)
    assert (field.radio.loss, field.planner.protocol, field.wind.speed_mps) == (0.25, "paper", 3)
    assert [(uav.zone.radius_m, uav.goal.up_m) for uav in field.uav] == [(33, 100), (33, 120)]
    assert not field.planner.fixed_speed


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("radio.los=0.3", "did you mean 'loss'"),
        ("radio.loss=2", "radio.loss: must be at least 0 and at most 1"),
        ("uav.9.id=3", "has id 9"),
        ("event.at_s=3", "the field has no event"),
        ("field.floor_m.x=3", "a single value"),
        ("radio.loss", "KEY=VALUE"),
    ],
)
def test_a_faulty_override_is_refused(tmp_path, setting, cause):
    with pytest.raises(InputError, match=cause):
        load_field(write_field(tmp_path), parse_settings([setting]))
