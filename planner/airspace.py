"""Where aircraft may fly."""

from functools import cached_property

from msgspec import Struct

from planner import _kernel
from planner.geometry import Position

Polygon = tuple[tuple[float, float], ...]


class Airspace(Struct, frozen=True, dict=True, forbid_unknown_fields=True):
    """Inside the fence, outside every keep-out area, between floor and ceiling. Vertices are (east_m, north_m)."""

    fence: Polygon
    floor_m: float
    ceiling_m: float
    keep_out: tuple[Polygon, ...] = ()

    @cached_property
    def _walls(self) -> _kernel.Walls:
        return _kernel.Walls(self.fence, self.keep_out)

    def clearance_m(self, east_m: float, north_m: float) -> float:
        """The distance to the nearest fence or keep-out edge; negative where flying is not allowed."""
        return self._walls.clearance_m(east_m, north_m)

    def contains(self, place: Position) -> bool:
        return self.floor_m <= place.up_m <= self.ceiling_m and self.clearance_m(place.east_m, place.north_m) > 0


def crossing_edges(polygon: Polygon) -> tuple[int, int] | None:
    """The first vertices of two edges that cross or touch, or None if the polygon is simple."""
    return _kernel.crossing_edges(polygon)
