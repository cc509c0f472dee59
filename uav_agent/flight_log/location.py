"""The aircraft's position as a `foxglove.LocationFix`, which MCAP viewers put on a map."""

from msgspec import Struct

from planner.frame import Origin
from planner.geometry import Position

LOCATION_SCHEMA = "foxglove.LocationFix"
_REACH_M = 1000.0  # within this of where it was fitted, the flat map is right to about 0.3 m


class Time(Struct):
    sec: int
    nsec: int


class LocationFix(Struct):
    timestamp: Time
    frame_id: str
    latitude: float
    longitude: float
    altitude: float
    position_covariance: tuple[float, ...] = (0.0,) * 9
    position_covariance_type: int = 0  # unknown


class Locator:
    """Converts to degrees by a linear fit near a recent position. Exact geodesy would be most of the log's cost."""

    def __init__(self, origin: Origin) -> None:
        self._origin = origin
        self._fitted_at: Position | None = None

    def fix(self, time_ns: int, position: Position) -> LocationFix:
        if self._fitted_at is None or position.ground_distance_m(self._fitted_at) > _REACH_M:
            self._fitted_at = position
            self._here, self._metre_east, self._metre_north = (
                complex(*self._origin.to_lat_lon(position.east_m + east_m, position.north_m + north_m))
                for east_m, north_m in ((0.0, 0.0), (1.0, 0.0), (0.0, 1.0))
            )
        place = (
            self._here
            + (position.east_m - self._fitted_at.east_m) * (self._metre_east - self._here)
            + (position.north_m - self._fitted_at.north_m) * (self._metre_north - self._here)
        )
        altitude_m = self._origin.alt_m + position.up_m
        return LocationFix(Time(*divmod(time_ns, 10**9)), "", place.real, place.imag, altitude_m)
