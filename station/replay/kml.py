"""A flight as KML, which Google Earth plays with its time slider."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path
from typing import TextIO
from xml.sax.saxutils import escape

import numpy as np

from planner.airspace import Polygon
from planner.frame import Origin
from sim.record import FlightRecord, Track
from uav_agent.events import Adopted

_GAP_S = 5.0
_STEP_S = 0.5  # finer than this only slows Google Earth down
_COLOURS = ("ffb27200", "ff005ed5", "ff739e00", "ffa779cc", "ff009fe6", "ffe9b456")  # alpha, blue, green, red
_NOT_XML = re.compile("[^\t\n\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def write_kml(record: FlightRecord, path: Path) -> None:
    area = record.field.field
    labels = {uav.id: uav.label for uav in record.field.uav}
    with path.open("w", encoding="utf-8") as out:
        out.write('<?xml version="1.0" encoding="UTF-8"?>\n')
        out.write('<kml xmlns="http://www.opengis.net/kml/2.2" xmlns:gx="http://www.google.com/kml/ext/2.2">\n')
        out.write(f"<Document>{_name(record.field.name)}\n")
        if area.fence:
            _write_outline(out, "Fence", area.fence, area.origin, "ff00ffff")
        for number, polygon in enumerate(area.keep_out, 1):
            _write_outline(out, f"Keep-out {number}", polygon, area.origin, "ff0000ff")
        for index, (uav_id, track) in enumerate(sorted((record.tracks | record.intruder_tracks).items())):
            label = labels.get(uav_id, f"Traffic {uav_id}")
            out.write(f"<Folder>{_name(label)}\n")
            _write_track(out, label, track, record, _COLOURS[index % len(_COLOURS)])
            _write_replans(out, uav_id, track, record)
            out.write("</Folder>\n")
        out.write("</Document></kml>\n")


def _write_outline(out: TextIO, name: str, polygon: Polygon, origin: Origin, colour: str) -> None:
    ring = " ".join(_places(np.array([(0, *vertex, 0) for vertex in (*polygon, polygon[0])]), origin, ","))
    out.write(
        f"<Placemark>{_name(name)}<Style>{_line_style(colour)}<PolyStyle><fill>0</fill></PolyStyle></Style>"
        f"<Polygon><tessellate>1</tessellate><outerBoundaryIs><LinearRing><coordinates>{ring}</coordinates>"
        "</LinearRing></outerBoundaryIs></Polygon></Placemark>\n"
    )


def _write_track(out: TextIO, label: str, track: Track, record: FlightRecord, colour: str) -> None:
    """A line that is always there, and a marker that moves with the time slider. Neither bridges a gap."""
    origin = record.field.field.origin
    pieces = [_thinned(piece) for piece in np.split(track, np.flatnonzero(np.diff(track[:, 0]) > _GAP_S) + 1)]
    pieces = [piece for piece in pieces if len(piece) > 1]
    absolute = "<altitudeMode>absolute</altitudeMode>"
    out.write(f"<Placemark>{_name(f'{label} path')}<Style>{_line_style(colour)}</Style><MultiGeometry>\n")
    for piece in pieces:
        out.write(
            f"<LineString>{absolute}<coordinates>{' '.join(_places(piece, origin, ','))}</coordinates></LineString>\n"
        )
    out.write(f"</MultiGeometry></Placemark>\n<Placemark>{_name(label)}")
    out.write(f"<Style><IconStyle><color>{colour}</color></IconStyle>{_line_style(colour)}</Style><gx:MultiTrack>\n")
    for piece in pieces:
        out.write(f"<gx:Track>{absolute}\n")
        out.writelines(f"<when>{_when(record.epoch_s + t_s)}</when>\n" for t_s in piece[:, 0])
        out.writelines(f"<gx:coord>{place}</gx:coord>\n" for place in _places(piece, origin, " "))
        out.write("</gx:Track>\n")
    out.write("</gx:MultiTrack></Placemark>\n")


def _write_replans(out: TextIO, uav_id: int, track: Track, record: FlightRecord) -> None:
    for entry in record.entries:
        if entry.uav_id == uav_id and isinstance(plan := entry.what, Adopted) and len(track):
            row = min(int(np.searchsorted(track[:, 0], entry.t_s)), len(track) - 1)
            (place,) = _places(track[row : row + 1], record.field.field.origin, ",")
            cause = plan.cause.name.lower().replace("_", " ") + (f", with {plan.peer_id}" if plan.peer_id else "")
            out.write(
                f"<Placemark>{_name(f'New plan: {cause}')}"
                f"<TimeStamp><when>{_when(record.epoch_s + entry.t_s)}</when></TimeStamp>"
                f"<Point><altitudeMode>absolute</altitudeMode><coordinates>{place}</coordinates></Point></Placemark>\n"
            )


def _thinned(track: Track) -> Track:
    first_of_step = np.diff(np.floor(track[:, 0] / _STEP_S), prepend=-np.inf) > 0
    first_of_step[-1:] = True
    return track[first_of_step]


def _places(track: Track, origin: Origin, between: str) -> Iterable[str]:
    lats, lons = origin.to_lat_lon(track[:, 1], track[:, 2])
    rows = zip(np.atleast_1d(lons), np.atleast_1d(lats), track[:, 3] + origin.alt_m, strict=True)
    return (f"{lon:.7f}{between}{lat:.7f}{between}{alt_m:.1f}" for lon, lat, alt_m in rows)


def _line_style(colour: str) -> str:
    return f"<LineStyle><color>{colour}</color><width>2</width></LineStyle>"


def _name(text: str) -> str:
    return f"<name>{escape(_NOT_XML.sub(' ', text))}</name>"


def _when(utc_s: float) -> str:
    return datetime.fromtimestamp(utc_s, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
