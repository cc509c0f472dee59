"""Parts the messages of two vehicles that sent under one MAVLink system id, as two with factory settings do."""

import math

import numpy as np
from numpy.typing import NDArray

from sim.record import Floats
from station.logs.flight import ground_distance_m

_LEAST_ZIGZAGS = 6
_LEAST_ZIGZAG_SHARE = 0.02
_ZIGZAG_M = 5.0
_NOISE_M = 3.0
_USUAL_SPEED_MPS = 25.0
_LINK_JITTER_S = 0.5
_MOST_COST = 4.0  # a message that fits no vehicle better than this is of another
_MOST_VEHICLES = 8
_METRES_PER_DEG = 111_200.0


def vehicle_numbers(positions: Floats) -> NDArray[np.intp]:
    """For each row of (stamp_s, lat, lon, alt_m, boot_s), which vehicle sent it, counted from 0."""
    numbers = np.zeros(len(positions), np.intp)
    located = np.flatnonzero((np.abs(positions[:, 1:3]) > 0.05).any(axis=1))
    if _zigzags(positions[located]):
        numbers[located] = _joined(positions[located], _followed(positions[located]))
    return numbers


def apart_m(rows: Floats, others: Floats) -> Floats:
    across_m = ground_distance_m(rows[:, 1], rows[:, 2], others[:, 1], others[:, 2])
    return np.hypot(across_m, rows[:, 3] - others[:, 3])


def _zigzags(rows: Floats) -> bool:
    """Whether the place often jumps away and straight back, which no single aircraft does."""
    steps_m = apart_m(rows[:-1], rows[1:])
    count = (np.minimum(steps_m[:-1], steps_m[1:]) > _ZIGZAG_M + 2 * apart_m(rows[:-2], rows[2:])).sum()
    return bool(count >= max(_LEAST_ZIGZAGS, _LEAST_ZIGZAG_SHARE * len(rows)))


def _followed(rows: Floats) -> NDArray[np.intp]:
    """Gives each message to the vehicle whose last place and time since boot it continues best."""
    latest: list[list[float]] = []
    numbers = []
    for row in rows.tolist():
        cost, number = min(((_cost(last, row), k) for k, last in enumerate(latest)), default=(math.inf, 0))
        if cost > _MOST_COST and len(latest) < _MOST_VEHICLES:
            number = len(latest)
            latest.append(row)
        latest[number] = row
        numbers.append(number)
    return np.array(numbers)


def _cost(last: list[float], row: list[float]) -> float:
    wait_s, north_deg, east_deg, up_m, tick_s = (new - old for old, new in zip(last, row, strict=True))
    east_deg = math.remainder(east_deg, 360) * math.cos(math.radians(row[1]))
    moved_m = math.hypot(north_deg * _METRES_PER_DEG, east_deg * _METRES_PER_DEG, up_m)
    return moved_m / (_NOISE_M + _USUAL_SPEED_MPS * abs(wait_s)) + abs(tick_s - wait_s) / _LINK_JITTER_S


def _joined(rows: Floats, numbers: NDArray[np.intp]) -> NDArray[np.intp]:
    """A vehicle that is heard over two links is in the same place at the same time since boot, and is one."""
    for later in range(1, numbers.max() + 1):
        own = rows[numbers == later]
        for earlier in np.unique(numbers[numbers < later]):
            other = rows[numbers == earlier]
            other = other[np.argsort(other[:, 4])]
            shared = own[(own[:, 4] >= other[0, 4]) & (own[:, 4] <= other[-1, 4])]
            then = np.column_stack([np.interp(shared[:, 4], other[:, 4], other[:, k]) for k in range(4)])
            if len(shared) and np.median(apart_m(shared, then)) < _NOISE_M:
                numbers[numbers == later] = earlier
                break
    return np.unique(numbers, return_inverse=True)[1]
