"""Options that several commands share."""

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
