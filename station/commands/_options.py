"""Options that several commands share."""

from collections.abc import Callable
from typing import Any

import click

from uav_agent.field.overrides import parse_settings

set_option = click.option(
    "--set",
    "overrides",
    metavar="KEY=VALUE",
    multiple=True,
    callback=lambda _context, _option, settings: parse_settings(settings),
    help="Change the field for this run, as in radio.loss=0.3 or uav.2.max_bank_deg=25. Repeat as needed.",
)


def map_options(command: Callable[..., Any]) -> Callable[..., Any]:
    source = "Map tiles: a directory of ZOOM/X/Y.png, an MBTiles file, or a URL with {z}, {x} and {y}."
    credit = "The line that the map's provider asks to be shown on it."
    command = click.option("--tiles-credit", metavar="TEXT", help=credit)(command)
    return click.option("--tiles", metavar="SOURCE", help=source)(command)
