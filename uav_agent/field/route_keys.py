"""What `route = "FILE"` and `route = { from = "autopilot" }` imply for the other keys of their table."""

from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta, defstruct

from planner import Airframe
from uav_agent.field.errors import FieldError, Key
from uav_agent.field.imports import Importer
from uav_agent.field.mission_route import MissionRoute
from uav_agent.field.schema import Airspeeds, Table, WaypointDetail
from uav_agent.field.validation import validate

# `from` is a word of Python's, so it cannot be written in a class.
_Download = defstruct("_Download", [("from", Literal["autopilot"])], bases=(Table,), frozen=True)
_ANY_AIRFRAME = Airframe(0.0, 15.0, 60.0, 0.6, 2.0, hovers=True)  # for a route of which only the places are kept


class _Performance(Table, frozen=True):
    """The keys of an aircraft that a mission's meaning depends on."""

    airframe: Literal["fixed-wing", "multirotor"]
    airspeed_mps: Airspeeds
    max_bank_deg: Annotated[float, Meta(ge=5, le=65)]
    max_climb_mps: Annotated[float, Meta(ge=0.2, le=20)]


def names_autopilot(route: object) -> bool:
    return isinstance(route, dict) and "from" in route


def with_autopilot_route(uav: dict[str, Any], key: Key) -> dict[str, Any]:
    """Until the mission has been read in flight, the aircraft's start stands in for a goal."""
    validate(uav["route"], _Download, (*key, "route"))
    defaults: dict[str, Any] = {"follow": "legs"}
    if isinstance(start := uav.get("start"), dict):
        defaults["goal"] = {name: value for name, value in start.items() if name != "heading_deg"}
    return defaults | uav | {"route": [], "route_from_autopilot": True}


def with_file_route(table: dict[str, Any], key: Key, files: Importer) -> dict[str, Any]:
    """`table` is an aircraft, a task or an intruder. What the field file itself says there is kept."""
    is_uav, route_key = key[0] == "uav", (*key, "route")
    route = files.route(table["route"], route_key, _airframe(table, key) if is_uav else _ANY_AIRFRAME)
    implied, notes = _uav_keys(table, route) if is_uav else _task_keys(table, route, is_task=key[0] == "event")
    files.notes += [(route_key, note) for note in notes]
    return implied | table | {"route": [_plain(place) for place in route.waypoints]}


def _uav_keys(uav: dict[str, Any], route: MissionRoute) -> tuple[dict[str, Any], list[str]]:
    implied: dict[str, Any] = {"follow": "legs"}
    if any(detail.seq is not None for detail in route.details):
        implied["details"] = [_plain(detail) for detail in route.details + (WaypointDetail(),) * ("goal" in uav)]
    if route.patrol_from is None:
        return implied, []
    if uav.get("patrol", "goal" not in uav) is True:
        return implied | {"patrol": True, "patrol_from": route.patrol_from}, []
    cause = "patrol = false" if "patrol" in uav else "a goal of its own"
    return implied, [f"the mission's endless jump is not taken, because the aircraft has {cause}: it flies one lap"]


def _task_keys(table: dict[str, Any], route: MissionRoute, is_task: bool) -> tuple[dict[str, Any], list[str]]:
    notes = []
    if any(detail.speed_mps or detail.accept_m or detail.wait_s or detail.actions for detail in route.details):
        notes.append("only the places are taken here: the mission's speeds, radii, waits and actions are left out")
    if is_task and route.patrol_from == 0 and "goal" not in table:
        return {"patrol": True}, notes
    if route.patrol_from is not None:
        notes.append("the mission's endless jump is not taken here: the route ends after one lap")
    return {}, notes


def _airframe(uav: dict[str, Any], key: Key) -> Airframe:
    try:
        given = validate({name: uav[name] for name in _Performance.__struct_fields__ if name in uav}, _Performance, key)
    except FieldError:
        return _ANY_AIRFRAME  # the schema reports these keys
    return given.airspeed_mps.limits(given.airframe, given.max_bank_deg, given.max_climb_mps)


def _plain(value: object) -> Any:
    """As TOML would give it: lists for tuples, and no key for None."""
    built = msgspec.to_builtins(value)
    if isinstance(built, dict):
        return {name: _plain(item) for name, item in built.items() if item is not None}
    return [_plain(item) for item in built] if isinstance(built, list | tuple) else built
