"""Time and memory of `uav-station replay`, from a 30-minute log to one ten times as long, in each format.

Our own log is of an aircraft that patrols across another's path, and is verified too. The others are made up, at the
rates of real ones: about 10 kB/s for a telemetry log and 25 kB/s for the autopilots' own.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import click
from msgspec.structs import replace

from benchmarks import synthetic_logs as made

_OTHERS: dict[str, tuple[bytes, Callable[[made.Fix], bytes]]] = {
    "tlog": (b"", lambda fix: made.tlog_records(fix, filler=45)),
    "bin": (made.BIN_HEADER, lambda fix: made.bin_records(fix, filler=140)),
    "log": (made.TEXT_HEADER.encode(), lambda fix: made.text_records(fix, filler=100).encode()),
    "ulg": (made.ULOG_HEADER, lambda fix: made.ulog_records(fix, filler=135)),
}


def write_log(kind: str, duration_s: float, folder: Path) -> Path:
    if kind in _OTHERS:
        header, records = _OTHERS[kind]
        path = folder / f"flight.{kind}"
        with path.open("wb") as file:
            file.write(header)
            file.writelines(map(records, made.circle(duration_s)))
        return path

    from sim.world import fly
    from uav_agent.field import load_field

    field = load_field("superconflict")
    pair = tuple(replace(uav, route=(uav.start.position,), patrol=True) for uav in field.uav[:2])
    fly(replace(field, uav=pair, exercise=replace(field.exercise, duration_s=duration_s)), 1, log_dir=folder)
    return folder / f"uav-{pair[1].id}.mcap"


def measure(*arguments: str | Path) -> tuple[float, float]:
    """The CPU seconds and the peak resident megabytes of the command, as a process of its own."""
    command = [Path(sys.executable).with_name("uav-station"), "replay", *arguments]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise click.ClickException(f"{' '.join(map(str, command))} failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


@click.command(help=__doc__)
@click.option("--minutes", default=30.0, show_default=True, help="The length of the shortest log.")
@click.option("--format", "kinds", multiple=True, type=click.Choice(["mcap", *_OTHERS]), help="[default: all]")
def main(minutes: float, kinds: tuple[str, ...]) -> None:
    click.echo(f"{'log':16}{'minutes':>8}{'MB':>8}{'CPU s':>8}{'peak MB':>9}")
    for kind in kinds or ("mcap", *_OTHERS):
        for times in (1, 3, 10):
            with tempfile.TemporaryDirectory() as folder:
                path = write_log(kind, 60 * minutes * times, Path(folder))
                for options in ([], ["--verify"]) if kind == "mcap" else ([],):
                    cpu_s, peak_mb = measure(path, "--out", Path(folder, "out"), *options)
                    name, size_mb = " ".join([kind, *options]), path.stat().st_size / 1e6
                    click.echo(f"{name:16}{minutes * times:8.0f}{size_mb:8.0f}{cpu_s:8.1f}{peak_mb:9.0f}")


if __name__ == "__main__":
    main()
