"""A predicted flight, moment by moment.

Horizontal vectors are complex numbers in this package: north + 1j * east. The phase of one is then its course, and
multiplying it by 1j turns it to the right.
"""

from typing import NamedTuple

from autopilot.state import OwnState
from planner import Position

SAMPLE_S = 0.5


class Sample(NamedTuple):
    in_s: float  # from now
    place_m: complex
    up_m: float
    velocity_mps: complex
    airspeed_mps: float  # a multirotor's is its ground speed, as in a trajectory


def place_of(position: Position) -> complex:
    return complex(position.north_m, position.east_m)


def velocity_of(state: OwnState) -> complex:
    return complex(state.north_mps, state.east_mps)


def unit(vector: complex) -> complex:
    """North, for a vector that has no direction."""
    length = abs(vector)
    return vector / length if length > 1e-6 else 1 + 0j
