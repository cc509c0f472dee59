"""A user's own map tiles: a directory of ZOOM/X/Y pictures in the Web Mercator scheme of OpenStreetMap."""

import math
from pathlib import Path

from planner.errors import InputError
from planner.frame import Origin
from station.drawing import Json

_SUFFIXES = (".png", ".jpg", ".jpeg", ".webp")
_BASELINE_M = 1000.0


class Tiles:
    def __init__(self, directory: Path) -> None:
        self._directory = directory
        self._zooms = sorted(zoom for zoom in range(25) if (directory / str(zoom)).is_dir())
        if not self._zooms:
            raise InputError(
                f"{directory}: no map tiles here; they are expected as ZOOM/X/Y.png, like 15/17666/11091.png"
            )

    def placement(self, origin: Origin) -> Json:
        """Where the field lies on the world map. Over a field's few kilometres, the projection is as good as linear."""
        x, y = _mercator(origin.lat, origin.lon)
        east_x, _ = _mercator(*origin.to_lat_lon(_BASELINE_M, 0.0))
        _, north_y = _mercator(*origin.to_lat_lon(0.0, _BASELINE_M))
        per_m = [(east_x - x) % 1 / _BASELINE_M, (y - north_y) / _BASELINE_M]
        return {"zooms": self._zooms, "origin": [x, y], "per_m": per_m}

    def find(self, zoom: int, x: int, y: int) -> Path | None:
        candidates = (self._directory / str(zoom) / str(x) / f"{y}{suffix}" for suffix in _SUFFIXES)
        return next((path for path in candidates if path.is_file()), None)


def _mercator(lat: float, lon: float) -> tuple[float, float]:
    """A place as shares of the world map's width and height, from its north-west corner."""
    return (float(lon) + 180) / 360, (1 - math.asinh(math.tan(math.radians(lat))) / math.pi) / 2
