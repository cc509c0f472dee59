import json
import subprocess
import sys

import pytest
from click.testing import CliRunner
from matplotlib.image import imread

from planner.roadmap import read_problem, reader
from sim.roadmap import ALGORITHMS
from station.cli import main
from tests.roadmap.maps import assert_sound
from tests.shared import SHARED, needs_shared

PROBLEM = """<?xml version="1.0" encoding="UTF-8"?>
<multiagentproblem>
<!-- café -->
<graph><vertices>0,0 10,0 20,0 30,0 </vertices><edges>0,0 10,0 ;10,0 20,0 ;20,0 30,0 ;</edges></graph>
<agents>
<agent start="0,0" target="20,0" radius="4" maxspeed="1.0"/>
<agent start="10,0" target="30,0" radius="3" maxspeed="2.5"/>
</agents>
</multiagentproblem>
"""


@pytest.fixture
def problem(tmp_path):
    path = tmp_path / "problem.xml"
    path.write_text(PROBLEM, encoding="utf-8")
    return path


def solve(*arguments):
    return CliRunner().invoke(main, ["solve", *map(str, arguments)], catch_exceptions=False)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_the_shipped_map_is_solved(tmp_path, algorithm):
    out = tmp_path / "new" / "solution.json"
    assert solve("depot", "--algorithm", algorithm, "--out", out).exit_code == 0
    solution = json.loads(out.read_text())
    assert (solution["version"], solution["solved"], solution["algorithm"]) == (1, True, algorithm)
    assert_sound(read_problem("depot"), solution["trajectories"])


@needs_shared
def test_the_referee_accepts_a_solution_on_a_built_roadmap(tmp_path):
    saved, out = tmp_path / "depot.xml", tmp_path / "solution.json"
    solve("depot", "--out", out, "--save-problem", saved)
    verdict = subprocess.run(
        [sys.executable, SHARED / "referee_roadmap.py", saved, out], capture_output=True, check=True
    )
    assert json.loads(verdict.stdout)["solved"]


def test_a_saved_problem_reads_back_the_same(tmp_path):
    result = solve("depot", "--check", "--save-problem", tmp_path / "saved.xml", "--picture", tmp_path / "depot.png")
    assert "Passes the solvability check" in result.output
    assert "28 docks at radius 25 are a valid infrastructure" in result.output
    assert read_problem(tmp_path / "saved.xml") == read_problem("depot")
    assert imread(tmp_path / "depot.png").std() > 0.05


def test_no_solution_exits_with_1_and_says_who_is_in_the_way(problem, tmp_path):
    result = solve(problem, "--out", tmp_path / "solution.json", "--picture", tmp_path / "failure.svg")
    assert result.exit_code == 1
    assert "robot 1 has no path to its target that avoids the start of robot 2" in result.output
    solution = json.loads((tmp_path / "solution.json").read_text())
    assert (solution["solved"], solution["failed_robot"], solution["trajectories"]) == (False, 1, [])


def test_a_graph_made_for_smaller_robots_gets_a_warning(problem):
    walls = "<environment><obstacles><obstacle>5,3 6,5 4,5</obstacle></obstacles></environment><graph>"
    problem.write_text(PROBLEM.replace("<graph>", walls), encoding="utf-8")
    assert "robot 1, of radius 4, within 3 of a wall" in solve(problem, "--algorithm", "PP").output


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_a_file_reads_the_same_however_it_was_saved(problem, encoding):
    clean = read_problem(problem)
    retyped = "\n" + PROBLEM.replace("maxspeed", "maxSpeed").replace("10,0", "10.0, 0").replace("agents>", "Agents>")
    problem.write_bytes(retyped.replace("\n", "\r\n").encode(encoding))
    assert read_problem(problem) == clean


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('start="0,0"', 'start="1,1"', "robot 1: start 1,1 is not a vertex of the roadmap; the nearest is 0,0"),
        ('radius="4"', 'radius="8"', "robots 1 and 2 overlap at their starts"),
        ('target="30,0"', 'target="20,0"', "robots 1 and 2 overlap at their targets"),
        ('"2.5"', '"2,5"', "robot 2: maxspeed: '2,5' is not a number; write '.' for decimals"),
        ('"2.5"', '"nan"', "robot 2: maxspeed: 'nan' is not a number"),
        ('"2.5"', '"0"', "robot 2: maxspeed must be between"),
        ('radius="4"', 'radius="-4"', "robot 1: radius must be between"),
        ('radius="4"', "", "robot 1: <agent> has no 'radius'"),
        ('start="0,0"', 'start="0"', "robot 1: start: '0' is not a point"),
        ('start="0,0"', 'start="0,1e30"', "beyond the limit"),
        ("10,0 ;10,0", "10,0 10,0", "edge 1: needs 2 points"),
        ("</agents>", "", "not well-formed XML: mismatched tag: line 9"),
        ("<agents>", "<docks>5,5</docks><agents>", "dock 5,5 is not a vertex"),
        ("<agents>", "<agents>" + "<agent/>" * 1000, "limit of 1,000 robots"),
        ("agents>", "robots>", "<agents> holds no <agent"),
        ("graph>", "map>", "neither a <graph> nor polygons"),
        ("<graph>", "<environment><boundary>0,0 1,1</boundary></environment><graph>", "needs 3 corners"),
        ("multiagentproblem", "kml", "not a roadmap problem"),
        ("<multiagentproblem>", '<!DOCTYPE a [<!ENTITY b "c">]><multiagentproblem>', "XML entities"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_problem_gets_one_message(problem, tmp_path, old, new, message):
    problem.write_text(PROBLEM.replace(old, new), encoding="utf-8")
    result = solve(problem, "--out", tmp_path / "solution.json")
    assert result.exit_code == 2
    assert f"{problem}: " in result.output
    assert message in result.output
    assert not (tmp_path / "solution.json").exists()


def test_bad_arguments_lose_nothing(problem, monkeypatch):
    assert "would overwrite the problem" in solve(problem, "--out", problem).output
    assert problem.read_text(encoding="utf-8") == PROBLEM
    assert "there is: depot" in solve("nowhere").output
    assert "must end in .png" in solve(problem, "--picture", problem.with_suffix(".doc")).output
    monkeypatch.setattr(reader, "MAX_FILE_BYTES", 100)
    assert "limit of 100 bytes" in solve(problem).output
