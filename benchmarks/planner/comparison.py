"""Both back ends on the same queries: success and cost against time."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from benchmarks.planner.timing import TimedSearch, timed_searches
from planner import Query

TIMES_S = {
    "native": (1e-4, 2e-4, 5e-4, 0.001, 0.002, 0.0033, 0.005, 0.008, 0.015, 0.03, 0.1, 0.3, 3.0),
    "ompl": (0.001, 0.0033, 0.01, 0.03, 0.1, 1.0),
}
_CROWDED_TIMES_S = (0.001, 0.0033)
_CROWDED_BEST_TIMES_S = (0.003, 1.0)
_CROWDED_SEEDS = range(1, 11)
_COLOURS = {"native": "#0b63b6", "ompl": "#d1620a"}


class Trial(NamedTuple):
    """One query's runs, for each back end and each of its times."""

    family: str
    runs: dict[str, list[TimedSearch]]

    def excess_percent(self, backend: str, span_s: float) -> float:
        """How much this search's cost exceeds the best that either back end found, in percent."""
        best_s = min(done.cost_s for runs in self.runs.values() for done in runs)
        cost_s = self.runs[backend][TIMES_S[backend].index(span_s)].cost_s
        return 100 * (cost_s / best_s - 1) if cost_s < math.inf else math.inf

    @property
    def times_sooner(self) -> float:
        """How many times sooner the native search reaches OMPL's final cost; 0 if it never does."""
        theirs = self.runs["ompl"][-1]
        matching = (done for done in self.runs["native"] if done.cost_s <= theirs.cost_s and done.cost_s < math.inf)
        their_s = min(theirs.cpu_s, TIMES_S["ompl"][-1])  # it slows as its tree grows, so it may overrun
        return next((their_s / done.cpu_s for done in matching), 0.0)


def try_both(family: str, query: Query, seed: int) -> Trial:
    return Trial(family, {name: list(timed_searches(query, times_s, seed, name)) for name, times_s in TIMES_S.items()})


def percentile(values: list[float], percent: float) -> float:
    """A percentile without interpolation, since some values may be infinite."""
    return float(np.percentile(values, percent, method="inverted_cdf"))


def _excess(trials: list[Trial], backend: str, span_s: float, percent: float) -> float:
    return percentile([trial.excess_percent(backend, span_s) for trial in trials], percent)


def _solved(trials: list[Trial], backend: str, step: int = -1) -> NDArray[np.bool_]:
    return np.array([trial.runs[backend][step].cost_s < math.inf for trial in trials])


def print_table(trials: list[Trial]) -> None:
    columns = (("native", 0.0033), ("native", 0.03), ("ompl", 0.03), ("ompl", 1.0))
    print("Cost over the best found, in %, as median / 95th percentile")
    heads = "".join(f"{name} {span_s * 1000:g} ms".rjust(16) for name, span_s in columns)
    print(f"{'':17}queries{heads}  times sooner  million work/s")
    for family in (*dict.fromkeys(trial.family for trial in trials), "all"):
        some = [trial for trial in trials if family in (trial.family, "all")]
        cells = (f"{_excess(some, *column, 50):.2f} / {_excess(some, *column, 95):.2f}" for column in columns)
        sooner = percentile([trial.times_sooner for trial in some], 50)
        rates = (np.median([t.runs[name][-1].work / t.runs[name][-1].cpu_s for t in some]) / 1e6 for name in TIMES_S)
        row = f"{family:17}{len(some):7}{''.join(cell.rjust(16) for cell in cells)}{sooner:14.0f}"
        print(row, " / ".join(f"{rate:.0f}" for rate in rates).rjust(15))
    ours, theirs = _solved(trials, "native"), _solved(trials, "ompl")
    print(f"Solved: native {ours.sum()}, ompl {theirs.sum()}, ompl alone {(theirs & ~ours).sum()}")
    factors = np.array([trial.times_sooner for trial in trials])
    print(f"OMPL's last cost: matched 100 times sooner in {(factors >= 100).sum()}, never in {(factors == 0).sum()}")


def print_crowded(queries: list[Query]) -> None:
    """A family's five queries are too few for a 95th percentile, so the hardest family is also run at length."""
    excess: list[float] = []
    for query in queries:
        *_, long = timed_searches(query, _CROWDED_BEST_TIMES_S, 0, "native")
        if long.cost_s < math.inf:
            costs_s = [[*timed_searches(query, _CROWDED_TIMES_S, seed, "native")][-1].cost_s for seed in _CROWDED_SEEDS]
            excess += [100 * (cost_s / min(long.cost_s, *costs_s) - 1) for cost_s in costs_s]
    print(
        f"Cost over the best after 3.3 ms among 31 peers, {len(excess)} searches: "
        f"median {percentile(excess, 50):.2f}%, 95th percentile {percentile(excess, 95):.2f}%"
    )


def plot(trials: list[Trial], path: Path) -> None:
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    success, cost = figure.subplots(1, 2, sharex=True)
    for name, times_s in TIMES_S.items():
        medians_ms = 1000 * np.median([[done.cpu_s for done in trial.runs[name]] for trial in trials], axis=0)
        steps, cpu_ms, colour = np.argsort(medians_ms), np.sort(medians_ms), _COLOURS[name]
        success.plot(cpu_ms, [100 * _solved(trials, name, step).mean() for step in steps], ".-", c=colour)
        for percent, style, label in ((50, ".-", "median"), (95, ".--", "95th percentile")):
            excess = [_excess(trials, name, times_s[step], percent) for step in steps]
            cost.plot(cpu_ms, excess, style, c=colour, label=f"{name}, {label}")
    success.set(xscale="log", ylabel="Queries with a route to the goal (%)", ylim=(0, 103))
    cost.set_yscale("symlog", linthresh=0.1)
    cost.yaxis.set_major_formatter("{x:g}")
    cost.set(ylabel="Cost over the best found (%)", ylim=(0, 100))
    for axes in (success, cost):
        axes.set_xlabel("CPU time (ms)")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.grid(alpha=0.3)
    figure.legend(handles=cost.lines, loc="outside upper center", ncols=len(cost.lines), frameon=False)
    figure.savefig(path, dpi=110)
