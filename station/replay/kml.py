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
from sim.record import Entry, FlightRecord, Track
from station.outputs.participants import Participant, participants_of, thinned
from station.wording import EventFormatter, Names

_STEP_S = 0.5  # finer than this only slows Google Earth down
_NOT_XML = re.compile("[^\t\n\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def write_kml(record: FlightRecord, path: Path) -> None:
    area = record.field.field
    with path.open("w", encoding="utf-8") as out:
        out.write('<?xml version="1.0" encoding="UTF-8"?>\n')
        out.write('<kml xmlns="http://www.opengis.net/kml/2.2" xmlns:gx="http://www.google.com/kml/ext/2.2">\n')
        out.write(f"<Document>{_name(record.field.name)}\n")
        if area.fence:
            _write_outline(out, "Fence", area.fence, area.origin, "ff00ffff")
        for number, polygon in enumerate(area.keep_out, 1):
            _write_outline(out, f"Keep-out {number}", polygon, area.origin, "ff0000ff")
        for one in (one for one in participants_of(record, {}) if one.stretches):
            out.write(f"<Folder>{_name(one.name)}\n")
            _write_track(out, one, record)
            _write_replans(out, one, record)
            out.write("</Folder>\n")
        out.write("</Document></kml>\n")


def _write_outline(out: TextIO, name: str, polygon: Polygon, origin: Origin, colour: str) -> None:
    ring = " ".join(_places(np.array([(0, *vertex, 0) for vertex in (*polygon, polygon[0])]), origin, ","))
    out.write(
        f"<Placemark>{_name(name)}<Style>{_line_style(colour)}<PolyStyle><fill>0</fill></PolyStyle></Style>"
        f"<Polygon><tessellate>1</tessellate><outerBoundaryIs><LinearRing><coordinates>{ring}</coordinates>"
        "</LinearRing></outerBoundaryIs></Polygon></Placemark>\n"
    )


def _write_track(out: TextIO, one: Participant, record: FlightRecord) -> None:
    """A line that is always there, and a marker that moves with the time slider. Neither bridges a gap."""
    origin, label, colour = record.field.field.origin, one.name, _kml_colour(one.colour)
    pieces = [thinned(stretch, _STEP_S) for stretch in one.stretches if len(stretch) > 1]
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


def _write_replans(out: TextIO, one: Participant, record: FlightRecord) -> None:
    track, formatter = np.vstack(one.stretches), EventFormatter(Names(record.field))
    for t_s, plan in one.plans:
        if told := formatter.describe(Entry(t_s, one.id, plan)):
            row = min(int(np.searchsorted(track[:, 0], t_s)), len(track) - 1)
            (place,) = _places(track[row : row + 1], record.field.field.origin, ",")
            out.write(
                f"<Placemark>{_name(told[1])}<TimeStamp><when>{_when(record.epoch_s + t_s)}</when></TimeStamp>"
                f"<Point><altitudeMode>absolute</altitudeMode><coordinates>{place}</coordinates></Point></Placemark>\n"
            )


def _kml_colour(colour: str) -> str:
    """From #rrggbb to KML's alpha, blue, green, red."""
    return f"ff{colour[5:7]}{colour[3:5]}{colour[1:3]}"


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
