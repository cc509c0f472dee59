"""The one definition of a conflict, for the planner and the monitor alike."""

import math

from msgspec import Struct

from planner import _kernel
from planner.geometry import Zone
from planner.trajectory import Trajectory


class Growth(Struct, frozen=True):
    """Uncertainty in an aircraft's position: from `from_s` on, its radius grows steadily by up to `cap_m`."""

    from_s: float
    rate_mps: float
    cap_m: float


class Obstacle(Struct, frozen=True, omit_defaults=True):
    """A zone that moves along a trajectory, and counts from `from_s` until `until_s` (None is for ever).

    A `weight` below 1 marks a possible position. A plan still avoids it, but an escape gives it less weight.
    """

    trajectory: Trajectory
    zone: Zone
    from_s: float | None = None
    until_s: float | None = None
    growth: Growth | None = None
    weight: float = 1.0


def first_conflict_s(
    trajectory: Trajectory, zone: Zone, obstacle: Obstacle, from_s: float = -math.inf, until_s: float = math.inf
) -> float | None:
    """When the two zones first overlap, or None if they never do.

    The test is in continuous time and never misses an overlap. It counts a loiter as its whole disc, takes growth
    up to 2 s early, and may report a miss of a few metres as an overlap.
    """
    return _kernel.first_conflict_s(trajectory, zone, obstacle, from_s, until_s)
