"""The arguments that say which aircraft this is, which `run` and `check` share."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import click

from planner.errors import InputError

if TYPE_CHECKING:
    from uav_agent.field import Field

_OPTIONS = (
    click.argument("field_name", metavar="FIELD"),
    click.option("--id", "uav_id", type=int, required=True, metavar="N", help="This aircraft's id in FIELD."),
    click.option(
        "--autopilot",
        required=True,
        metavar="URL",
        help="/dev/ttyNAME:921600, udpin:HOST:PORT, udpout:HOST:PORT, tcp:HOST:PORT or tcpin:HOST:PORT.",
    ),
    click.option(
        "--radio",
        required=True,
        metavar="URL",
        help="xbee:///dev/ttyUSB0?baud=115200, modem:/dev/ttyUSB0, mavlink:autopilot, mavlink: and a router's URL, "
        "or every member's UDP address: udp://127.0.0.1:14600-14615.",
    ),
    click.option("--key-file", type=click.Path(path_type=Path), help="The fleet's key, from `uav-agent keygen`."),
    click.option("--no-key", is_flag=True, help="Use no key: anybody in radio range can then send tasks."),
    click.option(
        "--signing-key-file",
        type=click.Path(path_type=Path),
        help="For an autopilot with MAVLink signing on: a file with its passphrase, or its key as 64 hex digits.",
    ),
    click.option(
        "--log-dir",
        type=click.Path(file_okay=False, path_type=Path),
        default="logs",
        show_default=True,
        help="Where flight logs go.",
    ),
    click.option(
        "--speedup",
        type=click.FloatRange(0.01, 100),
        metavar="N",
        help="Only for a simulated autopilot: its clock runs at about N times real time, and may stall.",
    ),
)


def aircraft_options(function: Callable[..., None]) -> Callable[..., None]:
    for option in reversed(_OPTIONS):
        function = option(function)
    return function


def load_field_with(field_name: str, uav_id: int) -> "Field":
    from uav_agent.field import load_field

    field = load_field(field_name)
    if uav_id not in (ids := [uav.id for uav in field.uav]):
        raise InputError(f"{field_name}: no [[uav]] has id = {uav_id}; the ids are {', '.join(map(str, ids))}")
    return field
