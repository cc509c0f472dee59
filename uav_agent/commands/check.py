"""`uav-agent check`."""

import logging
import sys
from pathlib import Path

import click

from autopilot.finding import Finding
from uav_agent.commands._aircraft import aircraft_options, load_field_with
from uav_agent.keys import OPEN_KEY, choose_key, read_signing_key


@click.command()
@aircraft_options
@click.option(
    "--listen",
    "listen_s",
    type=click.IntRange(1, 120),
    default=6,
    show_default=True,
    help="Seconds to listen for peers.",
)
def command(
    field_name: str,
    uav_id: int,
    autopilot: str,
    radio: str,
    key_file: Path | None,
    no_key: bool,
    signing_key_file: Path | None,
    log_dir: Path,
    speedup: float | None,
    listen_s: int,
) -> None:
    """Check this aircraft before a flight, and say how to mend what fails.

    Stop this aircraft's own agent first, and leave the others' running. It steers nothing and sends no frame to peers.
    """
    from uav_agent.preflight.checklist import run_checks

    logging.basicConfig(level=logging.CRITICAL)  # the table says it all
    field = load_field_with(field_name, uav_id)
    chosen = bool(key_file or no_key)
    key = choose_key(key_file, no_key) if chosen else OPEN_KEY
    signing_key = read_signing_key(signing_key_file)
    key_row = Finding(
        "fleet key",
        chosen,
        str(key_file or ("none, as asked: anybody in range can send tasks" if no_key else "none given")),
        "make one with `uav-agent keygen`, and give it as --key-file",
    )
    click.echo(f"Checking UAV {uav_id}, and listening for its peers...", err=True)
    rows = [key_row, *run_checks(field, uav_id, autopilot, radio, key, log_dir, listen_s, speedup, signing_key)]

    width = max(len(row.item) for row in rows)
    for row in rows:
        click.echo(f"{_mark(row)}  {row.item:{width}}  {row.found}")
        if row.warns or not row.ok:
            click.echo(f"      {'':{width}}  -> {row.remedy}")
    if failures := sum(not row.ok for row in rows):
        click.echo(f"Not ready: {failures} of {len(rows)} checks failed.")
        sys.exit(1)
    warnings = sum(row.warns for row in rows)
    to_read = f", with {warnings} warning{'s' * (warnings > 1)} to read" if warnings else ""
    click.echo(f"Ready: all {len(rows)} checks passed{to_read}.")


def _mark(row: Finding) -> str:
    if not row.ok:
        return click.style("FAIL", fg="red", bold=True)
    return click.style("warn", fg="yellow") if row.warns else click.style("ok  ", fg="green")
