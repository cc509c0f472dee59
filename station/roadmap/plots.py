"""The paper's plots: a column for each map and a row for each measure, against the number of robots."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sim.roadmap import Run
from sim.roadmap.experiment import ORCA
from sim.roadmap.statistics import MEASURES, grouped, summarise

# The label of each measure, and the factor to its unit.
UNITS = {
    "coverage": ("solved (%)", 100),
    "time_s": ("time to solution (ms)", 1000),
    "speed_up": ("speed-up", 1),
    "messages": ("messages", 1),
    "prolongation": ("prolongation (%)", 100),
}
_SCHEDULES = {"": ("#222222", "o"), "SD": ("#0072b2", "s"), "AD": ("#d55e00", "^"), ORCA: ("#009e73", "D")}


def plot_results(path: Path, runs: Sequence[Run], title: str) -> None:
    """Colour and marker tell the schedule. Revised algorithms are solid, classical ones dashed and hollow."""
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
                means, errors, _ = np.array(points).T * UNITS[measure][1]
                axes.errorbar(sizes, means, errors, **style)
        for axes in column:
            axes.grid(color="0.92")
            axes.set_ylim(bottom=0)
        column[0].set(ylim=(-3, 103))
        column[0].set_title(name, parse_math=False)
        column[-1].set_xlabel("robots")
        column[-1].xaxis.set_major_locator(MaxNLocator(integer=True))
    for axes, measure in zip(grid[:, 0], MEASURES, strict=True):
        axes.set_ylabel(UNITS[measure][0])
    figure.suptitle(f"{title}\nBars are standard errors. Rows 2 to 5: instances that all six planners solved.")
    figure.legend(
        *grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=7, frameon=False, columnspacing=1
    )
    figure.savefig(path, dpi=100)
