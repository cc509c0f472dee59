"""The field's local frame on the Earth.

Single places are converted here, on the WGS 84 ellipsoid. pymap3d converts arrays, and is imported only for them: for
one place it takes ten times as long, and it loads numpy where that is installed, a quarter of the daemon's memory.
"""

import math
from functools import lru_cache
from typing import TypeVar, cast

from msgspec import Struct

_Number = TypeVar("_Number")  # a float, or an array of them

_EQUATOR_RADIUS_M = 6_378_137.0
_POLAR_RADIUS_M = 6_356_752.31424518
_ECCENTRICITY_SQUARED = 1 - (_POLAR_RADIUS_M / _EQUATOR_RADIUS_M) ** 2
_MEAN_RADIUS_M = 6.371e6
_NEAR_M = 1e6  # within this, a place stays close to the ellipsoid, where one step of Bowring's formula is exact


class Origin(Struct, frozen=True, forbid_unknown_fields=True):
    """`alt_m` is above sea level. Up is a difference of such heights, so level flight stays level far from here."""

    lat: float
    lon: float
    alt_m: float

    def to_east_north_m(self, lat: _Number, lon: _Number) -> tuple[_Number, _Number]:
        if isinstance(lat, float | int) and isinstance(lon, float | int) and abs(lat) <= 90 and abs(lon) <= 360:
            return cast("tuple[_Number, _Number]", self.to_tangent_m(lat, lon)[:2])
        import pymap3d

        east_m, north_m, _ = pymap3d.geodetic2enu(lat, lon, self.alt_m, self.lat, self.lon, self.alt_m)
        return east_m, north_m

    def to_tangent_m(self, lat: float, lon: float) -> tuple[float, float, float]:
        """East, north and above the plane that touches the Earth here, of a place at the origin's height."""
        sin_lat, cos_lat, from_axis_m, above_equator_m = _origins_meridian(self.lat, self.alt_m)
        _, _, its_from_axis_m, its_above_equator_m = _meridian(lat, self.alt_m)
        apart_rad = math.radians(lon - self.lon)
        outward_m = its_from_axis_m * math.cos(apart_rad) - from_axis_m
        poleward_m = its_above_equator_m - above_equator_m
        north_m, up_m = cos_lat * poleward_m - sin_lat * outward_m, cos_lat * outward_m + sin_lat * poleward_m
        return its_from_axis_m * math.sin(apart_rad), north_m, up_m

    def to_lat_lon(self, east_m: _Number, north_m: _Number) -> tuple[_Number, _Number]:
        drop_m = (east_m**2 + north_m**2) / (2 * _MEAN_RADIUS_M)  # type: ignore[operator]  # the Earth curves away
        if (
            isinstance(east_m, float | int)
            and isinstance(north_m, float | int)
            and math.hypot(east_m, north_m) < _NEAR_M
        ):
            return cast("tuple[_Number, _Number]", self._from_tangent(east_m, north_m, -drop_m))
        import pymap3d

        lat, lon, _ = pymap3d.enu2geodetic(east_m, north_m, -drop_m, self.lat, self.lon, self.alt_m)
        return lat, lon

    def _from_tangent(self, east_m: float, north_m: float, up_m: float) -> tuple[float, float]:
        sin_lat, cos_lat, outward_m, above_equator_m = _origins_meridian(self.lat, self.alt_m)
        outward_m += cos_lat * up_m - sin_lat * north_m
        above_equator_m += sin_lat * up_m + cos_lat * north_m
        from_axis_m = math.hypot(outward_m, east_m)
        reduced_rad = math.atan2(above_equator_m * _EQUATOR_RADIUS_M, from_axis_m * _POLAR_RADIUS_M)
        focus_m2 = _EQUATOR_RADIUS_M**2 - _POLAR_RADIUS_M**2
        lat_rad = math.atan2(
            above_equator_m + focus_m2 / _POLAR_RADIUS_M * math.sin(reduced_rad) ** 3,
            max(from_axis_m - focus_m2 / _EQUATOR_RADIUS_M * math.cos(reduced_rad) ** 3, 0.0),
        )
        return math.degrees(lat_rad), math.remainder(self.lon + math.degrees(math.atan2(east_m, outward_m)), 360)


def _meridian(lat: float, alt_m: float) -> tuple[float, float, float, float]:
    """The latitude's sine and cosine, and the place's distance from the Earth's axis and above the equator's plane."""
    sin_lat, cos_lat = math.sin(math.radians(lat)), math.cos(math.radians(lat))
    normal_m = _EQUATOR_RADIUS_M / math.sqrt(1 - _ECCENTRICITY_SQUARED * sin_lat**2)
    return sin_lat, cos_lat, (normal_m + alt_m) * cos_lat, (normal_m * (1 - _ECCENTRICITY_SQUARED) + alt_m) * sin_lat


_origins_meridian = lru_cache(maxsize=8)(_meridian)
