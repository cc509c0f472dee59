"""The share of its legs that an aircraft flew: the measure, and what the command line makes of it."""

import json
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from msgspec.structs import replace

from planner import Position, Trajectory
from radio.messages import Cause, Standing
from sim.coverage import coverage, flown_legs
from sim.measures import summary
from sim.record import Entry, FlightRecord
from sim.world import fly
from station.cli import main
from station.outputs.key_figures import key_figures
from station.replay.timeline import merge_logs
from tests.fields import field_of, rotor
from uav_agent.events import Adopted
from uav_agent.field import load_field
from uav_agent.field.sent_mission import SentMission

INPUTS = Path(__file__).parents[1] / "inputs"
WING, ROTOR, _ = load_field("survey").uav
LINES = {"route": (Position(0, 0, 80), Position(0, 600, 80), Position(200, 600, 80)), "goal": Position(200, 0, 80)}


def through(*corners):
    """A track at 10 m/s."""
    places = np.array(corners, dtype=float)
    times_s = np.r_[0, np.cumsum(np.linalg.norm(np.diff(places, axis=0), axis=1))] / 10
    every_s = np.arange(0, times_s[-1], 0.2)
    return np.column_stack([every_s, *(np.interp(every_s, times_s, axis) for axis in places.T)])


@pytest.mark.parametrize(
    ("corners", "wing_share", "rotor_share"),
    [
        ([(0, 0, 80), (0, 600, 80), (200, 600, 80), (200, 0, 80)], 1, 1),
        ([(200, 0, 80), (200, 600, 80), (0, 600, 80), (0, 0, 80)], 0, 0),
        ([(5, 0, 80), (5, 600, 80)], 1 / 2, 0),
        ([(0, 0, 86), (0, 600, 86)], 0, 0),
        ([(0, 0, 80), (0, 300, 80), (0, 0, 80), (0, 300, 80)], 1 / 4, 3 / 14),
    ],
    ids=["as drawn", "backwards", "5 m aside", "6 m high", "half a line twice"],
)
def test_only_flight_along_a_leg_counts(corners, wing_share, rotor_share):
    shares = [coverage(flown_legs(replace(uav, **LINES), through(*corners))) for uav in (WING, ROTOR)]
    assert shares == pytest.approx([wing_share, rotor_share], abs=0.01)


def test_a_survey_that_is_cut_off_exits_with_1_and_says_how_much_was_flown(tmp_path):
    text = (INPUTS / "survey.toml").read_text().replace("survey.waypoints", (INPUTS / "survey.waypoints").as_posix())
    (tmp_path / "short.toml").write_text(f"{text}\n[exercise]\nduration_s = 60\n")
    result = CliRunner().invoke(main, ["exercise", str(tmp_path / "short.toml"), "--no-report", "--out", str(tmp_path)])
    shares = json.loads((tmp_path / "summary.json").read_text())["coverage"]
    assert (result.exit_code, list(shares)) == (1, ["1"])
    assert 0.1 < shares["1"] < 0.8
    assert f"UNDER 97% of the legs flown: UAV 1 {shares['1']:.1%}" in result.output


def test_inspect_warns_of_waypoints_that_the_arrival_radius_skips(tmp_path):
    route = f'"{(INPUTS / "survey.waypoints").as_posix()}"\nfollow = "waypoints"'
    (tmp_path / "loose.toml").write_text((INPUTS / "survey.toml").read_text().replace('"survey.waypoints"', route))
    assert (
        "12 of its 12 waypoints will be skipped"
        in CliRunner().invoke(main, ["inspect", str(tmp_path / "loose.toml")]).output
    )


@pytest.mark.parametrize(("overheard_ids", "level"), [({1}, "plain"), (set(), "bad")])
def test_a_gap_in_what_the_station_heard_is_not_called_a_gap_in_the_survey(overheard_ids, level):
    field = replace(load_field("survey"), uav=(replace(WING, **LINES),))
    track = through((0, 0, 80), (0, 600, 80), (200, 600, 80), (200, 0, 80))
    plan = Trajectory.starting(WING.limits, 0.0, WING.start.position, 0.0)
    record = FlightRecord(field, 0.0, 140.0, tracks={1: np.delete(track, slice(50, 150), axis=0)})
    record.entries = [Entry(0.0, 1, Adopted(plan, Standing.NORMAL, Cause.START))]
    record.overheard_ids = frozenset(overheard_ids)
    (figure,) = (one for one in key_figures(record, summary(record)) if one.name == "coverage")
    assert (figure.level, figure.value.startswith("83.")) == (level, True)


def test_a_replay_measures_a_mission_that_was_sent_in_flight(tmp_path):
    mission = SentMission((Position(0, 30, 100), Position(0, 130, 100)))
    field = field_of(rotor(1, (0, 0), (0, -100)), duration_s=50.0, event=(mission.as_event(2.0, 1),))
    flown = summary(fly(field, 1, log_dir=tmp_path))
    replayed = summary(merge_logs([tmp_path / "uav-1.mcap"]).record)
    assert min(flown["coverage"]["1"], replayed["coverage"]["1"]) >= 0.97
    assert flown["all_arrived"] == replayed["all_arrived"] is True
