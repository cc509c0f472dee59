"""The field's local frame on the Earth."""

from typing import TypeVar

import pymap3d
from msgspec import Struct

_Number = TypeVar("_Number")  # a float, or an array of them


class Origin(Struct, frozen=True, forbid_unknown_fields=True):
    """`alt_m` is above sea level. Up is a difference of such heights, so level flight stays level far from here."""

    lat: float
    lon: float
    alt_m: float

    def to_east_north_m(self, lat: _Number, lon: _Number) -> tuple[_Number, _Number]:
        east_m, north_m, _ = pymap3d.geodetic2enu(lat, lon, self.alt_m, self.lat, self.lon, self.alt_m)
        return east_m, north_m

    def to_lat_lon(self, east_m: _Number, north_m: _Number) -> tuple[_Number, _Number]:
        drop_m = (east_m**2 + north_m**2) / (2 * 6.371e6)  # type: ignore[operator]  # the Earth curves away
        lat, lon, _ = pymap3d.enu2geodetic(east_m, north_m, -drop_m, self.lat, self.lon, self.alt_m)
        return lat, lon
