"""The results of the experiment as CSV files, and as text for the terminal."""

import csv
import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from msgspec.structs import astuple

from sim.roadmap import Run
from sim.roadmap.statistics import MEASURES, Statistic, difference, grouped, solved_by_all, summarise
from station.roadmap.plots import UNITS

# The comparisons behind the paper's findings: measure, algorithm, baseline.
_COMPARISONS = [
    *((measure, f"AD-{scheme}", f"SD-{scheme}") for measure in ("time_s", "messages") for scheme in ("PP", "RPP")),
    ("prolongation", "RPP", "PP"),
    *(("prolongation", f"{schedule}-{scheme}", scheme) for schedule in ("SD", "AD") for scheme in ("PP", "RPP")),
]


def write_runs(path: Path, runs: Sequence[Run]) -> None:
    header = ["map", "tasks", "robots", "instance", *Run.__struct_fields__[1:]]
    _write(path, header, ([*astuple(run.instance), *astuple(run)[1:]] for run in runs))


def write_summary(path: Path, runs: Sequence[Run]) -> None:
    header = ["map", "tasks", "robots", "algorithm"]
    header += [measure + suffix for measure in MEASURES for suffix in ("", "_se", "_n")]
    summary = summarise(runs, lambda run: (*astuple(run.instance)[:3], run.algorithm))
    rows = (
        [*key, *(value for measure in MEASURES for value in summary[key][measure] or (None, None, 0))]
        for key in sorted(summary, key=lambda key: key[:3])
    )
    _write(path, header, rows)


def _write(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([header, *([_cell(value) for value in row] for row in rows)])


def _cell(value: object) -> object:
    match value:
        case bool():
            return int(value)
        case float():
            return None if math.isnan(value) else f"{value:.6g}"
        case str() if value.startswith(("=", "+", "-", "@", "\t", "\r")):
            return f"'{value}"  # a spreadsheet would take the map's name for a formula
    return value


def findings(runs: Sequence[Run]) -> Iterator[str]:
    """For each map and kind of task: the means over all fleet sizes, and the differences that the paper reports."""
    for (name, tasks), group in grouped(runs, lambda run: (run.instance.map, run.instance.tasks)).items():
        solvable = {run.instance for run in group if run.solvable}
        common = {run.instance for run in solved_by_all(group)}
        yield f"\n{name}, {tasks} tasks: {len(solvable)} pass the solvability check, all six solve {len(common)}"
        yield f"{'':7}{'instances':>10}" + "".join(f"{UNITS[measure][0]:>{_width(measure)}}" for measure in MEASURES)
        for algorithm, measures in summarise(group, lambda run: run.algorithm).items():
            cells = (f"{_shown(measures[measure], measure):>{_width(measure)}}" for measure in MEASURES)
            yield f"{algorithm:7}{sum(run.algorithm == algorithm for run in group):10}{''.join(cells)}"
        for measure, algorithm, baseline in _COMPARISONS:
            if found := difference(group, measure, algorithm, baseline):
                yield f"  {UNITS[measure][0]}, {algorithm} minus {baseline}: {_shown(found, measure, '+')}"


def _width(measure: str) -> int:
    return max(15, len(UNITS[measure][0]) + 2)


def _shown(value: Statistic | None, measure: str, sign: str = "") -> str:
    if value is None:
        return "-"
    scale = UNITS[measure][1]
    return f"{value.mean * scale:{sign}.2f}" + ("" if math.isnan(value.error) else f" ±{value.error * scale:.2f}")
