"""uav-station serve"""

import contextlib
import dataclasses
import logging
import os
import signal
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import click

from planner.errors import InputError
from station.commands._options import map_options, set_option
from station.live.access import DEFAULT_PORT

if TYPE_CHECKING:
    from station.live.setup import StationSetup

_FASTEST_REHEARSAL = 10.0


@click.command("serve")
@click.argument("field_source", metavar="FIELD")
@set_option
@click.option(
    "--port", type=click.IntRange(0, 65_535), default=DEFAULT_PORT, show_default=True, help="0 takes a free one."
)
@click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen on, to let a tablet in.")
@click.option(
    "--radio",
    metavar="URL",
    help="The station's radio, like xbee:///dev/ttyUSB0, modem:/dev/ttyUSB0 or mavlink:udpout:127.0.0.1:14550. "
    "Without one, all fly as virtual.",
)
@click.option("--key-file", type=click.Path(path_type=Path), help="The fleet's key.")
@click.option("--no-key", is_flag=True, help="For a fleet that flies without a key.")
@click.option(
    "--signing-key-file",
    type=click.Path(path_type=Path),
    help="For a mavlink: radio through autopilots with signing on: a file with their passphrase or key.",
)
@click.option("--speedup", type=float, default=1.0, show_default=True, help="With a radio, it must be the fleet's own.")
@click.option("--seed", type=click.IntRange(min=0), default=1, show_default=True, help="For the virtual wind and loss.")
@click.option("--out", type=click.Path(path_type=Path, file_okay=False), default="out/live", show_default=True)
@click.option(
    "--elsewhere", metavar="ID", type=int, multiple=True, help="A virtual aircraft that another station flies."
)
@click.option(
    "--rehearse", is_flag=True, help="Real daemons on simulated autopilots and XBees stand in for the real aircraft."
)
@map_options
@click.option("--mavlink", metavar="HOST:PORT", help="Send the fleet as traffic to QGroundControl or Mission Planner.")
def command(
    field_source: str,
    overrides: dict[str, object],
    port: int,
    host: str,
    radio: str | None,
    key_file: Path | None,
    no_key: bool,
    signing_key_file: Path | None,
    speedup: float,
    seed: int,
    out: Path,
    elsewhere: tuple[int, ...],
    rehearse: bool,
    tiles: str | None,
    tiles_credit: str | None,
    mavlink: str | None,
) -> None:
    """Watch and command an exercise in a browser, with virtual aircraft, real ones or both.

    FIELD is a field file, or the name of a shipped field such as superconflict.
    """
    from station.live.actions import FASTEST, SLOWEST
    from station.live.mavlink_output import TrafficOutput
    from station.live.server import serve
    from station.live.setup import StationSetup
    from station.replay.traffic import intruder_tracks
    from station.tiles import open_tiles
    from uav_agent.field import load_field
    from uav_agent.keys import OPEN_KEY, choose_key, read_signing_key

    logging.basicConfig(format="%(message)s")
    logging.getLogger("radio").setLevel(logging.INFO)
    field = load_field(field_source, overrides)
    if not SLOWEST <= speedup <= FASTEST:
        raise InputError(f"--speedup must be from {SLOWEST:g} to {FASTEST:g}, not {speedup:g}")
    if rehearse and (radio or key_file or no_key or elsewhere):
        raise InputError("--rehearse makes its own radio and key, so leave out --radio, the key and --elsewhere")
    if rehearse and os.name != "posix":
        raise InputError("--rehearse needs pseudo-terminals for its XBees, so it runs on Linux and macOS only")
    if rehearse and speedup > _FASTEST_REHEARSAL:
        raise InputError(f"--speedup must be at most {_FASTEST_REHEARSAL:g} with --rehearse, whose daemons are real")
    if elsewhere and not radio:
        raise InputError("--elsewhere needs --radio, over which those aircraft are heard")
    if signing_key_file and not (radio or "").strip().lower().startswith("mavlink:"):
        raise InputError("--signing-key-file is only for a --radio that begins with mavlink:")
    if unknown := set(elsewhere) - {uav.id for uav in field.uav if uav.role == "virtual"}:
        raise InputError(f"{field_source}: --elsewhere {min(unknown)} names no virtual aircraft of this field")
    key = choose_key(key_file, no_key) if radio or key_file else OPEN_KEY
    signing_key = read_signing_key(signing_key_file)
    setup = StationSetup(
        field, out, radio, key, speedup, seed, frozenset(elsewhere), intruder_tracks(field), signing_key
    )
    setup = dataclasses.replace(setup, tiles=open_tiles(tiles, tiles_credit))
    out.mkdir(parents=True, exist_ok=True)
    traffic = TrafficOutput(mavlink, field.field.origin) if mavlink else None
    with _rehearsed(setup) if rehearse else contextlib.nullcontext(setup) as ready:
        serve(ready, host, port, traffic, click.echo)


@contextlib.contextmanager
def _rehearsed(setup: "StationSetup") -> Iterator["StationSetup"]:
    from sim.processes.rehearsal import OUTLIVES_STATION_S
    from station.live.rehearsal import Rehearsal

    with contextlib.closing(Rehearsal(setup.field, setup.out_dir, setup.seed, setup.speedup)) as rehearsal:
        signal.signal(signal.SIGQUIT, lambda number, _: os._exit(128 + number))  # a crash, with no core dump
        doing = "still flying" if rehearsal.was_running else "starting"
        click.echo(f"REHEARSAL: the real aircraft are simulated, and {doing}.")
        click.echo(f"To practise a crash, press Ctrl-\\ and run this command again within {OUTLIVES_STATION_S:.0f} s.")
        click.echo(f"Onboard software can connect to {', '.join(map(str, rehearsal.task_sockets))}")
        yield dataclasses.replace(setup, radio_url=rehearsal.radio_url, key=rehearsal.key, rehearsal=rehearsal)
    click.echo(f"The rehearsed aircraft's logs are in {rehearsal.logs}")
