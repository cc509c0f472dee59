import math
from random import Random

import numpy as np
import pytest
from ompl import base
from scipy.optimize import minimize_scalar

from planner import Hold, Leg, Position, Trajectory, _kernel

RADIUS_M = 56.25  # of 15 m/s at 4 m/s2


def cases(count):
    random = Random(1)
    for _ in range(count):
        reach_m = random.choice((100, 300, 2000))
        course_rad = random.randrange(4096) * _kernel.COURSE_STEP_RAD
        yield course_rad, random.uniform(-reach_m, reach_m), random.uniform(-reach_m, reach_m)


def dubins_m(course_rad, east_m, north_m, last_course_rad):
    space = base.DubinsStateSpace(RADIUS_M)
    states = space.allocState(), space.allocState()
    for state, (x, y, course) in zip(states, ((0, 0, course_rad), (east_m, north_m, last_course_rad)), strict=True):
        state.setX(x), state.setY(y), state.setYaw(math.pi / 2 - course)
    return space.distance(*states)


def test_no_dubins_path_to_a_place_outside_the_turns_is_shorter():
    compared = 0
    for course_rad, east_m, north_m in cases(100):
        if math.hypot(east_m, north_m) > 2 * RADIUS_M:
            turn_rad, line_m = _kernel.steer(course_rad, east_m, north_m, RADIUS_M)
            courses_rad = np.linspace(0, math.tau, 73)
            lengths_m = [dubins_m(course_rad, east_m, north_m, last_rad) for last_rad in courses_rad]
            nearly_rad = courses_rad[np.argmin(lengths_m)]
            shortest_m = minimize_scalar(
                lambda last_rad, *case: dubins_m(*case, last_rad),
                bounds=(nearly_rad - 0.1, nearly_rad + 0.1),
                args=(course_rad, east_m, north_m),
            ).fun
            assert abs(turn_rad) * RADIUS_M + line_m == pytest.approx(shortest_m, abs=0.1)
            compared += 1
    assert compared > 50


def test_the_arc_and_line_end_at_the_place_even_inside_a_turn():
    for course_rad, east_m, north_m in cases(500):
        leg = Leg(*_kernel.steer(course_rad, east_m, north_m, RADIUS_M), 15)
        flight = Trajectory(0, Position(0, 0, 0), course_rad, 15, 4, Hold.LOITER_LEFT, (leg,))
        missed_m = flight.position_at(flight.hold_from_s).ground_distance_m(Position(east_m, north_m, 0))
        assert missed_m < 0.6 + leg.line_m * _kernel.COURSE_STEP_RAD / 2
