"""A mission downloaded from an autopilot, in the field's frame: to fly it, or to say what the autopilot will fly."""

from dataclasses import dataclass

from msgspec.structs import replace

from autopilot.stored import MissionItem, Stored
from planner import Position
from planner.errors import InputError
from planner.frame import Origin
from uav_agent.field.errors import FieldError
from uav_agent.field.imports import UNKNOWABLE_HEIGHTS, local_m
from uav_agent.field.mission_route import airborne_path, mission_route
from uav_agent.field.rules import why_outside
from uav_agent.field.schema import Area, Uav
from uav_agent.geofiles.mission_items import PLACES, Item
from uav_agent.geofiles.mission_path import MissionPath, mission_path
from uav_agent.geofiles.model import Datum, StoredMission, Unreadable, Waypoint, listed

_SOURCE = "the autopilot's mission"
_DEGREES_E7 = 1e7


@dataclass(frozen=True)
class AutopilotPath:
    path: MissionPath
    places: tuple[Position, ...]  # one for each of the path's points


def stored_mission(stored: Stored, origin: Origin) -> StoredMission:
    lat, lon = origin.to_lat_lon(stored.home.east_m, stored.home.north_m)
    home = Waypoint(float(lat), float(lon), origin.alt_m + stored.home.up_m, Datum.SEA, "home")
    return StoredMission(tuple(map(_item, stored.items)), home)


def _item(item: MissionItem) -> Item:
    scale = _DEGREES_E7 if item.command in PLACES else 1
    params = (item.param1, item.param2, item.param3, item.param4, item.x / scale, item.y / scale, item.z)
    return Item(f"item {item.seq}", item.command, item.frame, params, item.seq)


def with_mission(uav: Uav, area: Area, mission: StoredMission) -> tuple[Uav, list[str]]:
    """The aircraft with this mission as its route, and warnings of what is left out. Raises InputError."""
    try:
        path = airborne_path(mission, uav.limits.hovers)
        if not path.points:
            raise Unreadable("has no waypoints in the air")
        if labels := [point.place.label for point in path.points if point.place.datum is Datum.TERRAIN]:
            raise Unreadable(f"{listed(labels, 3)}: {UNKNOWABLE_HEIGHTS[Datum.TERRAIN]}")
        places = _places(path, mission, area.origin)
        for point, place in zip(path.points, places, strict=True):
            if cause := why_outside(area, place):
                raise Unreadable(f"{point.place.label}: {cause}")
    except Unreadable as error:
        raise InputError(f"{_SOURCE}: {error}") from None
    route = mission_route(path, places, uav.limits)
    flying = replace(
        uav,
        route=route.waypoints[:-1],
        goal=route.waypoints[-1],
        details=route.details,
        patrol=uav.patrol or route.patrol_from is not None,
        patrol_from=route.patrol_from or 0,
    )
    return flying, list(route.notes)


def autopilot_path(
    mission: StoredMission, origin: Origin, *, hovers: bool, from_seq: int, most_points: int = 50
) -> AutopilotPath:
    """What the autopilot itself flies from its current item on, whatever the fence or the airframe. Raises InputError.

    A height above the terrain is taken as above home. Each point's `place.datum` shows where that was done.
    """
    try:
        path = mission_path(mission, hovers=hovers, most_points=most_points, from_seq=from_seq)
        return AutopilotPath(path, _places(path, mission, origin))
    except Unreadable as error:
        raise InputError(f"{_SOURCE}: {error}") from None


def _places(path: MissionPath, mission: StoredMission, origin: Origin) -> tuple[Position, ...]:
    home_up_m = mission.home.height_m - origin.alt_m if mission.home else 0.0
    places = []
    for place in (point.place for point in path.points):
        try:
            east_m, north_m = local_m(origin, place.lat, place.lon, (), f"{place.label}: ")
        except FieldError as error:
            raise Unreadable(error.cause) from None
        zero_m = -origin.alt_m if place.datum is Datum.SEA else home_up_m
        places.append(Position(east_m, north_m, round(place.height_m + zero_m, 3)))
    return tuple(places)
