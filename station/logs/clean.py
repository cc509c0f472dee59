"""Turns a vehicle's raw logged positions into a track, by removing or repairing the impossible ones."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from sim.record import Floats, nearest_indices
from station.logs.flight import FIX_3D, LATEST_UTC_S, Flight, Recording, ground_distance_m

_NEAR_NULL_DEG = 0.05  # before its fix, an estimator drifts about latitude 0, longitude 0
_FIX_LAG_S = 1.5  # the receiver's report may trail the estimator's by one of its periods
_FASTEST_MPS = 350.0
_JUMP_M = 100.0
_STEEPEST_MPS = 60.0
_STEP_M = 15.0
_WRONG_HEIGHT_M = 25.0  # well beyond what a barometer and a receiver differ by
_GAP_S = 3.0


def clean(recording: Recording) -> Flight | None:
    """None if the vehicle never had a position. Each repair adds a note to the recording."""
    gps = _in_order(_on_earth(recording.gps[recording.gps[:, 4] >= FIX_3D, :4]))
    if len(recording.gps) and not len(gps):
        return None
    fused = _in_order(_on_earth(recording.fused))
    if len(gps):
        fused = fused[fused[:, 0] >= gps[0, 0] - _FIX_LAG_S]
    use_fused = len(fused) > 0 and (not len(gps) or _span_s(fused) >= _span_s(gps) / 2)
    rows, logged = (fused, len(recording.fused)) if use_fused else (gps, len(recording.gps))
    if not len(rows):
        return None
    rows = _without_jumps(rows)
    if len(rows) < logged:
        recording.notes.append(f"{logged - len(rows):,} positions without a GPS fix, or impossible, were left out")
    if use_fused and len(gps):  # the estimator may start late, or its messages stop
        before, after = gps[:, 0] < rows[0, 0] - _GAP_S, gps[:, 0] > rows[-1, 0] + _GAP_S
        rows = _without_jumps(np.vstack([gps[before], rows, gps[after]]))
    if shift_m := _level_heights(rows, gps if use_fused else gps[:0]):
        recording.notes.append(f"some heights were up to {shift_m:,.0f} m from sea-level heights, and were corrected")
    own_s, lat, lon, alt_m = rows.T
    utc_s = _to_utc(own_s, recording.clock)
    return Flight(own_s, utc_s, lat, lon, alt_m, recording.system, recording.hovers, recording.firmware)


def _span_s(rows: Floats) -> float:
    return float(rows[-1, 0] - rows[0, 0])


def _on_earth(rows: Floats) -> Floats:
    own_s, lat, lon, alt_m = np.abs(rows).T
    located = (lat > _NEAR_NULL_DEG) | (lon > _NEAR_NULL_DEG)
    return np.asarray(rows[located & (own_s < LATEST_UTC_S) & (lat <= 90) & (lon <= 180) & (alt_m < 50_000)])


def _in_order(rows: Floats) -> Floats:
    """Drops rows that are out of order. Outliers go first: one time far ahead would make all later rows seem late."""
    if len(rows) < 3:
        return rows[: 2 if len(rows) == 2 and 0 < _span_s(rows) < 86_400 else 1]
    own_s = rows[:, 0]
    window = np.lib.stride_tricks.sliding_window_view(np.pad(own_s, 2, mode="reflect"), 5)
    typical_s = np.median(window, axis=1)
    rows = rows[(own_s <= np.append(typical_s[1:], typical_s[-1] + 3600) + _GAP_S) & (own_s > typical_s - 3600)]
    latest_s = np.maximum.accumulate(rows[:, 0])
    return rows[np.diff(latest_s, prepend=-np.inf) > 0]


def _runs(breaks: NDArray[np.bool_]) -> list[slice]:
    """Splits rows into runs. `breaks[k]` is true where a run ends after row k."""
    edges = [0, *(np.flatnonzero(breaks) + 1), len(breaks) + 1]
    return [slice(first, end) for first, end in pairwise(edges)]


def _too_far(rows: Floats, others: Floats) -> NDArray[np.bool_]:
    distance_m = ground_distance_m(rows[..., 1], rows[..., 2], others[..., 1], others[..., 2])
    return distance_m > _JUMP_M + _FASTEST_MPS * np.abs(rows[..., 0] - others[..., 0])


def _without_jumps(rows: Floats) -> Floats:
    """Keeps the longest stretch without a jump, and the positions that an aircraft could have reached from it."""
    runs = _runs(_too_far(rows[:-1], rows[1:]))
    longest = max(range(len(runs)), key=lambda k: runs[k].stop - runs[k].start)
    keep = np.zeros(len(rows), bool)
    keep[runs[longest]] = True
    for outwards, step in ((runs[longest + 1 :], 1), (runs[:longest][::-1], -1)):
        edge = rows[runs[longest]][::step][-1]
        for run in outwards:
            reachable = ~_too_far(rows[run][::step], edge)
            keep[run] = np.logical_or.accumulate(reachable)[::step]
            if reachable.any():
                edge = rows[run][::step][-1]
    return rows[keep]


def _level_heights(rows: Floats, gps: Floats) -> float:
    """Corrects heights in place, and returns the largest correction.

    Until it has a home position, ArduPilot logs height above its start as if it were above sea level.
    """
    own_s, alt_m = rows[:, 0], rows[:, 3]
    logged_m = alt_m.copy()
    steps = np.abs(np.diff(alt_m)) > _STEP_M + _STEEPEST_MPS * np.diff(own_s)
    if len(gps):
        error_m = np.interp(own_s, gps[:, 0], gps[:, 3]) - alt_m
        nearest_s = gps[nearest_indices(own_s, gps[:, 0]), 0]
        seen = np.abs(nearest_s - own_s) < _GAP_S
        for run in _runs(steps | (np.diff(own_s) > _GAP_S)):
            if seen[run].any() and abs(shift_m := np.median(error_m[run][seen[run]])) > _WRONG_HEIGHT_M:
                alt_m[run] += shift_m
    elif steps.any():
        # With no GPS heights to compare, remove the steps, and take the last long stretch to be right.
        jumps_m = np.concatenate([[0.0], np.cumsum(np.where(steps, np.diff(alt_m), 0.0))])
        runs = _runs(steps)
        believed = max(reversed(runs), key=lambda run: min(run.stop - run.start, len(rows) // 10))
        alt_m += jumps_m[believed.start] - jumps_m
    return float(np.abs(alt_m - logged_m).max())


def _to_utc(own_s: Floats, clock: Floats) -> Floats | None:
    clock = clock[(clock[:, 1] > 0) & (clock[:, 1] < LATEST_UTC_S)]
    if not len(clock):
        return None
    utc_s = own_s + np.interp(own_s, clock[:, 0], clock[:, 1] - clock[:, 0])
    nudge_s = 1e-3 * np.arange(len(own_s))  # keeps the times a millisecond apart, even where the clock stood still
    return np.asarray(np.maximum.accumulate(utc_s - nudge_s) + nudge_s)


def steady_clock(pairs: Floats) -> Floats:
    """Smooths (own_s, UTC) pairs, which may be late or damaged. Medians of blocks keep only the clock's slow drift."""
    if not len(pairs):
        return pairs
    blocks = np.array_split(pairs, max(1, len(pairs) // 300))
    own_s = np.array([np.median(block[:, 0]) for block in blocks])
    offset_s = np.array([np.median(block[:, 1] - block[:, 0]) for block in blocks])
    return np.column_stack([own_s, own_s + offset_s])
