"""A place as a program may give it."""

import math
from collections.abc import Sequence

from planner import InputError, Position

Place = Position | Sequence[float]


def as_position(place: Place) -> Position:
    try:
        east_m, north_m, up_m = map(
            float, (place.east_m, place.north_m, place.up_m) if isinstance(place, Position) else place
        )
    except (TypeError, ValueError):
        east_m = north_m = up_m = math.nan
    if isinstance(place, str) or not math.isfinite(east_m + north_m + up_m):
        raise InputError(f"a place is three numbers, (east_m, north_m, up_m), not {place!r:.80}")
    return Position(east_m, north_m, up_m)
