"""uav-station replay"""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

import click

from planner.errors import InputError
from radio.messages import MAX_ID
from station.commands._options import map_options

_SUFFIXES = (".mcap", ".tlog", ".bin", ".ulg")  # not .log: in a folder, such a file is rarely a flight log
_MAX_LOGS = 2000


@click.command("replay")
@click.argument("logs", metavar="LOG...", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option(
    "--field", "field_source", metavar="FIELD", help="The airspace, names and zones. [default: the logs' own]"
)
@click.option("--out", type=click.Path(path_type=Path, file_okay=False), default="out/replay", show_default=True)
@click.option("--verify", is_flag=True, help="Feed the recorded inputs to today's agent; exit 1 if a decision differs.")
@click.option("--key-file", type=click.Path(path_type=Path), help="With --verify, check the frames' tags too.")
@click.option(
    "--clock",
    type=click.Choice(["auto", "vehicle", "ground"], case_sensitive=False),
    default="auto",
    show_default=True,
    help="Whose time to believe in a .tlog.",
)
@click.option(
    "--aircraft",
    "identities",
    metavar="LOG=ID",
    multiple=True,
    help="Say whose log this is, where that cannot be told. LOG#2 is the second vehicle in it. Repeat as needed.",
)
@click.option("--align-starts", is_flag=True, help="Start other tools' logs together, whenever they were flown.")
@click.option("--no-report", is_flag=True, help="Write no report.html and no tracks.png.")
@map_options
def command(
    logs: tuple[Path, ...],
    field_source: str | None,
    out: Path,
    verify: bool,
    key_file: Path | None,
    clock: Literal["auto", "vehicle", "ground"],
    identities: tuple[str, ...],
    align_starts: bool,
    no_report: bool,
    tiles: str | None,
    tiles_credit: str | None,
) -> None:
    """Merge logs on one GPS timeline, and play the flight back.

    Each LOG is an aircraft's or the station's .mcap, a MAVLink .tlog, an ArduPilot .bin or .log, a PX4 .ulg, or a
    folder of logs. It writes report.html, tracks.csv, summary.json, tracks.png, and flight.kml for Google Earth.

    The exit status is 1 if zones overlapped in flight, or may have, depending on who an aircraft is. With --verify, it
    tells only whether a decision differs.
    """
    from station.logs import LogKind, log_kind
    from station.outputs import verdict, write_outputs
    from station.replay.kml import write_kml
    from station.replay.timeline import merge_logs
    from station.replay.verify import other_versions, report_verification
    from station.tiles import open_tiles
    from uav_agent.field import load_field
    from uav_agent.keys import read_key

    paths, map_tiles = _files(logs), open_tiles(tiles, tiles_credit)
    ours = [path for path in paths if log_kind(path) is LogKind.OURS]
    if verify and not ours:
        raise InputError(f"{paths[0]}: --verify needs an aircraft's .mcap; other tools' logs hold no agent's decisions")
    if key_file and not verify:
        raise click.UsageError("--key-file is only for --verify")
    if (out / "tracks.csv").exists() and any(path.resolve().parent == out.resolve() / "logs" for path in ours):
        raise InputError(f"{out}: holds the exercise that these logs came from; choose another --out")
    key = read_key(key_file) if key_file else None
    field = load_field(field_source) if field_source else None

    for sentence in other_versions(ours) if verify else ():
        click.echo(sentence)

    stated = _stated(identities, [path for path in paths if path not in ours])
    merged = merge_logs(paths, field, clock=clock, align_starts=align_starts, stated=stated)
    record, notes = merged.record, merged.notes + merged.possible_overlaps()
    for note in notes:
        click.echo(f"warning: {note}", err=True)
    summary = write_outputs(
        record, out, report=not no_report, notes=[_by_name(note, paths) for note in notes], tiles=map_tiles
    )
    write_kml(record, out / "flight.kml")
    for line in verdict(record, summary):
        click.echo(line)
    click.echo(f"Written to {out}")
    went_well = report_verification(ours, key, record.epoch_s) if verify else not merged.zones_overlapped()
    if not went_well:
        raise SystemExit(1)


def _stated(identities: Sequence[str], paths: Sequence[Path]) -> dict[tuple[Path, int | None], int]:
    stated = {}
    for identity in identities:
        parts = re.fullmatch(r"(.+?)(?:#([1-9]\d?))?=(\d{1,4})", identity)
        if not parts or not 1 <= int(parts[3]) <= MAX_ID:
            raise InputError(f"--aircraft {identity}: write LOG=ID with an id of 1 to {MAX_ID}, such as second.bin=2")
        named = [path for path in paths if path.resolve() == Path(parts[1]).resolve()]
        named = named or [path for path in paths if path.name == parts[1]]
        if len(named) != 1:
            raise InputError(f"--aircraft {identity}: {parts[1]} is not one of the other tools' logs in this replay")
        stated[named[0], int(parts[2]) if parts[2] else None] = int(parts[3])
    return stated


def _by_name(note: str, paths: Sequence[Path]) -> str:
    """Removes the folders from the file names in a note, because reports are read on other computers."""
    for path in paths:
        if str(path) in note and sum(other.name == path.name for other in paths) == 1:
            note = note.replace(str(path), path.name)
    return note


def _files(logs: Sequence[Path]) -> list[Path]:
    """The log files, each once. A folder means the logs in it and in its `logs` subfolder."""
    found: dict[Path, Path] = {}
    for log in logs:
        inside = [path for path in sorted([*log.glob("*"), *log.glob("logs/*")]) if path.suffix.lower() in _SUFFIXES]
        if log.is_dir() and not inside:
            raise InputError(f"{log}: the folder holds no {', '.join(_SUFFIXES)} file")
        found |= {path.resolve(): path for path in inside or [log]}
    if len(found) > _MAX_LOGS:
        raise InputError(f"{logs[0]}: that makes {len(found):,} logs, and the limit is {_MAX_LOGS:,}")
    return list(found.values())
