import csv
import json
import math
import runpy
import shutil
from xml.etree import ElementTree

import pytest
from click.testing import CliRunner
from matplotlib.image import imread
from msgspec.structs import replace

from planner.roadmap import Problem, Robot, Walls, build_roadmap, read_problem, write_problem
from sim.roadmap import ALGORITHMS, Instances, Orca, Run, load_environment, run_experiment
from sim.roadmap.experiment import Instance
from sim.roadmap.statistics import difference, summarise, theorem_violations
from station.cli import main
from tests.roadmap.maps import HALL, OFFICE, WAREHOUSE
from tests.shared import SHARED, needs_shared


def compare(*arguments):
    return CliRunner().invoke(main, ["compare", *map(str, arguments)], catch_exceptions=False)


def rows(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def test_a_comparison_writes_its_tables_and_plots_and_can_be_extended(tmp_path):
    pytest.importorskip("pyrvo")
    source = tmp_path / "=depot$_$.xml"
    write_problem(source, read_problem("depot"))
    small = [source, "--out", tmp_path, "--max-robots", 3, "--step", 2, "--workers", 1]
    result = compare(*small, "--instances", 1, "--no-orca")
    assert result.exit_code == 0
    assert "28 docks at radius 25 are a valid infrastructure" in result.output
    first = rows(tmp_path / "runs.csv")
    assert len(first) == 2 * 3 * 6
    assert first[0]["map"] == "'=depot$_$"

    assert compare(*small, "--instances", 2, "--workers", 2).exit_code == 0
    assert rows(tmp_path / "runs.csv")[: len(first)] == first  # the same timings, so they did not run again
    summary = {(row["tasks"], row["robots"], row["algorithm"]): row for row in rows(tmp_path / "summary.csv")}
    lone = summary["infrastructure", "1", "AD-RPP"]
    assert (lone["coverage"], lone["coverage_n"], lone["messages"], lone["prolongation"]) == ("1", "2", "1", "0")
    assert summary["free-formed", "1", "ORCA"]["coverage"] == "1"
    assert all(imread(tmp_path / f"{tasks}.png").std() > 0.05 for tasks in ("free-formed", "infrastructure"))
    assert "seed was 0 and is now 1" in compare(*small, "--seed", 1).output


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--max-robots", 15], "no room for 15 robots: 30 docks"),
        (["--radius", "nan"], "radius must be between"),
        (["--radius", 50], "depot: dock 40,100 is 40 from a wall"),
        (["depot"], "same name"),
    ],
)
def test_an_impossible_comparison_is_refused_before_it_starts(tmp_path, arguments, message):
    result = compare("depot", "--out", tmp_path, *arguments)
    assert result.exit_code == 2
    assert message in result.output
    assert not list(tmp_path.iterdir())


def test_instances_follow_from_their_seed_and_use_no_dock_twice():
    site = read_problem("depot")
    robots = Instances(site, 25).draw("infrastructure", 14, seed=3).robots
    assert {end for robot in robots for end in (robot.start, robot.goal)} == set(site.docks)
    assert Instances(site, 25).draw("infrastructure", 14, seed=3).robots == robots
    assert Instances(site, 25).draw("infrastructure", 14, seed=4).robots != robots


def test_measures_other_than_coverage_count_only_instances_that_all_solved():
    instances = [Instance("map", "free-formed", 2, number) for number in range(3)]
    runs = [Run(instance, "PP", True, time_s=time_s) for instance, time_s in zip(instances, [1, 3, 99], strict=True)]
    runs += [Run(instances[0], "RPP", True, time_s=2), Run(instances[1], "RPP", True, time_s=4)]
    runs += [Run(instances[2], "RPP", False), Run(instances[0], "ORCA", False)]
    summary = summarise(runs, lambda run: run.algorithm)
    assert summary["PP"]["time_s"] == pytest.approx((2, 1, 2))
    assert summary["RPP"]["coverage"] == pytest.approx((2 / 3, 1 / 3, 3))
    assert difference(runs, "time_s", "RPP", "PP") == (1, 0, 2)
    assert theorem_violations(runs) == []
    assert len(theorem_violations([replace(runs[0], conflicts=1), replace(runs[5], solvable=True)])) == 2


@pytest.mark.parametrize(("width", "passes"), [(10, True), (2.5, False)])
def test_orca_swaps_two_robots_in_a_room_but_not_in_a_corridor(width, passes):
    pytest.importorskip("pyrvo")
    walls = Walls([(0, -width / 2), (40, -width / 2), (40, width / 2), (0, width / 2)])
    robots = [Robot((2, 0), (38, 0), 1), Robot((38, 0), (2, 0), 1)]
    arrivals = Orca(Problem(build_roadmap(walls, robots), walls=walls), 1).drive(robots)
    assert (arrivals is not None) == passes
    assert all(35.8 < arrival < 60 for arrival in arrivals or [])


@needs_shared
@pytest.mark.parametrize("path", [HALL, OFFICE, WAREHOUSE])
def test_orca_alone_is_no_slower_than_the_roadmap(path):
    """The baseline's failures must come from the other robots, not from our steering."""
    pytest.importorskip("pyrvo")
    environment = load_environment(path)
    for seed in range(5):
        problem = environment.instances.draw("free-formed", 1, seed)
        assert environment.orca.drive(problem.robots)[0] < 1.1 * math.fsum(problem.shortest_times) + 50


@needs_shared
def test_the_referee_accepts_the_largest_fleets_on_the_maps_of_the_paper(tmp_path):
    renamed = shutil.copy(HALL, tmp_path / "renamed.xml")
    environments = [load_environment(path) for path in (renamed, OFFICE, WAREHOUSE)]
    assert [(one.radius, one.max_robots) for one in environments] == [(22, 50), (27, 30), (25, 60)]
    runs = run_experiment(environments, tmp_path, instances=1, step=100, keep_solutions=True, workers=1)
    assert theorem_violations(runs) == []
    assert {run.algorithm for run in runs if run.solved and run.instance.robots >= 50} >= set(ALGORITHMS[1::2])
    judge = runpy.run_path(str(SHARED / "referee_roadmap.py"))["judge"]
    for run in (run for run in runs if run.algorithm in ("PP", "AD-RPP")):
        folder = tmp_path / "solutions" / str(run.instance)
        solution = json.loads((folder / f"{run.algorithm}.json").read_text())
        verdict = judge(ElementTree.parse(folder / "problem.xml").getroot(), solution)
        assert (verdict["solved"], verdict["faults"]) == (run.solved, [])
