import json
import subprocess
import sys

import numpy as np
import pytest
from click.testing import CliRunner
from msgspec.structs import replace

from sim.field_file import dump_field
from sim.record import FlightRecord
from station.cli import main
from station.outputs import playback, verdict, write_outputs
from station.outputs.curves import Curves
from tests.shared import SHARED, needs_shared
from tests.station.rig import ROOT
from uav_agent.field import load_field
from uav_agent.field.schema import ExerciseSettings


def exercise(field, out, *options):
    return CliRunner().invoke(main, ["exercise", str(field), "--out", str(out), *options])


@pytest.fixture
def short_field(tmp_path):
    (path := tmp_path / "short.toml").write_text(
        dump_field(replace(load_field("superconflict"), exercise=ExerciseSettings(8)))
    )
    return path


def straight(north_m, duration_s):
    times_s = np.arange(0, duration_s, 0.2)
    return np.column_stack([times_s, 500 * np.sin(times_s / 30), north_m + 0 * times_s, 100 + 0 * times_s])


def test_an_exercise_writes_every_output(tmp_path):
    result = exercise("superconflict", tmp_path)
    assert result.exit_code == 0, result.output
    assert "no zones overlapped" in result.output
    names = {path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("*.*")}
    assert names == {
        "tracks.csv",
        "summary.json",
        "tracks.png",
        "report.html",
        *(f"logs/uav-{n}.mcap" for n in range(1, 5)),
    }
    header, first = (tmp_path / "tracks.csv").read_text().splitlines()[:2]
    assert header == "t_s,uav,east_m,north_m,up_m,lat,lon,alt_m"
    assert [float(value) for value in first.split(",")] == pytest.approx(
        [0, 1, 500, 500, 100, 50.1173, 14.0967, 524], abs=1e-4
    )


@needs_shared
def test_the_referee_agrees_with_the_summary(tmp_path):
    field = SHARED / "fields" / "superconflict-4.toml"
    assert exercise(field, tmp_path, "--no-report").exit_code == 0
    judged = subprocess.run(
        [sys.executable, SHARED / "referee.py", field, tmp_path / "tracks.csv"], capture_output=True
    )
    found, summary = json.loads(judged.stdout), json.loads((tmp_path / "summary.json").read_text())
    assert found["faults"] == []
    assert summary["min_separation_ratio"] == pytest.approx(found["separation_ratio"], abs=0.002)
    assert summary["prolongation"] == pytest.approx(found["prolongation"], abs=0.002)


def test_an_overlap_is_a_bad_outcome(tmp_path):
    result = exercise("superconflict", tmp_path, "--protocol", "none", "--no-report")
    assert (result.exit_code, "ZONES OVERLAPPED" in result.output) == (1, True)


def test_a_goal_not_reached_is_a_bad_outcome(short_field, tmp_path):
    result = exercise(short_field, tmp_path, "--no-report")
    assert (result.exit_code, "not Plane1, Plane2" in result.output) == (1, True)


def test_one_seed_gives_the_same_bytes(short_field, tmp_path):
    for name, seed in (("a", "3"), ("b", "3"), ("c", "4")):
        exercise(short_field, tmp_path / name, "--seed", seed, "--no-report")
    a, b, c = ((tmp_path / name / "tracks.csv").read_bytes() for name in "abc")
    assert a == b != c


def test_no_report_needs_no_matplotlib_and_leaves_no_old_report(short_field, tmp_path):
    (tmp_path / "report.html").write_text("of another flight")
    script = "import sys; sys.modules['matplotlib'] = None; from station.cli import main; main()"
    command = [sys.executable, "-c", script, "exercise", short_field, "--out", tmp_path, "--no-report"]
    assert "Written to" in subprocess.run(command, capture_output=True, text=True, cwd=ROOT).stdout
    assert not (tmp_path / "report.html").exists()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--speedup", "nan"), "--speedup"),
        (("--firmware-params", "x"), "needs --firmware"),
        (("--seed", "-1"), "--seed"),
    ],
)
def test_bad_options_are_named(tmp_path, options, cause):
    result = exercise("superconflict", tmp_path, *options)
    assert (result.exit_code, cause in result.output) == (2, True)


def test_a_long_flight_is_thinned_but_keeps_its_worst_moment(tmp_path, monkeypatch):
    monkeypatch.setattr(playback, "_MOST_TRACK_POINTS", 2000)
    tracks = {1: straight(0, 7200), 2: straight(900, 7200)}
    tracks[2][20_000:20_010, 2] = 110
    record = FlightRecord(load_field("superconflict"), 0.0, 7200.0, tracks=tracks)
    curve = Curves.of(record).separation
    assert len(curve) < 1300
    assert min(ratio for _, ratio in curve if ratio) == pytest.approx(0.5)
    write_outputs(record, tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert "a position every 7.2 s" in page
    assert len(page) < 100_000


def test_a_record_of_nothing_still_has_outputs(tmp_path):
    assert write_outputs(FlightRecord(load_field("superconflict"), 0.0, 0.0), tmp_path)["aircraft"] == 0
    assert (tmp_path / "tracks.png").stat().st_size > 0


def test_a_name_cannot_drive_the_terminal(tmp_path):
    field = load_field("superconflict")
    field = replace(field, uav=(replace(field.uav[0], name="A\x1b[2J"), field.uav[1]))
    record = FlightRecord(field, 0.0, 9.0, tracks={1: straight(0, 9), 2: straight(900, 9)})
    assert "A?[2J and Plane2" in verdict(record, write_outputs(record, tmp_path, report=False))[0]
