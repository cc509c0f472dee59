"""`uav-agent keygen`."""

from pathlib import Path

import click

from uav_agent.keys import write_key


@click.command()
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path), default="fleet.key")
def command(file: Path) -> None:
    """Make a fleet key in FILE (fleet.key unless given).

    Every aircraft and the ground station need the same key. An existing file is never overwritten.
    """
    write_key(file)
    click.echo(f"Wrote {file}. Copy it to every aircraft and the ground station, and keep it secret.")
