"""uav-station campaign"""

from pathlib import Path
from typing import Literal

import click

_COUNT = click.IntRange(1, 1_000_000)
_MOVES = 2


@click.command("campaign")
@click.option("--runs", type=_COUNT, default=100, show_default=True, help="How many encounters to fly.")
@click.option("--seed", type=click.IntRange(min=0), default=1, show_default=True, help="Chooses the encounters.")
@click.option(
    "--adversary",
    type=click.Choice(["crossings", "work"]),
    help="Aim radio faults at small fleets that cross, or that patrol and survey.",
)
@click.option("--moves", type=click.IntRange(0, 1000), help="Its tries at moving each run's faults.  [default: 2]")
@click.option("--out", type=click.Path(path_type=Path, file_okay=False), help="[default: out/campaign-SEED]")
@click.option("--baselines", is_flag=True, help="Also fly each with the paper's protocol, and with no coordination.")
@click.option("--baseline-runs", type=_COUNT, help="Fly the baselines on only the first so many encounters.")
@click.option("--workers", type=_COUNT, help="Local processes.  [default: one for each core]")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster instead.")
def command(
    runs: int,
    seed: int,
    adversary: Literal["crossings", "work"] | None,
    moves: int | None,
    out: Path | None,
    baselines: bool,
    baseline_runs: int | None,
    workers: int | None,
    scheduler: str | None,
) -> None:
    """Fly random encounters with wind, loss and faults, and count how often aircraft fail to stay apart.

    An interrupted campaign resumes when the command is given again. Each failing run is saved as a field file.
    The exit status is 1 if any run failed.
    """
    from sim.campaign.runs import Job, RunResult, run
    from sim.runner import run_jobs
    from station.campaign import table, write_campaign
    from uav_agent.field.schema import Protocol

    if moves is not None and adversary is None:
        raise click.UsageError("--moves needs --adversary")
    moves = (_MOVES if adversary else 0) if moves is None else moves
    out = out or Path("out") / f"{adversary or 'campaign'}-{seed}"
    out.mkdir(parents=True, exist_ok=True)
    counts: dict[Protocol, int] = {"guarded": runs}
    if baselines or baseline_runs:
        counts["paper"] = counts["none"] = min(runs, baseline_runs or runs)
    jobs = {
        f"{index} {protocol}": Job(seed, index, protocol, adversary or "random", moves)
        for index in range(runs)
        for protocol, count in counts.items()
        if index < count
    }
    flown = run_jobs(
        run,
        jobs,
        result_type=RunResult,
        journal=out / "journal.jsonl",
        settings={"seed": seed} | ({"adversary": adversary, "moves": moves} if adversary else {}),
        workers=workers,
        scheduler=scheduler,
    )
    results = {
        protocol: [(job, flown[key]) for key, job in jobs.items() if job.protocol == protocol] for protocol in counts
    }
    summary = write_campaign(out, seed, results)
    click.echo("\n".join(table(summary)))
    click.echo(f"{summary['flights']:,} flights, of {summary['flight_hours']:,.1f} flight hours in all.")
    click.echo(f"Brackets hold 95% intervals. Written to {out}")
    if summary["failures"]:
        click.echo(f"{len(summary['failures'])} failing run(s) are saved as field files in {out / 'failures'}")
        raise SystemExit(1)
