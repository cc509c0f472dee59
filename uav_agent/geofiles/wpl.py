"""Missions and fences in the `QGC WPL 110` format of Mission Planner and MAVProxy. Version 120 has the same columns."""

import math
import re

from uav_agent.geofiles.mission import interpret
from uav_agent.geofiles.mission_items import MAX_SEQ, Item, MavCmd
from uav_agent.geofiles.model import Datum, GeoFile, Unreadable, Waypoint, finite, lat_lon
from uav_agent.geofiles.rows import numbers, rows

HEADER = re.compile(r'^[ \t"]*QGC[ \t]+WPL\b', re.IGNORECASE | re.MULTILINE)
_COLUMNS = 12


def read_wpl(text: str) -> GeoFile:
    found = GeoFile("mission")
    (line, header), *table = rows(text)
    if [cell.upper() for cell in header] not in (["QGC", "WPL", "110"], ["QGC", "WPL", "120"]):
        raise Unreadable(f"line {line}: a mission must begin with 'QGC WPL 110' or 120, not {' '.join(header)[:40]!r}")
    items = []
    for line, cells in table:
        if len(cells) != _COLUMNS:
            raise Unreadable(f"line {line}: a mission item has {_COLUMNS} columns, and this has {len(cells)}")
        values = numbers(cells, line)
        index, _, frame, command = (
            int(finite(value, f"line {line}: each of the first 4 columns")) for value in values[:4]
        )
        if not 0 <= index <= MAX_SEQ:
            raise Unreadable(f"line {line}: an item's number must be 0 to {MAX_SEQ:,}, not {index:.10g}")
        params = [None if math.isnan(value) else value for value in values[4:11]]
        item = Item(f"item {index}", command, frame, params, index)
        # ArduPilot stores home as item 0. Other tools begin with a real waypoint, whose height is relative.
        if index == 0 and command == MavCmd.WAYPOINT and line == table[0][0] and (frame == 0 or not item.params[6]):
            found.home = _home(item, line)
        else:
            items.append(item)
    interpret(items, found)
    return found


def _home(item: Item, line: int) -> Waypoint | None:
    lat, lon, height_m = item.params[4:]
    if not lat and not lon:
        return None
    return Waypoint(
        *lat_lon(lat, lon, f"line {line}"), finite(height_m or 0, f"line {line}: the height"), Datum.SEA, "home"
    )
