"""How fast the roadmap algorithms are, on the maps of the paper's authors: python -m benchmarks.roadmap"""

import os
import statistics
import tempfile
import time
from pathlib import Path

import click

from sim.roadmap import Environment, load_environment, run_experiment, solve
from sim.roadmap.statistics import theorem_violations

_MAPS = ("empty-hall-r25-docks.xml", "ubremen-r27-docks.xml", "warehouse-r25-docks.xml")
_RPP_BUDGET_S = 0.5
_EXPERIMENT_BUDGET_MIN = 20


def time_rpp(warehouse: Environment) -> bool:
    outcomes = [solve(warehouse.instances.draw("infrastructure", 60, seed), "RPP") for seed in range(25)]
    solved = sum(outcome.solution.solved for outcome in outcomes)
    times_s = [outcome.time_s for outcome in outcomes]
    print(
        f"RPP, 60 robots in the warehouse: {solved} of {len(outcomes)} solved; CPU time median "
        f"{statistics.median(times_s):.3f} s, worst {max(times_s):.3f} s (budget {_RPP_BUDGET_S} s)"
    )
    return solved == len(outcomes) and max(times_s) < _RPP_BUDGET_S


def time_experiment(environments: list[Environment], out: Path, workers: int, keep_solutions: bool) -> bool:
    began_s, began_cpu_s = time.monotonic(), sum(os.times()[:4])
    runs = run_experiment(environments, out, workers=workers, keep_solutions=keep_solutions)
    wall_min, cpu_min = (time.monotonic() - began_s) / 60, (sum(os.times()[:4]) - began_cpu_s) / 60
    print(
        f"The six algorithms' whole experiment, {len(runs):,} runs: {cpu_min:.1f} CPU minutes (budget "
        f"{_EXPERIMENT_BUDGET_MIN} on each of two cores); {wall_min:.1f} minutes by the clock with --workers {workers}"
    )
    return cpu_min < 2 * _EXPERIMENT_BUDGET_MIN and not theorem_violations(runs)


@click.command(help=__doc__)
@click.argument("maps", type=click.Path(exists=True, file_okay=False, path_type=Path), default="../shared/roadmaps")
@click.option("--quick", is_flag=True, help="Time RPP only.")
@click.option("--workers", type=click.IntRange(min=1), default=2, show_default=True)
@click.option("--keep", type=click.Path(path_type=Path), help="A new folder for the journal and all solutions.")
def main(maps: Path, quick: bool, workers: int, keep: Path | None) -> None:
    if keep and keep.exists():
        raise click.UsageError(f"{keep} exists, and a resumed run would not be timed in full")
    environments = [load_environment(maps / name) for name in _MAPS]
    within_budget = time_rpp(environments[-1])
    if not quick:
        with tempfile.TemporaryDirectory() as scratch:
            within_budget &= time_experiment(environments, keep or Path(scratch), workers, keep is not None)
    raise SystemExit(0 if within_budget else 1)


if __name__ == "__main__":
    main()
