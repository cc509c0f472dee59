"""Whatever a back end returns can be flown and sent, and is as safe as it says."""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from random import Random

import numpy as np
import pytest
from msgspec.structs import replace

from benchmarks.planner.queries import ROTOR, WING, box, in_priority_order, open_airspace, query_for, swap
from planner import Airspace, Failure, Obstacle, Position, Trajectory, Wind, Zone, plan
from tests.planner import judge
from tests.planner.drawing import draw_obstacle, draw_query

WORK = 60_000
WEST, EAST = Position(-600, 0, 100), Position(600, 0, 100)
ACROSS = query_for((WEST, EAST), open_airspace(1000))
each_backend = pytest.mark.parametrize("backend", ["native", "ompl"])


def standing_at(place, radius_m=70):
    return Obstacle(Trajectory.starting(ROTOR, 0, place, 0, 0), Zone(radius_m, 100))


def assert_sound(query, outcome):
    trajectory, escaping = outcome.trajectory, outcome.failure == Failure.NO_SAFE_PLAN
    judge.assert_flyable(query, trajectory, escaping)
    judge.assert_fits_a_frame(query, trajectory)
    committed_s = np.linspace(query.lead_in.start_s, query.lead_in.hold_from_s, 5)
    if not query.airframe.hovers:
        assert np.allclose(
            judge.positions(trajectory, committed_s), judge.positions(query.lead_in, committed_s), atol=0.1
        )
    if escaping:
        return
    judge.assert_in_airspace(query, trajectory)
    judge.assert_keeps_clear(query, trajectory)
    if query.fixed_speed and not query.airframe.hovers:
        assert {leg.airspeed_mps for leg in trajectory.legs} <= {query.airframe.cruise_airspeed_mps}
    if query.fixed_altitude:
        assert all(leg.climb_m * (query.goal.up_m - trajectory.start.up_m) >= 0 for leg in trajectory.legs)
    if outcome.failure is None and not outcome.rolling:
        last = trajectory.hold_centre if query.airframe.hovers else None
        places = [place for place in (trajectory.position_at(outcome.arrival_s), last) if place]
        assert min(place.ground_distance_m(query.goal) for place in places) <= query.arrival_radius_m
        assert places[0].up_m == pytest.approx(query.goal.up_m, abs=0.5)


@pytest.mark.parametrize(("backend", "count"), [("native", 100), ("ompl", 50)])
def test_random_queries(backend, count):
    kinds = Counter()
    for seed in range(count):
        query = draw_query(Random(seed))
        outcome = plan(query, work=WORK, seed=seed, backend=backend)
        kinds[outcome.failure] += 1
        try:
            assert_sound(query, outcome)
        except AssertionError as error:
            error.add_note(f"seed {seed}")
            raise
    assert kinds[None] > count / 2 and kinds[Failure.NO_ROUTE] and kinds[Failure.NO_SAFE_PLAN]


def test_in_a_crowd_no_near_obstacle_is_taken_for_a_far_one():
    safe = 0
    for seed in range(8):
        random = Random(seed)
        query, crowd = draw_query(random), [draw_obstacle(random, 1800) for _ in range(random.randrange(45, 140))]
        query = replace(query, obstacles=tuple(replace(obstacle, zone=Zone(15, 50)) for obstacle in crowd))
        outcome = plan(query, work=WORK, seed=seed)
        if outcome.failure != Failure.NO_SAFE_PLAN:
            safe += 1
            judge.assert_keeps_clear(query, outcome.trajectory)
    assert safe > 3


def test_a_swap_of_eight_is_solved_with_short_detours():
    arrivals_s = []
    for query in in_priority_order(swap(8, Random(0), fixed_altitude=True, fixed_speed=True)):
        outcome = plan(query, work=WORK)
        assert_sound(query, outcome)
        arrivals_s.append(outcome.arrival_s)
    assert np.mean(arrivals_s) < 1.15 * arrivals_s[0]


@pytest.mark.parametrize("airframe", [WING, ROTOR])
def test_a_route_too_long_for_a_frame_is_flown_in_parts(airframe):
    walls = tuple(box(400 * i, -700 + 500 * (i % 2), 400 * i + 40, 200 + 500 * (i % 2)) for i in range(1, 13))
    slalom = Airspace(box(-300, -600, 5600, 600), 50, 180, walls)
    query = query_for((Position(0, 0, 100), Position(5300, 0, 100)), slalom, airframe, fixed_altitude=True)
    parts = 0
    while parts < 12:
        outcome, parts = plan(query, work=1_000_000), parts + 1
        assert_sound(query, outcome)
        if not outcome.rolling:
            break
        from_s = outcome.trajectory.hold_from_s - 15
        query = replace(query, lead_in=outcome.trajectory.between(from_s, from_s + 2))
    assert parts > 1 and outcome.failure is None and not outcome.rolling


def test_a_fence_is_a_wall_even_with_no_margin():
    divided = replace(ACROSS.airspace, keep_out=(box(-1, -1100, 1, 1100),))
    assert plan(replace(ACROSS, airspace=divided, margin=Zone(0, 0)), work=WORK).failure == Failure.NO_ROUTE


