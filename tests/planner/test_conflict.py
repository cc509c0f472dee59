import math
from random import Random

import numpy as np
import pytest
from msgspec.structs import replace

from planner import Growth, Hold, Leg, Obstacle, Position, Trajectory, Zone, first_conflict_s
from tests.planner.drawing import EPOCH_S, draw_obstacle, draw_trajectory, draw_zone
from tests.planner.judge import gaps_m

ZONE = Zone(50, 10)


def hovering(east_m, north_m, up_m=100):
    return Trajectory(0, Position(east_m, north_m, up_m), 0, 0, 1, Hold.HOVER)


def northbound(speed_mps=10, climb_m=0):
    legs = (Leg(0, 2000, speed_mps, climb_m),)
    return Trajectory(0, Position(0, -1000, 100), 0, speed_mps, 4, Hold.LOITER_RIGHT, legs)


def test_it_never_misses_what_dense_sampling_finds_and_invents_little():
    conflicts = 0
    for seed in range(250):
        random = Random(seed)
        ours, zone, obstacle = draw_trajectory(random, 150), draw_zone(random), draw_obstacle(random, 150)
        last_s = max(ours.hold_from_s, obstacle.trajectory.hold_from_s, EPOCH_S + 200)
        times_s = np.arange(EPOCH_S - 10, last_s + 1, 0.2)
        overlaps_s = times_s[gaps_m(ours, zone, obstacle, times_s) < 0]
        found_s = first_conflict_s(ours, zone, obstacle)
        if len(overlaps_s):
            conflicts += 1
            assert found_s is not None and found_s <= overlaps_s[0] + 1e-6, seed
        if found_s is not None:
            early_m = 2 * obstacle.growth.rate_mps if obstacle.growth else 0
            assert gaps_m(ours, zone + Zone(0, 0.01), obstacle, np.array([found_s + 1e-4]))[0] < 3 + early_m, seed
    assert 60 < conflicts < 200


def test_it_sees_a_graze_of_a_centimetre_wherever_two_flights_are_closest():
    grazes = 0
    for seed in range(200):
        random = Random(seed)
        ours, obstacle = draw_trajectory(random), Obstacle(draw_trajectory(random), Zone(0, 500))
        times_s = np.arange(EPOCH_S, max(ours.hold_from_s, obstacle.trajectory.hold_from_s) + 11, 0.2)
        closest_m = gaps_m(ours, Zone(0, 0), obstacle, times_s).min()
        if closest_m > 0:
            grazes += 1
            assert first_conflict_s(ours, Zone(closest_m + 0.01, 0), obstacle) is not None, seed
    assert grazes > 100


def test_both_aircraft_get_the_same_answer():
    for seed in range(500):
        random = Random(seed)
        one, other = (Obstacle(draw_trajectory(random), draw_zone(random)) for _ in range(2))
        mirrored_s = first_conflict_s(other.trajectory, other.zone, one)
        assert first_conflict_s(one.trajectory, one.zone, other) == mirrored_s, seed


def test_a_pass_that_lasts_a_moment_is_seen():
    assert first_conflict_s(northbound(60), ZONE, Obstacle(hovering(99.5, 0), ZONE)) == pytest.approx(16.5, abs=0.01)
    assert first_conflict_s(northbound(60), ZONE, Obstacle(hovering(100, 0), ZONE)) is None


def test_a_conflict_needs_an_overlap_in_height_too():
    above = Obstacle(hovering(0, 0, 140), ZONE)
    assert first_conflict_s(northbound(), ZONE, above) is None
    assert first_conflict_s(northbound(climb_m=40), ZONE, above) == pytest.approx(100)


@pytest.mark.parametrize(
    ("from_s", "until_s", "expected_s"), [(0, 89, None), (0, 91, 90), (105, 200, 105), (111, 200, None)]
)
def test_only_the_window_counts_whether_it_is_the_obstacles_or_the_callers(from_s, until_s, expected_s):
    obstacle = Obstacle(hovering(0, 0), ZONE)
    assert first_conflict_s(northbound(), ZONE, obstacle, from_s, until_s) == pytest.approx(expected_s)
    windowed = replace(obstacle, from_s=from_s, until_s=until_s)
    assert first_conflict_s(northbound(), ZONE, windowed) == pytest.approx(expected_s)


@pytest.mark.parametrize(("rate_mps", "cap_m", "expected_s"), [(2, 60, 35), (2, 49, math.inf), (1e-6, 60, 5e7)])
def test_growth_stops_at_its_cap(rate_mps, cap_m, expected_s):
    doubt = Obstacle(hovering(150, 0), ZONE, growth=Growth(10, rate_mps, cap_m))
    assert (first_conflict_s(hovering(0, 0), ZONE, doubt) or math.inf) == pytest.approx(expected_s, rel=0.06)


def test_a_loiter_reserves_its_whole_disc_from_the_moment_it_begins():
    flight = northbound(20)  # it circles (100, 1000) at 100 m from 100 s on
    assert first_conflict_s(flight, ZONE, Obstacle(hovering(299, 1000), ZONE)) == pytest.approx(100)
    assert first_conflict_s(flight, ZONE, Obstacle(hovering(301, 1000), ZONE)) is None
