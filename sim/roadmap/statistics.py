"""The paper's measures, as means with standard errors.

As in the paper, coverage counts every instance, and the other measures only those that all six algorithms solved.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from sim.roadmap.experiment import ORCA, Run

Key = TypeVar("Key", bound=Hashable)

MEASURES = ("coverage", "time_s", "speed_up", "messages", "prolongation")


class Statistic(NamedTuple):
    mean: float
    error: float  # the standard error; NaN for a single value
    samples: int


def estimate(values: Sequence[float]) -> Statistic | None:
    if not values:
        return None
    error = float(np.std(values, ddof=1)) / math.sqrt(len(values)) if len(values) > 1 else math.nan
    return Statistic(float(np.mean(values)), error, len(values))


def grouped(runs: Iterable[Run], key: Callable[[Run], Key]) -> dict[Key, list[Run]]:
    groups = defaultdict(list)
    for run in runs:
        groups[key(run)].append(run)
    return dict(groups)


def solved_by_all(runs: Sequence[Run]) -> list[Run]:
    planned = [run for run in runs if run.algorithm != ORCA]
    failed = {run.instance for run in planned if not run.solved}
    return [run for run in planned if run.instance not in failed]


def summarise(runs: Sequence[Run], key: Callable[[Run], Key]) -> dict[Key, dict[str, Statistic | None]]:
    """Each of `MEASURES` for each group of runs."""
    common = grouped(solved_by_all(runs), key)
    return {
        name: {"coverage": estimate([run.solved for run in group])}
        | {measure: estimate(_values(common.get(name, []), measure)) for measure in MEASURES[1:]}
        for name, group in grouped(runs, key).items()
    }


def difference(runs: Sequence[Run], measure: str, algorithm: str, baseline: str) -> Statistic | None:
    """`algorithm` minus `baseline`, instance by instance, which cancels the spread between instances."""
    common = solved_by_all(runs)
    base = {run.instance: getattr(run, measure) for run in common if run.algorithm == baseline}
    pairs = [(getattr(run, measure), base[run.instance]) for run in common if run.algorithm == algorithm]
    return estimate([ours - theirs for ours, theirs in pairs if None not in (ours, theirs)])


def theorem_violations(runs: Iterable[Run]) -> list[str]:
    """Runs that contradict the paper's theorems. There should be none."""
    broken = []
    for run in runs:
        if run.conflicts:
            broken.append(f"{run.instance}: robots collide in the solution of {run.algorithm}")
        if run.solvable and run.algorithm.endswith("RPP") and not run.solved:
            broken.append(f"{run.instance}: passes the solvability check, yet {run.algorithm} failed")
    return broken


def _values(runs: Iterable[Run], measure: str) -> list[float]:
    return [value for run in runs if (value := getattr(run, measure)) is not None]
