"""The counter-examples of the paper's section on prioritized planning, rebuilt from their captions."""

import math

import pytest

from planner.roadmap import Blockage, Problem, Robot, blockages
from sim.roadmap import ALGORITHMS, solve
from tests.roadmap.maps import assert_sound, corridor, roadmap_of

RADIUS = 0.45
CLASSICAL, REVISED = {"PP", "SD-PP", "AD-PP"}, {"RPP", "SD-RPP", "AD-RPP"}


def solvers(problem):
    return {algorithm for algorithm in ALGORITHMS if solve(problem, algorithm).solution.solved}


def test_the_corridor_swap_has_a_solution_that_no_order_finds():
    roadmap = roadmap_of(corridor(10), [(5, 0), (5, 1)])
    robots = [Robot((0, 0), (10, 0), RADIUS), Robot((10, 0), (0, 0), RADIUS)]
    assert not solvers(Problem(roadmap, robots))
    assert not solvers(Problem(roadmap, robots[::-1]))

    late = [[0, 0, 0], *([2 + x, x, 0] for x in range(11))]
    aside = [*([t, 10 - t, 0] for t in range(6)), [6, 5, 1], [8, 5, 1], *([9 + t, 5 - t, 0] for t in range(6))]
    assert_sound(Problem(roadmap, robots), [late, aside])


def test_type_a_a_robot_sits_on_its_goal_in_the_way():
    roadmap = roadmap_of(corridor(8), [(4, 0), (4, 1)])
    robots = [Robot((4, 1), (5, 0), RADIUS), Robot((0, 0), (8, 0), RADIUS)]
    problem = Problem(roadmap, robots)
    assert not solvers(problem)
    assert solve(problem, "PP").solution.failed_robot == 1
    assert list(map(str, blockages(problem))) == ["robot 2 has no path to its target that avoids the target of robot 1"]
    assert solvers(Problem(roadmap, robots[::-1])) == CLASSICAL | REVISED


def test_type_b_a_fast_robot_runs_over_a_slow_one():
    robots = [Robot((0, 0), (8, 1), RADIUS, speed=2), Robot((2, 0), (10, 0), RADIUS)]
    problem = Problem(roadmap_of(corridor(10), [(8, 0), (8, 1)]), robots)
    assert not solvers(problem)
    assert solve(problem, "PP").solution.failed_robot == 1


def test_the_revised_algorithms_avoid_type_b_where_a_path_round_the_start_exists():
    robots = [Robot((0, 0), (8, 1), RADIUS, speed=4), Robot((3, 0), (10, 0), RADIUS)]
    roadmap = roadmap_of(corridor(10), [(8, 0), (8, 1)], [(0, 0), (0, 2), (6, 2), (6, 0)])
    assert solvers(Problem(roadmap, robots)) == REVISED


def test_pp_solves_an_instance_that_rpp_does_not():
    problem = Problem(roadmap_of(corridor(10)), [Robot((0, 0), (8, 0), RADIUS), Robot((2, 0), (10, 0), RADIUS)])
    assert solvers(problem) == CLASSICAL
    assert solve(problem, "RPP").solution.failed_robot == 0
    assert next(blockages(problem)) == Blockage(robot=0, blockers=(1,))


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_rpp_takes_the_longer_route_round_a_start_that_is_long_empty(algorithm):
    roadmap = roadmap_of(corridor(8), [(4, 0), (6, 2), (8, 0)], [(6, 0), (6, -3)])
    problem = Problem(roadmap, [Robot((0, 0), (8, 0), RADIUS), Robot((6, 0), (6, -3), RADIUS)])
    arrival = solve(problem, algorithm).solution.trajectories[0].arrival
    assert arrival == pytest.approx(4 + 4 * math.sqrt(2) if algorithm in REVISED else 8)