@each_backend
def test_a_free_way_is_flown_straight_without_a_search(backend):
    outcome = plan(ACROSS, work=10**12, backend=backend)
    assert outcome.arrival_s == pytest.approx((1200 - 90) / 15, abs=0.2)
    assert outcome.trajectory.hold_centre.ground_distance_m(EAST) < 10
    assert outcome.work < 1000


@each_backend
def test_with_the_goal_taken_it_holds_nearby(backend):
    query = replace(ACROSS, obstacles=(standing_at(EAST, 150),))
    outcome = plan(query, work=5 * WORK, backend=backend)
    assert (outcome.failure, outcome.arrival_s) == (Failure.NO_ROUTE, None)
    assert outcome.trajectory.hold_centre.ground_distance_m(EAST) < 600
    assert_sound(query, outcome)


def test_a_search_that_outgrows_its_tree_keeps_its_best_hold():
    query = replace(ACROSS, obstacles=(standing_at(EAST, 150),))
    short, long = (plan(query, work=work) for work in (1_000_000, 30_000_000))
    assert long.failure == Failure.NO_ROUTE
    assert long.cost_s <= short.cost_s
    assert_sound(query, long)


@each_backend
def test_inside_a_zone_it_escapes(backend):
    beside = replace(WEST, north_m=60)
    outcome = plan(replace(ACROSS, obstacles=(standing_at(beside),)), work=WORK, backend=backend)
    assert outcome.failure == Failure.NO_SAFE_PLAN
    assert min(outcome.trajectory.position_at(t_s).ground_distance_m(beside) for t_s in range(20)) > 55
    assert outcome.trajectory.position_at(20).ground_distance_m(beside) > 150


@pytest.mark.parametrize(("weight", "climbs"), [(1.0, True), (0.003, False)])
def test_an_escape_leaves_a_fixed_altitude_for_a_certain_overlap_but_not_for_a_doubt(weight, climbs):
    wide = Obstacle(Trajectory.starting(ROTOR, 0, replace(WEST, east_m=-400), 0, 0), Zone(170, 2), weight=weight)
    outcome = plan(replace(ACROSS, obstacles=(wide,), fixed_altitude=True), work=WORK)
    assert outcome.failure == Failure.NO_SAFE_PLAN
    assert any(leg.climb_m for leg in outcome.trajectory.legs) == climbs


@each_backend
def test_outside_the_fence_it_comes_back(backend):
    query = query_for((Position(-1100, 0, 100), EAST), ACROSS.airspace)
    outcome = plan(query, work=WORK, backend=backend)
    assert outcome.failure == Failure.NO_SAFE_PLAN
    assert query.airspace.contains(outcome.trajectory.position_at(20))


@pytest.mark.parametrize(
    ("query", "failure"),
    [
        (replace(ACROSS, goal=Position(1200, 0, 100)), Failure.GOAL_OUTSIDE_AIRSPACE),
        (replace(ACROSS, goal=Position(600, 0, 200)), Failure.GOAL_OUTSIDE_AIRSPACE),
        (query_for((WEST, EAST), ACROSS.airspace, WING, wind=Wind(14, 0)), Failure.WIND_TOO_STRONG),
        (query_for((WEST, EAST), ACROSS.airspace, ROTOR, wind=Wind(14, 0)), Failure.WIND_TOO_STRONG),
    ],
)
def test_what_cannot_be_asked_has_a_reason_and_no_trajectory(query, failure):
    outcome = plan(query, work=WORK)
    assert (outcome.failure, outcome.trajectory) == (failure, None)


@each_backend
def test_a_run_against_the_clock_is_repeated_by_its_work(backend):
    for seed in range(30):
        query = replace(draw_query(Random(seed)), thrifty=seed % 2 == 0)
        timed = plan(query, budget_s=0.004, seed=seed, backend=backend)
        assert plan(query, work=timed.work, seed=seed, backend=backend) == timed, seed


@each_backend
def test_threads_do_not_disturb_each_other_and_seeds_differ(backend):
    query = replace(ACROSS, obstacles=(standing_at(Position(0, 0, 100)),))

    def run(seed):
        return plan(query, work=WORK, seed=seed, backend=backend)

    with ThreadPoolExecutor(4) as pool:
        outcomes = list(pool.map(run, range(8)))
    assert outcomes == [*map(run, range(8))]
    assert len({outcome.trajectory for outcome in outcomes}) > 1


def test_more_work_never_gives_a_worse_route():
    for seed in range(30):
        query = draw_query(Random(seed))
        outcomes = [plan(query, work=work, seed=seed) for work in (5_000, 20_000, 80_000)]
        costs_s = [np.inf if outcome.failure else outcome.cost_s for outcome in outcomes]
        assert costs_s == sorted(costs_s, reverse=True), seed


def test_a_hint_is_found_again_with_no_search():
    query = replace(ACROSS, obstacles=(standing_at(Position(0, 0, 100)),))
    earlier = plan(replace(query, margin=Zone(15, 4)), work=WORK)
    assert plan(query, work=0).failure == Failure.NO_ROUTE
    assert plan(replace(query, hint=earlier.trajectory), work=0).arrival_s == pytest.approx(earlier.arrival_s, abs=1)
