"""How fast exercises run, and how many aircraft one channel carries."""

import math
import sys
import tempfile
import time
from pathlib import Path

import click
from msgspec.structs import replace

from benchmarks.release import beside_option, start_release
from benchmarks.ring import ring_field
from sim.measures import summary
from sim.world import fly
from uav_agent.agent.margins import Margins
from uav_agent.field import Field, schema

_SPACING_M = 400.0  # between neighbouring starts


def swap(count: int, capacity_bytes_per_s: float, duration_s: float | None = None) -> Field:
    radius_m = max(707.0, count * _SPACING_M / math.tau)
    field = ring_field(count, radius_m, room_m=700)
    return replace(
        field,
        radio=replace(field.radio, capacity_bytes_per_s=capacity_bytes_per_s),
        exercise=schema.ExerciseSettings(duration_s or round(3 * radius_m / 15 + 80)),
    )


def _row(field: Field) -> tuple[float, str]:
    """The speed over real time, and the row of the table."""
    with tempfile.TemporaryDirectory() as log_dir:
        began_s = time.process_time()
        record = fly(field, 1, log_dir=Path(log_dir))
        speed = record.duration_s / (time.process_time() - began_s)
    figures, margins = summary(record), Margins(field, field.uav[0])
    cells = (
        len(field.uav),
        f"{field.radio.capacity_bytes_per_s / 1000:g}",
        f"{record.duration_s:.0f}",
        f"{speed:.1f}",
        f"{figures['channel_load']:.2f}",
        f"{margins.period_s:.1f}",
        f"{margins.silent_after_s:.1f}",
        figures["min_separation_ratio"],
        sum(t_s is not None for t_s in figures["arrivals_s"].values()),
    )
    return speed, "| " + " | ".join(map(str, cells)) + " |"


@click.command()
@click.argument("cases", nargs=-1, metavar="[AIRCRAFT:KBPS[:SECONDS]]...")
@beside_option
def main(cases: tuple[str, ...], beside: Path | None) -> None:
    """Fly circle swaps with their logs on, and print CPU speed over real time, channel load and outcome."""
    click.echo("| Aircraft | kB/s | Flown s | x real time | Load | Period s | Silent after s | Least ratio | Arrived |")
    click.echo("|---" * 9 + "|")
    shares = {}
    for case in cases or (("8:5", "32:5") if beside else ("8:5", "32:5", "64:5", "128:50")):
        count, kilobytes, *seconds = map(float, case.split(":"))
        release = beside and start_release(beside, "simulator", case)
        speed, row = _row(swap(int(count), 1000 * kilobytes, *seconds))
        click.echo(row)
        if release:
            shares[case] = speed / _speed_in(release.communicate()[0])
    for case, share in shares.items():
        click.echo(f"{case}: {share:.2f} times as fast as the release{'' if share >= 1 else ', which is SLOWER'}")
    sys.exit(any(share < 1 for share in shares.values()))


def _speed_in(table: str) -> float:
    try:
        return float(table.splitlines()[2].split("|")[4])
    except (IndexError, ValueError):
        raise click.ClickException(f"the release's benchmark gave no figures: {table}") from None


if __name__ == "__main__":
    main()
