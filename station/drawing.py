"""The JSON shapes that the map in station/web draws, for both the live page and the report."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from planner import Position, Trajectory
from uav_agent.field import Field

WEB_DIR = Path(__file__).parent / "web"

Json = dict[str, Any]


def point(place: Position) -> list[float]:
    return [round(place.east_m, 1), round(place.north_m, 1), round(place.up_m, 1)]


def plan_shape(trajectory: Trajectory, epoch_s: float) -> Json:
    """A plan as a timed line that ends in a circle. Times count from `epoch_s`."""
    corners = trajectory.polyline()
    return {
        "path": [[round(t_s - epoch_s, 2), *point(Position(*place))] for t_s, *place in corners],
        "hold": point(trajectory.hold_centre),
        "hold_radius_m": round(trajectory.hold_radius_m, 1),
    }


def airspace_shape(field: Field) -> Json:
    space = field.field
    return {"fence": space.fence, "keep_out": space.keep_out, "floor_m": space.floor_m, "ceiling_m": space.ceiling_m}


def bounds_around(places: Iterable[tuple[float, float]], margin_m: float) -> list[float]:
    """[west, south, east, north] of (east_m, north_m) places."""
    easts, norths = zip(*(list(places) or [(0.0, 0.0)]), strict=True)
    return [min(easts) - margin_m, min(norths) - margin_m, max(easts) + margin_m, max(norths) + margin_m]
