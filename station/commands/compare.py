"""`uav-station compare`: the paper's experiment."""

from importlib.util import find_spec
from pathlib import Path

import click

_COUNT = click.IntRange(min=1)


@click.command()
@click.argument("maps", nargs=-1, required=True, metavar="MAP.xml...")
@click.option("--out", type=click.Path(file_okay=False, path_type=Path), default="out/compare", show_default=True)
@click.option("--instances", type=_COUNT, default=25, show_default=True, help="Instances for each fleet size.")
@click.option("--max-robots", type=click.IntRange(1, 1000), help="The largest fleet.  [default: the paper's, else 20]")
@click.option("--radius", type=float, help="The robots' radius.  [default: the paper's, else the file's]")
@click.option("--step", type=_COUNT, default=1, show_default=True, help="Try every Nth fleet size.")
@click.option("--orca-step", type=_COUNT, help="The same for ORCA, which is far slower.  [default: 5 times --step]")
@click.option("--no-orca", is_flag=True, help="Leave ORCA out.")
@click.option("--seed", type=int, default=0, show_default=True)
@click.option("--keep-solutions", is_flag=True, help="Write each instance and its solutions to OUT/solutions.")
@click.option("--workers", type=_COUNT, help="Local processes.  [default: one for each core]")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster instead.")
def command(
    maps: tuple[str, ...],
    out: Path,
    instances: int,
    max_robots: int | None,
    radius: float | None,
    step: int,
    orca_step: int | None,
    no_orca: bool,
    seed: int,
    keep_solutions: bool,
    workers: int | None,
    scheduler: str | None,
) -> None:
    """Compare the paper's six algorithms and ORCA on random tasks.

    Each map gets free-formed tasks, and infrastructure tasks if it has docks. `depot` is the shipped example.
    An interrupted run resumes when the command is given again.
    """
    from sim.roadmap import load_environment, run_experiment
    from sim.roadmap.statistics import grouped, theorem_violations
    from station.roadmap import diagnosis, results

    environments = [load_environment(source, radius=radius, max_robots=max_robots) for source in maps]
    for environment in environments:
        site = environment.site
        docks = f"Its {diagnosis.infrastructure(site, environment.radius)}" if site.docks else "It has no docks."
        click.echo(
            f"{environment.name}: up to {environment.max_robots} robots of radius {environment.radius:g}. {docks}"
        )
    if not (no_orca or orca_step or find_spec("pyrvo")):
        click.echo("ORCA is left out: it needs pyrvo, from cladpp's 'orca' extra.")
        no_orca = True

    runs = run_experiment(
        environments,
        out,
        instances=instances,
        step=step,
        orca_step=None if no_orca else orca_step or 5 * step,
        seed=seed,
        keep_solutions=keep_solutions,
        workers=workers,
        scheduler=scheduler,
    )

    results.write_runs(out / "runs.csv", runs)
    results.write_summary(out / "summary.csv", runs)
    for tasks, group in grouped(runs, lambda run: run.instance.tasks).items():
        results.plot_results(out / f"{tasks}.png", group, f"{tasks.capitalize()} tasks")
    broken = theorem_violations(runs)
    click.echo("\n".join([*results.findings(runs), *broken, f"\nThe tables and plots are in {out}"]))
    if broken:
        raise SystemExit(1)
