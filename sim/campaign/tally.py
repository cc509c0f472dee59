"""From many runs to rates, with 95% confidence intervals."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import stats

from sim.campaign.runs import RunResult

Interval = dict[str, float]


def rate(count: int, of: int) -> Interval:
    """The rate with its Clopper-Pearson interval, which is valid even at a count of 0."""
    interval = stats.binomtest(count, of).proportion_ci(method="exact")
    return _interval(count / of, interval.low, interval.high)


def risk_ratio(count: int, of: int, count_without: int, of_without: int) -> Interval | None:
    """A rate divided by the rate with no coordination. Each bound divides opposite ends of the two intervals."""
    if count_without == 0:
        return None
    ours, without = rate(count, of), rate(count_without, of_without)
    return _interval(ours["value"] / without["value"], ours["low"] / without["high"], ours["high"] / without["low"])


def tally(runs: Sequence[RunResult], uncoordinated: Sequence[RunResult] = ()) -> dict[str, Any]:
    """`uncoordinated` are the first of the same encounters, flown with no coordination."""
    count = len(runs)
    overlaps, near = sum(run.overlapped for run in runs), sum(run.nearly_collided for run in runs)
    arrived = sum(run.all_arrived for run in runs)
    traffic = [run.min_traffic_ratio for run in runs if run.min_traffic_ratio is not None]
    hours = sum(run.flight_s for run in runs) / 3600
    figures: dict[str, Any] = {
        "runs": count,
        "runs_with_overlap": overlaps,
        "near_collisions": near,
        "runs_all_arrived": arrived,
        "overlap_rate": rate(overlaps, count),
        "near_collision_rate": rate(near, count),
        "arrival_rate": rate(arrived, count),
        "min_separation_ratio": round(
            min(run.min_separation_ratio for run in runs if run.min_separation_ratio is not None), 3
        ),
        "runs_with_traffic": len(traffic),
        "runs_with_traffic_overlap": sum(ratio < 1 for ratio in traffic),
        "runs_with_emergency": sum(run.emergency_plans > 0 for run in runs),
        "flights": sum(run.flights for run in runs),
        "flight_hours": round(hours, 2),
        "overlaps_per_flight_hour": _per_hour(sum(run.overlaps for run in runs), hours),
        "unprotected_s": round(sum(run.unprotected_s for run in runs), 1),
        "clearance_conflicts": sum(run.clearance_conflicts for run in runs),
        "overlaps_by_broken_assumption": dict(Counter(run.broken_assumption for run in runs if run.overlapped)),
        "detour": _mean([run.detour for run in runs if run.detour is not None]),
    }
    if uncoordinated:
        without = len(uncoordinated)
        figures["overlap_risk_ratio"] = risk_ratio(
            overlaps, count, sum(run.overlapped for run in uncoordinated), without
        )
        figures["near_collision_risk_ratio"] = risk_ratio(
            near, count, sum(run.nearly_collided for run in uncoordinated), without
        )
    return figures


def _per_hour(count: int, hours: float) -> Interval | None:
    """With the exact Poisson interval."""
    if not hours:
        return None
    low = stats.chi2.ppf(0.025, 2 * count) / 2 if count else 0.0
    return _interval(count / hours, low / hours, stats.chi2.ppf(0.975, 2 * count + 2) / 2 / hours)


def _mean(values: list[float]) -> Interval | None:
    if len(values) < 2:
        return None
    mean, half = float(np.mean(values)), float(stats.sem(values) * stats.t.ppf(0.975, len(values) - 1))
    return _interval(mean, mean - half, mean + half)


def _interval(value: float, low: float, high: float) -> Interval:
    return {name: float(f"{number:.4g}") for name, number in (("value", value), ("low", low), ("high", high))}
