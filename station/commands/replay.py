"""uav-station replay"""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal

import click

from planner.errors import InputError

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
@click.option("--align-starts", is_flag=True, help="Start other tools' logs together, whenever they were flown.")
@click.option("--no-report", is_flag=True, help="Write no report.html and no tracks.png.")
def command(
    logs: tuple[Path, ...],
    field_source: str | None,
    out: Path,
    verify: bool,
    key_file: Path | None,
    clock: Literal["auto", "vehicle", "ground"],
    align_starts: bool,
    no_report: bool,
) -> None:
    """Merge logs on one GPS timeline, and play the flight back.

    Each LOG is an aircraft's or the station's .mcap, a MAVLink .tlog, an ArduPilot .bin or .log, a PX4 .ulg, or a
    folder of logs. It writes report.html, tracks.csv, summary.json, tracks.png, and flight.kml for Google Earth.

    The exit status is 1 if zones that a field or our logs state overlapped in flight. With --verify, it tells only
    whether a decision differs.
    """
    from station.logs import LogKind, log_kind
    from station.outputs import verdict, write_outputs
    from station.replay.kml import write_kml
    from station.replay.timeline import merge_logs
    from station.replay.verify import report_verification
    from uav_agent.field import load_field
    from uav_agent.keys import read_key

    paths = _files(logs)
    ours = [path for path in paths if log_kind(path) is LogKind.OURS]
    if verify and not ours:
        raise InputError(f"{paths[0]}: --verify needs an aircraft's .mcap; other tools' logs hold no agent's decisions")
    if key_file and not verify:
        raise click.UsageError("--key-file is only for --verify")
    if (out / "tracks.csv").exists() and any(path.resolve().parent == out.resolve() / "logs" for path in ours):
        raise InputError(f"{out}: holds the exercise that these logs came from; choose another --out")
    key = read_key(key_file) if key_file else None
    field = load_field(field_source) if field_source else None

    merged = merge_logs(paths, field, clock=clock, align_starts=align_starts)
    record, notes = merged.record, merged.notes
    for note in notes:
        click.echo(f"warning: {note}", err=True)
    summary = write_outputs(record, out, report=not no_report, notes=[_by_name(note, paths) for note in notes])
    write_kml(record, out / "flight.kml")
    for line in verdict(record, summary):
        click.echo(line)
    click.echo(f"Written to {out}")
    went_well = report_verification(ours, key, record.epoch_s) if verify else not merged.zones_overlapped()
    if not went_well:
        raise SystemExit(1)


def _by_name(note: str, paths: Sequence[Path]) -> str:
    """Removes the folders from a note's file name, because reports are read on other computers."""
    path = next((path for path in paths if note.startswith(f"{path}: ")), None)
    if path is None or sum(other.name == path.name for other in paths) > 1:
        return note
    return path.name + note.removeprefix(str(path))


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
