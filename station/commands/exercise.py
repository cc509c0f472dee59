"""uav-station exercise"""

import itertools
import re
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import click

from planner.errors import InputError
from station.commands._options import map_options, set_option

if TYPE_CHECKING:
    from sim.processes import FirmwareBinary


@click.command("exercise")
@click.argument("field_source", metavar="FIELD")
@set_option
@click.option("--seed", type=click.IntRange(min=0), default=1, show_default=True, help="One seed gives one flight.")
@click.option(
    "--out", type=click.Path(path_type=Path, file_okay=False), help="[default: out/ and the field's file name]"
)
@click.option("--no-report", is_flag=True, help="Write no report.html and no tracks.png.")
@click.option(
    "--protocol",
    type=click.Choice(["guarded", "paper", "none"], case_sensitive=False),
    help="'paper' is CLAD-PP with no safety rules; with 'none', all fly blind.  [default: the field's]",
)
@click.option("--processes", is_flag=True, help="Give each aircraft a real daemon, on a simulated autopilot and XBee.")
@click.option("--speedup", type=float, help="With --processes, run this much faster than real time.  [default: 1]")
@click.option(
    "--firmware",
    type=click.Path(path_type=Path),
    multiple=True,
    help="An ArduPilot or PX4 SITL binary for the role 'sitl'. Give one for the wings and one for the multirotors.",
)
@click.option(
    "--firmware-params",
    type=click.Path(path_type=Path),
    multiple=True,
    help="A parameter file. The first goes with the first binary, the second with the second.",
)
@click.option(
    "--firmware-model",
    type=click.Choice(["plane", "quadplane"], case_sensitive=False),
    help="The airframe that ArduPlane simulates.  [default: plane]",
)
@map_options
def command(
    field_source: str,
    overrides: dict[str, object],
    seed: int,
    out: Path | None,
    no_report: bool,
    protocol: Literal["guarded", "paper", "none"] | None,
    processes: bool,
    speedup: float | None,
    firmware: tuple[Path, ...],
    firmware_params: tuple[Path, ...],
    firmware_model: str | None,
    tiles: str | None,
    tiles_credit: str | None,
) -> None:
    """Fly a field in simulation, and write its tracks, figures, report and logs.

    FIELD is a field file, or the name of a shipped field such as superconflict. The exit status is 1 if zones
    overlapped, or an aircraft left the airspace, did not reach its goal or flew under 97% of its legs.
    """
    from msgspec.structs import replace
    from tqdm import tqdm

    from sim.processes import ExerciseFailed, caveats, fly_processes
    from sim.world import fly
    from station.outputs import verdict, went_well, write_outputs
    from station.replay.traffic import intruder_tracks
    from station.tiles import open_tiles
    from station.wording import printable
    from uav_agent.field import load_field

    field = load_field(field_source, overrides)
    if protocol:
        field = replace(field, planner=replace(field.planner, protocol=protocol))
    binaries = _load_firmware(firmware, firmware_params, firmware_model)
    for caveat in caveats(field, binaries):
        click.echo(f"warning: {caveat}", err=True)
    if speedup is not None and not speedup > 0:
        raise InputError(f"--speedup must be above 0, not {speedup:g}")
    attached = {uav.id for uav in field.uav if uav.role == "sitl" and (firmware or uav.autopilot)}
    traffic, map_tiles = intruder_tracks(field), open_tiles(tiles, tiles_credit)
    out = out or Path("out") / Path(field_source).stem
    logs = out / "logs"
    logs.mkdir(parents=True, exist_ok=True)

    layout = "{desc} {percentage:3.0f}%|{bar}| {n:.0f} of {total:.0f} s flown, {remaining} to go"
    with tqdm(
        total=field.exercise.duration_s, desc=printable(field.name), bar_format=layout, disable=None, leave=False
    ) as bar:

        def progress(t_s: float) -> None:
            bar.update(max(0.0, t_s - bar.n))

        if processes or firmware or attached:
            try:
                record = fly_processes(
                    field,
                    seed,
                    out_dir=out,
                    speedup=speedup or 1.0,
                    firmware=binaries,
                    progress=progress,
                    intruder_tracks=traffic,
                )
            except ExerciseFailed as failure:
                raise click.ClickException(str(failure)) from None
        else:
            record = fly(field, seed, log_dir=logs, progress=progress, intruder_tracks=traffic)

    for path in logs.iterdir():  # logs left by an earlier run would be replayed as part of this one
        if (named := re.fullmatch(r"uav-(\d+)\.mcap", path.name)) and int(named[1]) not in record.tracks:
            click.echo(f"warning: {path} is of an earlier flight", err=True)
    kinds = {uav.id: "sitl" if uav.id in attached else "virtual" for uav in field.uav}
    summary = write_outputs(record, out, report=not no_report, kinds=kinds, tiles=map_tiles)
    for line in verdict(record, summary):
        click.echo(line)
    click.echo(f"Written to {out}" if no_report else f"Written to {out}: open {out / 'report.html'} to play it back")
    if not went_well(record, summary):
        raise SystemExit(1)


def _load_firmware(
    binaries: tuple[Path, ...], parameter_files: tuple[Path, ...], model: str | None
) -> list["FirmwareBinary"]:
    from sim.processes.firmware import FirmwareBinary, Kind

    if len(parameter_files) > len(binaries):
        raise InputError("each --firmware-params needs --firmware, with the binary that it is for")
    pairs = itertools.zip_longest(binaries, parameter_files)
    loaded = [FirmwareBinary.load(binary, parameters, model or "plane") for binary, parameters in pairs]
    if model and not any(firmware.kind in (Kind.ARDUPLANE, Kind.UNKNOWN) for firmware in loaded):
        raise InputError("--firmware-model needs --firmware with ArduPlane's binary")
    return loaded
