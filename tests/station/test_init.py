from pathlib import Path

import pytest
from click.testing import CliRunner

import cladpp
from station.cli import main
from station.inspection import inspect_file
from station.starter.presets import PRESETS
from tests.uav_agent.test_geofiles import at, kml, polygon

INPUTS = Path(__file__).parents[1] / "inputs"
HERE = "50.1128,14.0897,424"


def init(path, *options):
    return CliRunner().invoke(main, ["init", str(path), *map(str, options)])


@pytest.mark.parametrize(
    "options",
    [
        ["--origin", "-16.8,179.9999,12"],
        ["--origin", "88.5, -180, 0", "--aircraft", "3", "--airframe", "quadcopter", "--airframe", "quadplane"],
        ["--mission", INPUTS / "slow.plan", "--aircraft", "2"],
    ],
    ids=["across the date line", "near the pole", "a mission"],
)
def test_what_it_writes_flies_with_no_edit(tmp_path, options):
    result = init(path := tmp_path / "new" / 'a "b".toml', *options)
    assert result.exit_code == 0, result.output
    assert cladpp.exercise(path).went_well


@pytest.mark.parametrize("preset", PRESETS)
def test_inspect_has_no_warning_for_any_preset(tmp_path, preset):
    init(tmp_path / "f.toml", "--origin", HERE, "--airframe", preset, "--aircraft", 2)
    assert inspect_file(str(tmp_path / "f.toml"))["warnings"] == []


def test_a_small_fence_gets_multirotors_and_refuses_wings_with_the_room_that_they_need(tmp_path):
    corners = [at(900, 0), at(1300, 0), at(1300, 150), at(1200, 150), at(1200, 400), at(900, 400)]
    (fence := tmp_path / "site.kml").write_text(kml(polygon("Meadow", corners)))
    refused = init(tmp_path / "f.toml", "--origin", HERE, "--fence", fence, "--airframe", "foam-wing")
    assert (refused.exit_code, "to swap places" in refused.output, (tmp_path / "f.toml").exists()) == (2, True, False)
    assert "quadcopter" in init(tmp_path / "f.toml", "--origin", HERE, "--fence", fence).output
    assert cladpp.exercise(tmp_path / "f.toml").went_well


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ([], "give --origin"),
        (["--origin", "47,8"], "three numbers"),
        (["--origin", "151.2,-33.9,20"], "the latitude comes first"),
        (["--mission", INPUTS / "route.gpx"], "--origin 47.00000,8.00000,ALT_M"),
        (["--origin", HERE, "--mission", INPUTS / "route.gpx"], "km from"),
    ],
)
def test_bad_input_is_refused_with_its_cause(tmp_path, options, cause):
    result = init(tmp_path / "f.toml", *options)
    assert (result.exit_code, cause in result.output) == (2, True)


def test_it_never_overwrites(tmp_path):
    (path := tmp_path / "f.toml").write_text("mine")
    assert (init(path, "--origin", HERE).exit_code, path.read_text()) == (2, "mine")
