"""The map tiles under a flight, packed into its report so that the report still needs no network."""

import base64
import math
from collections.abc import Sequence

from planner.frame import Origin
from station.drawing import Json
from station.tiles import Tiles, media_type

_MOST_TILES_TO_A_ZOOM = 64
_MOST_BYTES = 6_000_000
_MOST_ZOOMS = 3
_MARGIN = 0.35  # of the flight's longer side, since the map on the screen is seldom of the flight's shape


def embedded_map(tiles: Tiles, origin: Origin, bounds: Sequence[float]) -> tuple[Json | None, list[str]]:
    """The finest zooms at which few tiles cover `bounds`, and a note for the reader if that failed."""
    placement = tiles.placement(origin)
    images: dict[str, str] = {}
    zooms: list[int] = []
    fault = ""
    for zoom in reversed(tiles.zooms):
        columns, rows = _covering(placement, bounds, zoom)
        if len(columns) * len(rows) > _MOST_TILES_TO_A_ZOOM:
            continue
        found = {}
        for x, y in ((x % 2**zoom, y) for x in columns for y in rows):
            # After a fault, waiting for the server at every tile would hold the report up for minutes.
            picture = tiles.read_kept(zoom, x, y) if fault else tiles.read(zoom, x, y)
            fault = fault or ("" if picture else tiles.fault)
            if picture and (kind := media_type(picture)):
                found[f"{zoom}/{x}/{y}"] = f"data:{kind};base64,{base64.b64encode(picture).decode()}"
        if found and sum(map(len, (images | found).values())) <= _MOST_BYTES:
            images |= found
            zooms.insert(0, zoom)
        if len(zooms) == _MOST_ZOOMS:
            break
    if not images:
        return None, [f"The report has no map: {fault or 'the tiles do not cover this flight at a zoom that fits'}."]
    return placement | {"zooms": zooms, "images": images}, [f"The map may have gaps: {fault}."] if fault else []


def _covering(placement: Json, bounds: Sequence[float], zoom: int) -> tuple[range, range]:
    west_m, south_m, east_m, north_m = bounds
    margin_m = _MARGIN * max(east_m - west_m, north_m - south_m)
    (x, y), (x_per_m, y_per_m), count = placement["origin"], placement["per_m"], 2**zoom
    left, right = (math.floor((x + at_m * x_per_m) * count) for at_m in (west_m - margin_m, east_m + margin_m))
    top, bottom = (math.floor((y - at_m * y_per_m) * count) for at_m in (north_m + margin_m, south_m - margin_m))
    return range(left, right + 1), range(max(top, 0), min(bottom + 1, count))
