"""Separation and channel load over time, thinned for a chart. Each interval keeps its worst value."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from sim.measures import channel_load
from sim.record import FlightRecord, Floats
from sim.separation import Approach, Overlap, fleet_separation, overlaps, traffic_separation

Curve = list[tuple[float, float | None]]  # None breaks the line

_MOST_POINTS = 1200


@dataclass(frozen=True)
class Curves:
    approaches: list[Approach]  # with traffic too; closest first
    overlaps: list[Overlap]
    separation: Curve
    load: Curve

    @classmethod
    def of(cls, record: FlightRecord) -> Self:
        both = (fleet_separation(record), traffic_separation(record))
        times_s = np.concatenate([each.times_s for each in both])
        ratios = np.concatenate([each.least_ratios for each in both])
        approaches = sorted((one for each in both for one in each.approaches), key=lambda one: one.ratio)
        load_s, load = channel_load(record)  # its last window is only partly filled
        return cls(
            approaches,
            overlaps(record, approaches),
            _worst(times_s, ratios, np.fmin),
            _worst(load_s[:-1], load[:-1], np.fmax),
        )


def _worst(times_s: Floats, values: Floats, worse: np.ufunc) -> Curve:
    if not len(times_s):
        return []
    order = np.argsort(times_s, kind="stable")
    times_s, values = times_s[order], values[order]
    span_s = max(1.0, float(np.ptp(times_s)) / _MOST_POINTS)
    firsts = np.flatnonzero(np.diff(times_s // span_s, prepend=-math.inf))
    curve: Curve = []
    for t_s, value in zip(times_s[firsts].tolist(), worse.reduceat(values, firsts).tolist(), strict=True):
        if curve and t_s - curve[-1][0] > 5 * span_s:
            curve.append((t_s, None))
        curve.append((t_s, None if math.isnan(value) else round(value, 4)))
    return curve
