"""Writes a flight's outputs into one directory."""

import json
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from sim.measures import summary
from sim.record import FlightRecord
from sim.world import EPOCH_S
from station.outputs.curves import Curves
from station.outputs.incidents import MOST_INCIDENTS, incidents
from station.outputs.key_figures import key_figures
from station.outputs.participants import participants_of
from station.outputs.playback import playback
from station.outputs.report_map import embedded_map
from station.outputs.tracks_csv import write_tracks_csv
from station.tiles import Tiles
from station.wording import clock


def write_outputs(
    record: FlightRecord,
    out_dir: Path,
    *,
    report: bool = True,
    notes: Sequence[str] = (),
    kinds: Mapping[int, str] | None = None,
    tiles: Tiles | None = None,
) -> dict[str, Any]:
    """Writes tracks.csv and summary.json and, with `report`, tracks.png and report.html. Returns the summary.

    `notes` head the report. `kinds` says which aircraft were "real", "sitl" or "virtual", where their roles do not.
    """
    out_dir.mkdir(parents=True, exist_ok=True)
    picture, page = out_dir / "tracks.png", out_dir / "report.html"
    for earlier in (picture, page):  # an earlier flight's files must not be mistaken for this one's
        earlier.unlink(missing_ok=True)
    write_tracks_csv(record, out_dir / "tracks.csv")
    figures = summary(record)
    (out_dir / "summary.json").write_text(json.dumps(figures, indent=2) + "\n", encoding="utf-8")
    if report:
        # matplotlib takes longer to import than a small exercise takes to fly.
        from station.outputs.picture import write_picture
        from station.outputs.report import write_report

        participants, curves = participants_of(record, kinds or {}), Curves.of(record)
        found = key_figures(record, figures)
        title = record.field.name or "Flight"
        packed, omissions = playback(record, participants, curves)
        if tiles:
            packed["tiles"], map_notes = embedded_map(tiles, record.field.field.origin, packed["bounds"])
            omissions += map_notes
        if len(curves.overlaps) > MOST_INCIDENTS:
            omissions.append(f"Of {len(curves.overlaps)} overlaps, the {MOST_INCIDENTS} closest have a summary.")
        write_report(
            page, packed, title, _subtitle(record), found, [*notes, *omissions], incidents(record, curves.overlaps)
        )
        write_picture(picture, record, participants, curves, title, found)
    return figures


def _subtitle(record: FlightRecord) -> str:
    parts = [f"{len(record.tracks)} aircraft", f"{clock(record.duration_s)} long"]
    # A simulation's date is made up, and a log may lack one.
    if record.epoch_s != EPOCH_S and 1e8 < record.epoch_s < 1e10:
        parts.append(datetime.fromtimestamp(record.epoch_s, UTC).strftime("%Y-%m-%d %H:%M:%S UTC"))
    if record.seed is not None:
        parts.append(f"{record.field.planner.protocol} protocol, seed {record.seed}")
    return " · ".join(parts)
