"""From a mission's path to the route of one aircraft: its waypoints, and their speeds, waits and actions."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

from planner import Airframe, Position
from radio.messages import MAX_WAYPOINTS
from uav_agent.field.schema import MAX_ACCEPT_M, MAX_SECONDS, MissionAction, WaypointDetail
from uav_agent.geofiles.mission_items import Item
from uav_agent.geofiles.mission_path import End, MissionPath, PathPoint, mission_path
from uav_agent.geofiles.model import StoredMission, Unreadable, listed

_MOUNT_CONTROL = 205
_MOUNT_FOLLOWS_ANGLES = 2.0
_SAME_PLACE_M = 0.1
_DEFAULT_LOITER_RADIUS_M = {True: 10.0, False: 60.0}  # by `hovers`: ArduPilot's CIRCLE_RADIUS and WP_LOITER_RAD


@dataclass(frozen=True)
class MissionRoute:
    waypoints: tuple[Position, ...]
    details: tuple[WaypointDetail, ...]
    patrol_from: int | None
    notes: tuple[str, ...]


def airborne_path(mission: StoredMission, hovers: bool) -> MissionPath:
    """The part that an agent flies, with as many repeats of its jumps as a route can hold. Raises Unreadable."""

    def unrolled(most_repeats: float) -> MissionPath | None:
        # The take-off and the landing are dropped, so they do not count towards the limit.
        path = mission_path(mission, hovers=hovers, most_points=2 * MAX_WAYPOINTS, most_repeats=most_repeats)
        airborne = sum(not point.place.on_ground for point in path.points)
        return path if path.end is not End.LIMIT and airborne <= MAX_WAYPOINTS else None

    path = unrolled(math.inf)
    if path is None:
        fitting, too_many = 0, MAX_WAYPOINTS
        while too_many - fitting > 1:
            middle = (fitting + too_many) // 2
            fitting, too_many = (middle, too_many) if unrolled(middle) else (fitting, middle)
        path = unrolled(fitting)
    if path is None:
        raise Unreadable(f"has more than the {MAX_WAYPOINTS} waypoints that a route takes")
    return _without_ground(path)


def _without_ground(path: MissionPath) -> MissionPath:
    grounded = list(dict.fromkeys(point.place.label for point in path.points if point.place.on_ground))
    effect = "the route runs from the first waypoint in the air to the last"
    notes = [f"{listed(grounded)}: take-off and landing are left to the pilot; {effect}"] if grounded else []
    points = tuple(point for point in path.points if not point.place.on_ground)
    repeat_from = path.repeat_from
    if repeat_from is not None:
        repeat_from = sum(not point.place.on_ground for point in path.points[:repeat_from])
    return replace(path, points=points, repeat_from=repeat_from, notes=(*path.notes, *notes))


def mission_route(path: MissionPath, places: Sequence[Position], airframe: Airframe) -> MissionRoute:
    """`places` are those of the path's points, in the field's frame."""
    losses: dict[str, dict[str, None]] = defaultdict(dict)
    waypoints: list[Position] = []
    details: list[WaypointDetail] = []
    patrol_from = None
    for index, (point, place) in enumerate(zip(path.points, places, strict=True)):
        detail, lost = _detail(point, airframe)
        for loss in lost:
            losses[loss][point.place.label] = None
        if index == path.repeat_from:
            patrol_from = len(waypoints)
        elif waypoints and _same_place(place, waypoints[-1]) and not (details[-1].actions and detail.wait_s):
            details[-1] = _joined(details[-1], detail)
            continue
        waypoints.append(place)
        details.append(detail)
    if patrol_from == len(waypoints) - 1:  # a lap of one waypoint is a hold
        patrol_from = None
    notes = (*path.notes, *(f"{listed(list(labels))}: {loss}" for loss, labels in losses.items()))
    return MissionRoute(tuple(waypoints), tuple(details), patrol_from, notes)


def loiter_s(point: PathPoint, airframe: Airframe, speed_mps: float) -> float:
    """How long the aircraft stays at the point. Turns take as long as they would on the mission's own circle."""
    radius_m = point.loiter_radius_m or _DEFAULT_LOITER_RADIUS_M[airframe.hovers]
    if not airframe.hovers:
        radius_m = max(radius_m, speed_mps**2 / airframe.max_accel_mps2)
    return point.wait_s + point.turns * math.tau * radius_m / speed_mps


def _detail(point: PathPoint, airframe: Airframe) -> tuple[WaypointDetail, list[str]]:
    lost = []
    speed_mps = point.speed_mps
    if speed_mps is not None:
        speed_mps = min(max(speed_mps, airframe.min_airspeed_mps), airframe.max_airspeed_mps)
        if speed_mps != point.speed_mps:
            lost.append(
                f"{point.speed_mps:g} m/s is beyond the airframe, so the leg there is flown at {speed_mps:g} m/s"
            )
    wait_s = round(loiter_s(point, airframe, speed_mps or airframe.cruise_airspeed_mps), 1)
    if wait_s > MAX_SECONDS:
        lost.append(f"the wait is cut to {MAX_SECONDS:,} s")
    if point.turns and airframe.hovers:
        lost.append("the circle is not flown: the aircraft hovers at its centre for as long as the turns would take")
    elif point.loiter_radius_m and not airframe.hovers:
        lost.append("the loiter's radius and direction are not kept: the aircraft circles as it does in any hold")
    accept_m = point.accept_m and min(point.accept_m, MAX_ACCEPT_M)
    actions = tuple(map(_action, point.actions))
    return WaypointDetail(speed_mps, accept_m, min(wait_s, MAX_SECONDS), actions, point.seq), lost


def _action(item: Item) -> MissionAction:
    params = list(item.params)
    if item.command == _MOUNT_CONTROL and not params[6]:
        # In a mission ArduPilot ignores the mode, and planners leave it 0. In a command, 0 retracts the gimbal.
        params[6] = _MOUNT_FOLLOWS_ANGLES
    return MissionAction(item.command, *params)


def _same_place(one: Position, other: Position) -> bool:
    return max(one.ground_distance_m(other), abs(one.up_m - other.up_m)) < _SAME_PLACE_M


def _joined(first: WaypointDetail, second: WaypointDetail) -> WaypointDetail:
    wait_s = min(first.wait_s + second.wait_s, MAX_SECONDS)
    return WaypointDetail(first.speed_mps, first.accept_m, wait_s, first.actions + second.actions, first.seq)
