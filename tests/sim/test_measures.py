"""The figures by which a flight is judged, on made-up tracks."""

import numpy as np
import pytest

from sim.measures import left_airspace
from sim.record import FlightRecord
from tests.fields import field_of, wing

FIELD = field_of(wing(1, (0, 0), (0, 900)))  # its floor is at 50 m, and its fence 2 km out


def track(heights_m, from_s=0, east_m=0):
    return np.array([(from_s + at, east_m, 15 * at, up_m) for at, up_m in enumerate(heights_m)], float)


@pytest.mark.parametrize(
    ("stretches", "left"),
    [
        pytest.param([track([0, 30, 100, 100, 30, 0])], [], id="take-off and landing"),
        pytest.param([track([0, 100, 2]), track([1, 100, 0], from_s=60)], [], id="two flights"),
        pytest.param([track([0, 0, 0])], [], id="parked"),
        pytest.param([track([0, 100, 10, 100, 0])], [1], id="a dive between them"),
        pytest.param([track([100, 100, 45])], [1], id="ends just under the floor"),
        pytest.param([track([45, 45, 45])], [1], id="always just under the floor"),
        pytest.param([track([0, 100, 0], east_m=2100)], [1], id="outside the fence"),
    ],
)
def test_taking_off_and_landing_is_not_leaving_the_airspace(stretches, left):
    assert left_airspace(FlightRecord(FIELD, 0.0, 100.0, tracks={1: np.vstack(stretches)})) == left
