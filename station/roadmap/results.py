"""The results of the paper's experiment: CSV files, text for the terminal, and the paper's plots."""

import csv
import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from msgspec.structs import astuple

from sim.roadmap import Run
from sim.roadmap.experiment import ORCA
from sim.roadmap.statistics import MEASURES, Statistic, difference, grouped, solved_by_all, summarise

# The comparisons behind the paper's findings: measure, algorithm, baseline.
_COMPARISONS = [
    *((measure, f"AD-{scheme}", f"SD-{scheme}") for measure in ("time_s", "messages") for scheme in ("PP", "RPP")),
    ("prolongation", "RPP", "PP"),
    *(("prolongation", f"{schedule}-{scheme}", scheme) for schedule in ("SD", "AD") for scheme in ("PP", "RPP")),
]

# The label of each measure, and the factor to its unit.
_UNITS = {
    "coverage": ("solved (%)", 100),
    "time_s": ("time to solution (ms)", 1000),
    "speed_up": ("speed-up", 1),
    "messages": ("messages", 1),
    "prolongation": ("prolongation (%)", 100),
}
_SCHEDULES = {"": ("#222222", "o"), "SD": ("#0072b2", "s"), "AD": ("#d55e00", "^"), ORCA: ("#009e73", "D")}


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
        yield f"{'':7}{'instances':>10}" + "".join(f"{_UNITS[measure][0]:>{_width(measure)}}" for measure in MEASURES)
        for algorithm, measures in summarise(group, lambda run: run.algorithm).items():
            cells = (f"{_shown(measures[measure], measure):>{_width(measure)}}" for measure in MEASURES)
            yield f"{algorithm:7}{sum(run.algorithm == algorithm for run in group):10}{''.join(cells)}"
        for measure, algorithm, baseline in _COMPARISONS:
            if found := difference(group, measure, algorithm, baseline):
                yield f"  {_UNITS[measure][0]}, {algorithm} minus {baseline}: {_shown(found, measure, '+')}"


def _width(measure: str) -> int:
    return max(15, len(_UNITS[measure][0]) + 2)


def _shown(value: Statistic | None, measure: str, sign: str = "") -> str:
    if value is None:
        return "-"
    scale = _UNITS[measure][1]
    return f"{value.mean * scale:{sign}.2f}" + ("" if math.isnan(value.error) else f" ±{value.error * scale:.2f}")


def plot_results(path: Path, runs: Sequence[Run], title: str) -> None:
    """A column for each map and a row for each measure. Colour shows the schedule; classical algorithms are dashed."""
    maps = grouped(runs, lambda run: run.instance.map)
    figure = Figure(figsize=(max(7, 4.4 * len(maps)), 12), layout="constrained")
    grid = figure.subplots(len(MEASURES), len(maps), sharex="col", squeeze=False)
    for column, (name, on_map) in zip(grid.T, maps.items(), strict=True):
        summary = summarise(on_map, lambda run: (run.algorithm, run.instance.robots))
        for algorithm in dict.fromkeys(run.algorithm for run in on_map):
            colour, marker = _SCHEDULES[ORCA if algorithm == ORCA else algorithm.rpartition("-")[0]]
            classical = algorithm.rpartition("-")[2] == "PP"
            style = {"label": algorithm, "color": colour, "marker": marker, "ms": 3, "lw": 1, "elinewidth": 0.4}
            style |= {"ls": "--", "mfc": "white"} if classical else {"ls": "-"}
            sizes = sorted(robots for other, robots in summary if other == algorithm)
            for axes, measure in zip(column, MEASURES, strict=True):
                points = [summary[algorithm, robots][measure] or (math.nan,) * 3 for robots in sizes]
                means, errors, _ = np.array(points).T * _UNITS[measure][1]
                axes.errorbar(sizes, means, errors, **style)
        for axes in column:
            axes.grid(color="0.92")
            axes.set_ylim(bottom=0)
        column[0].set(ylim=(-3, 103))
        column[0].set_title(name, parse_math=False)
        column[-1].set_xlabel("robots")
        column[-1].xaxis.set_major_locator(MaxNLocator(integer=True))
    for axes, measure in zip(grid[:, 0], MEASURES, strict=True):
        axes.set_ylabel(_UNITS[measure][0])
    figure.suptitle(f"{title}\nBars are standard errors. Rows 2 to 5: instances that all six planners solved.")
    figure.legend(
        *grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=7, frameon=False, columnspacing=1
    )
    figure.savefig(path, dpi=100)
