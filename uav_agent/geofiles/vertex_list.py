"""One vertex a line: the fence files of MAVProxy and Mission Planner, and Mission Planner's .poly."""

import re

from uav_agent.geofiles.model import GeoFile, Outline, Role, Unreadable, lat_lon, ring_of
from uav_agent.geofiles.rows import numbers, rows

_NUMBER = re.compile(r"[+-]?\.?\d")


def read_vertex_list(text: str) -> GeoFile:
    found = GeoFile("fence-list")
    table = list(rows(text))
    if not any(len(cells) >= 2 and all(map(_NUMBER.match, cells[:2])) for _, cells in table):
        raise Unreadable(
            "is not a mission, a plan, KML, GPX or GeoJSON; no header names a latitude and a longitude, and no line "
            "begins with them"
        )
    if table[-1][1] == ["END"]:
        raise Unreadable("is an Osmosis .poly, with the longitude first; save the area as GeoJSON or KML")

    vertices = []
    for line, cells in table:
        if len(cells) < 2:
            raise Unreadable(f"line {line}: a latitude and a longitude are needed, not {' '.join(cells)[:40]!r}")
        lat, lon = numbers(cells[:2], line)
        vertices.append(lat_lon(lat, lon, f"line {line}"))

    line, widest = max(table, key=lambda row: len(row[1]))
    if len(widest) > 3:
        found.doubt = (
            f"line {line} has {len(widest)} columns where a polygon has 2, so this may be a list of obstacles, or use "
            "commas both in and between numbers; keep only latitude and longitude, or name the columns in a first line "
            "such as lat,lon,radius_m"
        )
    elif len(widest) > 2:
        found.notes.append("only latitude and longitude were read; a fence's heights are the field's floor and ceiling")

    # A fence file begins with a return point, followed by a closed ring. A .poly has no return point.
    if len(vertices) > 4 and vertices[1] == vertices[-1] != vertices[0]:
        found.notes.append(f"line {table[0][0]} is the fence's return point, not a vertex")
        del vertices[0]
    found.outlines.append(Outline("polygon 1", Role.AREA, ring_of(vertices, f"from line {table[0][0]}")))
    return found
