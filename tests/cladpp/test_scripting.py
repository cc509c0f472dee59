"""The `cladpp` package, `--set`, and the examples that fly in simulation."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
from click.testing import CliRunner

import cladpp
from radio.settings import PRESETS
from station.cli import main
from tests.uav_agent.field_text import write_field
from tests.uav_agent.rig import ROOT

SHORT = {"exercise.duration_s": 12, "radio.loss": 0.2}


def python(*arguments, cwd):
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, cwd=cwd, env=environment)


def test_a_script_and_the_command_with_set_fly_the_same_flight(tmp_path):
    path = write_field(tmp_path)
    result = cladpp.exercise(cladpp.load_field(path, SHORT), seed=3)
    result.write(tmp_path / "script", report=False)
    settings = [word for key, value in SHORT.items() for word in ("--set", f"{key}={value}")]
    options = ["--seed", "3", "--no-report", "--out", str(tmp_path / "command"), *settings]
    assert (CliRunner().invoke(main, ["exercise", str(path), *options]).exit_code, result.went_well) == (1, False)
    assert (tmp_path / "script/tracks.csv").read_bytes() == (tmp_path / "command/tracks.csv").read_bytes()
    assert result.summary == json.loads((tmp_path / "command/summary.json").read_text())
    assert result.tracks[1][-1, 0] == pytest.approx(12)


@pytest.mark.parametrize("name", ["bad-day", "survey"])
def test_a_loaded_field_is_changed_as_its_file_would_be(name):
    for overrides in (SHORT, *({"radio.preset": preset} for preset in PRESETS)):
        assert cladpp.change(cladpp.load_field(name), overrides) == cladpp.load_field(name, overrides)


def test_a_sweep_gives_the_flights_that_single_runs_give(tmp_path):
    field, calls = cladpp.load_field(write_field(tmp_path), SHORT), []

    def hook(fleet):  # it has state, and cannot be pickled
        calls.append(fleet.t_s)
        if len(calls) == 3:
            fleet.task(2, (100, -270, 100))

    runs = cladpp.sweep(field, "wind.speed_mps", np.array([0.0, 4.0]), seeds=[1, 2], hook=hook, workers=2)
    assert [(run.value, run.seed) for run in runs] == [(0, 1), (0, 2), (4, 1), (4, 2)]
    assert runs[3].summary == cladpp.exercise(cladpp.change(field, {"wind.speed_mps": 4}), 2, hook=hook).summary
    with pytest.raises(cladpp.InputError, match=r"radio\.loss"):
        cladpp.sweep(field, "radio.loss", [0.1, 7])


def test_a_hook_knows_only_what_the_radio_brings_and_can_hold_and_resume(tmp_path):
    deaf = '[[event]]\nat_s = 0\nuav = 3\ndo = "radio-off"\nfor_s = 99'
    seen = {}

    def hook(fleet):
        seen[round(fleet.t_s)] = fleet.aircraft
        {5: fleet.hold, 30: fleet.resume}.get(round(fleet.t_s), lambda _: None)(2)

    cladpp.exercise(
        cladpp.load_field(write_field(tmp_path, "id = 1", "id = 3", add=deaf), {"exercise.duration_s": 46}), hook=hook
    )
    assert list(seen[45]) == [2]
    assert (round(seen[29][2].velocity_mps[1]), seen[29][2].arrived) == (0, False)
    assert seen[45][2].velocity_mps[1] > 6


@pytest.mark.parametrize(
    ("uav_id", "goal", "cause"),
    [(9, (0, 0, 100), "id 9"), (1, (5000, 0, 100), "outside the fence"), (1, (0, 0), "three")],
)
def test_a_task_that_cannot_be_flown_raises(tmp_path, uav_id, goal, cause):
    with pytest.raises(cladpp.InputError, match=cause):
        cladpp.exercise(write_field(tmp_path), hook=lambda fleet: fleet.task(uav_id, goal))


def test_the_base_install_has_the_client_and_says_what_flying_needs(tmp_path):
    script = "import sys; sys.modules['numpy'] = None; import cladpp.onboard; cladpp.load_field('survey'); cladpp.sweep"
    assert python("-c", script, cwd=tmp_path).stderr.endswith("cladpp.sweep needs numpy: install cladpp[station]\n")


def test_the_sweep_example_draws_its_plot(tmp_path):
    ran = python(ROOT / "examples/sweep.py", "--seeds", "1", cwd=tmp_path)
    assert (ran.returncode, ran.stdout.count("least separation")) == (0, 3), ran.stderr
    assert (tmp_path / "sweep.png").stat().st_size > 5000


def test_the_allocator_example_visits_every_site(tmp_path):
    ran = python(ROOT / "examples/allocator.py", cwd=tmp_path)
    assert (ran.returncode, "6 of 6 sites visited" in ran.stdout) == (0, True), ran.stdout + ran.stderr
