"""How much of a route's legs a track flew along, and when."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from planner import Position
from sim.record import Floats, Track, stretches
from uav_agent.field.schema import Uav

ENOUGH_COVERAGE = 0.97

_PIECE_M = 3.0
_STEP_S = 0.05  # even the fastest aircraft is sampled in every piece
_ROTOR_ACROSS_M = 3.0
_WING_ACROSS_M = 8.0
_HEIGHT_M = 5.0
_ROTOR_SHORTEST_LEG_M = 1.0
_WING_SHORTEST_LEG_M = 250.0  # shorter legs only join its lines, and it turns outside them
_SHORTEST_ORDERED_LEG_M = 20.0  # a shorter one may be cut off whole at a corner


@dataclass(frozen=True)
class FlownLeg:
    """The moments at which the aircraft was on a leg and moving in its direction, and the piece that it was in."""

    start: Position
    end: Position
    pieces: int
    times_s: Floats
    in_piece: Floats

    @property
    def first_flown_s(self) -> Floats:
        """For each piece, when it was first flown, or infinity."""
        first_s = np.full(self.pieces, math.inf)
        np.minimum.at(first_s, self.in_piece.astype(int), self.times_s)
        return first_s


def flown_legs(uav: Uav, track: Track) -> list[FlownLeg]:
    """The legs that count, in the route's order. The way to the first waypoint is not a leg."""
    hovers = uav.limits.hovers
    shortest_m = _ROTOR_SHORTEST_LEG_M if hovers else _WING_SHORTEST_LEG_M
    samples = np.hstack([np.empty((6, 0)), *_resampled(track)])
    return [
        _flown_leg(start, end, samples, _ROTOR_ACROSS_M if hovers else _WING_ACROSS_M)
        for start, end in pairwise(uav.waypoints)
        if start.ground_distance_m(end) >= shortest_m
    ]


def coverage(legs: list[FlownLeg]) -> float | None:
    """The share of the legs' pieces that were flown. None if there is no leg."""
    pieces = sum(leg.pieces for leg in legs)
    return sum(int(np.isfinite(leg.first_flown_s).sum()) for leg in legs) / pieces if legs else None


def finished_s(legs: list[FlownLeg], from_s: float) -> float | None:
    """When it got furthest along the last leg, after the others in their order. None if never half way along it."""
    ordered = [leg for leg in legs if leg.pieces * _PIECE_M >= _SHORTEST_ORDERED_LEG_M]
    for leg in ordered:
        late = (leg.times_s >= from_s) & (leg.in_piece >= leg.pieces // 2)
        if leg is ordered[-1]:
            return float(leg.times_s[late][leg.in_piece[late].argmax()]) if late.any() else None
        if late.any():
            from_s = float(leg.times_s[late][0])
    return from_s


def _resampled(track: Track) -> Iterator[Floats]:
    """For each unbroken stretch, the rows: time, east, north, up, and the step to the east and to the north."""
    for stretch in stretches(track):
        times_s = np.arange(stretch[0, 0], stretch[-1, 0], _STEP_S)
        if len(times_s) > 1:
            east_m, north_m, up_m = (np.interp(times_s, stretch[:, 0], stretch[:, axis]) for axis in (1, 2, 3))
            yield np.array([times_s, east_m, north_m, up_m, np.gradient(east_m), np.gradient(north_m)])


def _flown_leg(start: Position, end: Position, samples: Floats, across_m: float) -> FlownLeg:
    length_m = start.ground_distance_m(end)
    to_east, to_north = (end.east_m - start.east_m) / length_m, (end.north_m - start.north_m) / length_m
    right_m = (samples[1] - start.east_m) * to_north - (samples[2] - start.north_m) * to_east
    times_s, east_m, north_m, up_m, step_east_m, step_north_m = samples[:, np.abs(right_m) <= across_m]
    share = ((east_m - start.east_m) * to_east + (north_m - start.north_m) * to_north) / length_m
    level = np.abs(up_m - start.up_m - share * (end.up_m - start.up_m)) <= _HEIGHT_M
    on_leg = level & (share >= 0) & (share < 1) & (step_east_m * to_east + step_north_m * to_north > 0)
    pieces = max(1, int(length_m / _PIECE_M))
    return FlownLeg(start, end, pieces, times_s[on_leg], np.floor(share[on_leg] * pieces))
