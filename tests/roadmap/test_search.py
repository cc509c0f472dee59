import math
import pickle
from random import Random

import numpy as np
import pytest

from planner.roadmap import Problem, Roadmap, Robot, Trajectory, plan_in_order
from tests.roadmap.maps import corridor, least_gap, positions, random_problem, roadmap_of


def test_a_robot_waits_exactly_as_long_as_a_crossing_takes():
    roadmap = roadmap_of([(-10, 0), (10, 0)], [(0, -10), (0, 10)])
    problem = Problem(roadmap, [Robot((-10, 0), (10, 0), 1), Robot((0, -10), (0, 10), 2)])
    # At right angles and equal speeds, a lag of d gives a least distance of d / sqrt(2).
    lag = 3 * math.sqrt(2)
    waypoints = plan_in_order(problem, revised=False).trajectories[1].waypoints
    assert np.array(waypoints) == pytest.approx(np.array([[0, 0, -10], [lag, 0, -10], [20 + lag, 0, 10]]), abs=1e-5)


def test_a_robot_leaves_its_goal_to_let_another_pass_and_comes_back():
    problem = Problem(
        roadmap_of(corridor(8), [(4, 0), (4, 1)]), [Robot((0, 0), (8, 0), 0.4), Robot((4, 0), (4, 0), 0.4)]
    )
    dodger = plan_in_order(problem, revised=False).trajectories[1]
    assert [4, 1] in [place for _, *place in dodger.waypoints]
    assert dodger.arrival == pytest.approx(4 + 0.8 * math.sqrt(2), abs=1e-5)


def test_robots_may_pass_with_their_rims_touching():
    roadmap = roadmap_of(corridor(5), [(x, 1) for x in range(6)])
    problem = Problem(roadmap, [Robot((0, 0), (5, 0), 0.5), Robot((5, 1), (0, 1), 0.5)])
    assert [trajectory.arrival for trajectory in plan_in_order(problem, revised=True).trajectories] == [5, 5]


def test_edges_are_one_way():
    roadmap = Roadmap([(0, 0), (1, 0)], [(0, 1)])
    assert plan_in_order(Problem(roadmap, [Robot((0, 0), (1, 0), 0.1)]), revised=False).solved
    assert not plan_in_order(Problem(roadmap, [Robot((1, 0), (0, 0), 0.1)]), revised=False).solved


def earliest_on_a_clock(problem, robot, others, tick=0.05):
    """The earliest arrival if the robot may set out only on a tick: brute force, so never better than the optimum."""
    vertices = [complex(*vertex) for vertex in problem.roadmap.vertices]
    times = np.arange(0, max(route[-1][0] for _, route in others) + 25, tick)

    def clear(a, b, duration):
        """For each tick, whether the move is safe. The margin covers what can happen between two samples."""
        shares = np.linspace(0, 1, math.ceil(duration / 0.025) + 1)
        when, where = times[:, None] + shares * duration, a + shares * (b - a)
        return np.all(
            [abs(positions(r, when) - where).min(1) > robot.radius + size + 0.05 for size, r in others], axis=0
        )

    stays = [clear(vertex, vertex, tick) for vertex in vertices]
    moves = [(v, v, 1, stay) for v, stay in enumerate(stays)]
    for a, b in problem.roadmap.edges:
        duration = abs(vertices[b] - vertices[a]) / robot.speed
        ticks = math.ceil(duration / tick)
        moves.append((a, b, ticks, clear(vertices[a], vertices[b], duration) & np.roll(stays[b], 1 - ticks)))
    start, goal = problem.roadmap.index(robot.start), problem.roadmap.index(robot.goal)
    reached = {(0, start)}
    for now in range(len(times)):
        if (now, goal) in reached and stays[goal][now:].all():
            return times[now]
        reached |= {(now + ticks, b) for a, b, ticks, safe in moves if (now, a) in reached and safe[now]}
    return math.inf


@pytest.mark.parametrize("seed", range(25))
def test_brute_force_never_finds_an_earlier_trajectory(seed):
    problem = random_problem(Random(seed), robots=5, side=4)
    *earlier, robot = problem.robots
    trajectories, others = [], []
    for other in earlier:
        if trajectory := problem.roadmap.search(other).best_trajectory(trajectories):
            trajectories.append(trajectory)
            others.append((other.radius, trajectory.waypoints))
    best = problem.roadmap.search(robot).best_trajectory(trajectories)
    assert (best.arrival if best else math.inf) <= earliest_on_a_clock(problem, robot, others) + 1e-9
    if best:
        assert all(least_gap(best.waypoints, route) > robot.radius + radius - 2e-6 for radius, route in others)


def test_conflicts_agree_with_the_least_distance():
    random = Random(0)
    for _ in range(300):
        one, other = (
            [[t, random.uniform(0, 9), random.uniform(0, 9)] for t in [0, *sorted(random.sample(range(1, 9), 3))]]
            for _ in range(2)
        )
        gap = least_gap(one, other)
        assert Trajectory(gap / 3 + 1e-4, one).conflicts_with(Trajectory(gap * 2 / 3, other))
        assert not Trajectory(gap / 3, other).conflicts_with(Trajectory(gap * 2 / 3, one))


@pytest.mark.parametrize("waypoints", [[], [[1, 0, 0]], [[0, 0, 0], [0, 1, 1]], [[0, math.nan, 0]]])
def test_a_malformed_trajectory_is_refused(waypoints):
    with pytest.raises(ValueError, match=r"trajectory|waypoints"):
        Trajectory(1, waypoints)


def test_problems_and_solutions_can_be_sent_to_another_process():
    problem = Problem(roadmap_of(corridor(2)), [Robot((0, 0), (2, 0), 0.4)])
    solution = plan_in_order(problem, revised=True)
    their_problem, their_solution = pickle.loads(pickle.dumps((problem, solution)))
    assert their_problem == problem
    assert their_solution.trajectories[0].waypoints == [[0, 0, 0], [1, 1, 0], [2, 2, 0]]
