import math
import pickle
from random import Random

import numpy as np
import pytest

from benchmarks.planner.queries import WING
from planner import Hold, Leg, Position, Trajectory, Wind
from tests.planner.drawing import draw_trajectory
from tests.planner.judge import positions


def test_the_stated_velocity_is_the_change_of_position():
    for seed in range(100):
        flight = draw_trajectory(Random(seed))
        for t_s in np.linspace(flight.start_s, flight.hold_from_s, 30)[1:-1] if flight.legs else ():
            state = flight.state_at(t_s)
            east_mps, north_mps, _ = np.diff(positions(flight, (t_s - 0.02, t_s + 0.02)), axis=0)[0] / 0.04
            assert east_mps == pytest.approx(state.ground_speed_mps * math.sin(state.course_rad), abs=0.1), seed
            assert north_mps == pytest.approx(state.ground_speed_mps * math.cos(state.course_rad), abs=0.1), seed


@pytest.mark.parametrize(("from_deg", "ground_mps"), [(0, 6), (180, 24), (90, 12)])
def test_wind_sets_the_timetable_and_the_radius(from_deg, ground_mps):
    legs, wind = (Leg(0, 1200, 15),), Wind.blowing_from(from_deg, 9)
    flight = Trajectory(0, Position(0, 0, 100), 0, 15, 4, Hold.LOITER_LEFT, legs, wind)
    assert flight.hold_from_s == pytest.approx(1200 / ground_mps)
    assert flight.hold_radius_m == pytest.approx(24**2 / 4)


def test_a_stretch_is_the_same_flight_for_as_long():
    for seed in range(600):
        random = Random(seed)
        flight = draw_trajectory(random)
        from_s = random.uniform(flight.start_s, flight.hold_from_s + 5)
        if flight.wind.speed_mps and from_s + 3 > flight.hold_from_s:
            continue  # a loiter's phase is nominal, and takes no account of wind
        stretch, times_s = flight.between(from_s, from_s + 3), np.linspace(from_s, from_s + 2.8, 8)
        slows_in_an_arc = any(
            state.curvature_per_m and state.airspeed_mps > min(leg.airspeed_mps for leg in stretch.legs)
            for state in [flight.state_at(from_s)]
        )
        apart_m = np.linalg.norm(positions(stretch, times_s) - positions(flight, times_s), axis=1).max()
        assert apart_m < (6 if slows_in_an_arc else 2), seed
        assert stretch.hold_from_s > from_s + 2, seed  # half a metre is a long time to a slow multirotor
        assert stretch == stretch.on_grid()


def test_a_loiter_passes_a_place_at_the_time_given_for_it():
    flight = Trajectory.starting(WING, 0, Position(0, 0, 100), 1.0)
    for t_s in (1, 7, 19):
        place = flight.position_at(t_s)
        assert flight.position_at(flight.loiter_time_s(place.east_m, place.north_m)).ground_distance_m(place) < 1e-6


def test_a_trajectory_that_has_been_used_can_go_to_another_process():
    flight = draw_trajectory(Random(0))
    hold_from_s = flight.hold_from_s
    assert pickle.loads(pickle.dumps(flight)).hold_from_s == hold_from_s
