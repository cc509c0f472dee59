"""The field that the benchmarks fly: the shipped superconflict, grown to any number of aircraft."""

import math

from msgspec.structs import replace

from planner import Position, Zone
from uav_agent.field import Field, load_field
from uav_agent.field.schema import StartPose


def ring_field(count: int, radius_m: float, *, room_m: float = 600.0, zone_radius_m: float = 70.0) -> Field:
    """All cross the middle of a circle at once, which is the most planning that a fleet of this size can need.

    `room_m` is how far outside the circle the fence lies.
    """
    field, zone, fleet = load_field("superconflict"), Zone(zone_radius_m, 10.0), []
    for index in range(count):
        bearing_rad = math.tau * index / count
        east_m, north_m = radius_m * math.sin(bearing_rad), radius_m * math.cos(bearing_rad)
        start = StartPose(east_m, north_m, 100.0, (math.degrees(bearing_rad) + 180) % 360)
        goal = Position(-east_m, -north_m, 100.0)
        fleet.append(replace(field.uav[0], id=index + 1, name="", zone=zone, start=start, goal=goal))
    edge_m = radius_m + room_m
    fence = ((-edge_m, -edge_m), (edge_m, -edge_m), (edge_m, edge_m), (-edge_m, edge_m))
    return replace(field, name=f"ring of {count}", field=replace(field.field, fence=fence), uav=tuple(fleet))
