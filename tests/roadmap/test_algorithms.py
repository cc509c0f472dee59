import itertools
from random import Random

import pytest

from planner.errors import InputError
from planner.roadmap import Negotiator, Problem, Robot, blockages
from sim.roadmap import ALGORITHMS, solve
from tests.roadmap.maps import assert_sound, random_problem, roadmap_of, routes_of


def erratic_clock(random):
    return itertools.accumulate(iter(lambda: random.expovariate(1) ** 3, None)).__next__


def test_solutions_are_sound_and_the_solvability_check_keeps_its_promise_in_any_interleaving():
    passed = solved = 0
    for seed in range(250):
        random = Random(seed)
        problem = random_problem(random, robots=random.randint(2, 7))
        solvable = not any(blockages(problem))
        passed += solvable
        for algorithm in ALGORITHMS:
            solution = solve(problem, algorithm, clock=erratic_clock(random)).solution
            if solution.solved:
                solved += 1
                assert_sound(problem, routes_of(solution))
            else:
                assert not (solvable and algorithm.endswith("RPP")), (seed, algorithm)
    assert 50 < passed < 200
    assert solved > 600


@pytest.mark.parametrize(("algorithm", "time_s", "messages"), [("PP", 7, 0), ("SD-PP", 6, 4), ("AD-PP", 5, 4)])
def test_each_robot_is_charged_its_own_time(monkeypatch, algorithm, time_s, messages):
    """The paper's example: robot 3 must give way to robot 1, while robot 2, far away, is slow to plan."""
    roadmap = roadmap_of([(-5, 0), (5, 0)], [(20, 0), (30, 0)], [(0, -5), (0, 5)])
    problem = Problem(roadmap, [Robot((-5, 0), (5, 0), 1), Robot((20, 0), (30, 0), 1), Robot((0, -5), (0, 5), 1)])
    plan_costs = {(5, 0): 1, (30, 0): 5, (0, 5): 1}
    spent = []
    find_consistent = Negotiator.find_consistent

    def charged(robot, informs):
        if replanned := find_consistent(robot, informs):
            spent.append(plan_costs[tuple(robot.trajectory.waypoints[-1][1:])])
        return replanned

    monkeypatch.setattr(Negotiator, "find_consistent", charged)
    outcome = solve(problem, algorithm, clock=lambda: sum(spent))
    assert (outcome.time_s, outcome.messages) == (time_s, messages)
    assert_sound(problem, routes_of(outcome.solution))


def test_names_may_be_spelt_loosely():
    problem = Problem(roadmap_of([(0, 0), (1, 0)]), [Robot((0, 0), (1, 0), 1)])
    assert [solve(problem, name).messages for name in ("rpp", "ADRPP", "sd_pp")] == [0, 1, 1]
    with pytest.raises(InputError, match="choose from PP, RPP, SD-PP"):
        solve(problem, "CBS")
