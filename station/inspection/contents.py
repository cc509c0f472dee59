"""What was read from a file, as plain data."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from planner import InputError, Position
from planner.frame import Origin
from station.inspection.dry_run import field_warnings
from station.logs import Flight, LogKind, log_kind, read_flights
from station.logs.flight import utc_text
from station.replay.own_logs import OwnLogs
from station.replay.traffic import intruder_tracks
from uav_agent.field import Field
from uav_agent.field.imports import UNKNOWABLE_HEIGHTS
from uav_agent.field.load import locate, read_field
from uav_agent.field.mission_route import airborne_path
from uav_agent.geofiles import Datum, GeoFile, Outline, Role, read_geofile
from uav_agent.geofiles.choose import choose_fence, choose_route
from uav_agent.geofiles.model import StoredMission, Unreadable, listed
from uav_agent.geofiles.read import MAX_BYTES
from uav_agent.text_file import decode, read_bytes

Contents = dict[str, Any]

FORMAT_VERSION = 1
_LOG_SUFFIXES = (".mcap", ".tlog", ".bin", ".log", ".ulg")
_FIELD_TABLE = re.compile(r"^[ \t]*\[[ \t]*field[ \t]*[\].]", re.MULTILINE | re.IGNORECASE)


def inspect_file(source: str) -> Contents:
    """`source` is a path, or the name of a shipped field. Raises InputError."""
    path = Path(source)
    suffix = path.suffix.lower()
    if suffix in ("", ".toml"):
        path = locate(source)
    kind = log_kind(path)
    if kind is LogKind.OURS:
        found = _of_own_log(path)
    elif kind or suffix in _LOG_SUFFIXES:
        log = read_flights(path)
        found = {"kind": kind, "vehicles": [_of_flight(flight) for flight in log.flights], "warnings": log.notes}
    elif path.suffix.lower() == ".toml" or _is_field(path):
        field, notes = read_field(path)
        intruder_tracks(field)  # raises if an intruder's log cannot be used
        found = {"kind": "field", **_of_field(field), "warnings": notes + field_warnings(field)}
    else:
        found = _of_geofile(read_geofile(path), path)
    return {"format_version": FORMAT_VERSION, **found}


def _is_field(path: Path) -> bool:
    data = read_bytes(path, MAX_BYTES)
    return not data.startswith(b"PK") and bool(_FIELD_TABLE.search(decode(data, path)[0]))


def _of_geofile(geo: GeoFile, path: Path) -> Contents:
    found: Contents = {"kind": geo.kind}
    warnings = [*filter(None, [geo.doubt]), *geo.notes, *geo.route_notes]
    if not (geo.outlines or geo.routes or geo.points or geo.route_notes):
        raise InputError("; ".join([f"{path}: has no polygon and no waypoints", *warnings]))
    if geo.home:
        found["home"] = [geo.home.lat, geo.home.lon, geo.home.height_m]

    keep_outs: list[Outline] = [outline for outline in geo.outlines if outline.role is not Role.FENCE]
    if geo.either and geo.kind != "fence-list":
        geo = replace(geo, outlines=[])
        keep_outs = []
    elif geo.either and all(point.datum is Datum.NONE for point in geo.routes[0].waypoints):
        geo = replace(geo, routes=[], points=[], mission=None)
    try:
        fence, keep_outs = choose_fence(geo, None)
        found["fence"] = fence.ring
    except Unreadable as cause:
        if geo.kind in ("kml", "geojson") or (geo.outlines and geo.kind != "table"):
            warnings.append(f"as a fence: the file {cause}")
    if geo.outlines:
        found["keep_out"] = [outline.ring for outline in keep_outs]

    if geo.kind in ("mission", "plan"):
        found["route"] = []
    with suppress(Unreadable):  # if no single route can be chosen, "shapes" lists the candidates
        waypoints = choose_route(geo, None).waypoints
        found["route"] = [[point.lat, point.lon, point.height_m] for point in waypoints]
        found["route_heights_above"] = [point.datum for point in waypoints]
        for datum in (Datum.TERRAIN, Datum.ELLIPSOID):
            if labels := [point.label for point in waypoints if point.datum is datum]:
                warnings.append(f"{listed(labels, 3)}: {UNKNOWABLE_HEIGHTS[datum]}")
    if geo.mission:
        warnings += _mission_warnings(geo.mission)
        with suppress(Unreadable):
            speeds = (point.speed_mps for point in airborne_path(geo.mission, hovers=True).points)
            found["speeds_mps"] = list(dict.fromkeys(filter(None, speeds)))

    shapes = [(outline.role, outline.name, len(outline.ring)) for outline in geo.outlines]
    found["shapes"] = [
        {"type": kind, "name": name, "points": count}
        for kind, name, count in [*shapes, *(("line", route.name, len(route.waypoints)) for route in geo.routes)]
    ]
    if geo.points:
        found["points"] = [[point.lat, point.lon, point.height_m] for point in geo.points]
    return found | {"warnings": warnings}


def _mission_warnings(mission: StoredMission) -> list[str]:
    """What an agent leaves out of the mission. Some of that depends on the airframe, which the file does not give."""
    try:
        wing, rotor = (airborne_path(mission, hovers).notes for hovers in (False, True))
    except Unreadable as cause:
        return [f"as a route: {cause}"]
    return [
        *(note if note in rotor else f"for a fixed wing: {note}" for note in wing),
        *(f"for a multirotor: {note}" for note in rotor if note not in wing),
    ]


def _of_field(field: Field) -> Contents:
    area = field.field
    origin = area.origin

    def route(places: Iterable[Position]) -> list[list[float]]:
        return [[*_degrees(origin, p.east_m, p.north_m), round(origin.alt_m + p.up_m, 3)] for p in places]

    return {
        "name": field.name,
        "origin": [origin.lat, origin.lon, origin.alt_m],
        "floor_m": area.floor_m,
        "ceiling_m": area.ceiling_m,
        "fence": [_degrees(origin, *vertex) for vertex in area.fence],
        "keep_out": [[_degrees(origin, *vertex) for vertex in polygon] for polygon in area.keep_out],
        "aircraft": [
            {
                "id": uav.id,
                "name": uav.label,
                "airframe": uav.airframe,
                "role": uav.role,
                "zone_m": [uav.zone.radius_m, uav.zone.half_height_m],
                "route": route((uav.start.position, *uav.route, uav.goal)),
                "speeds_mps": list(dict.fromkeys(filter(None, (detail.speed_mps for detail in uav.details)))),
            }
            for uav in field.uav
        ],
        "events": len(field.event),
        "intruders": len(field.intruder),
    }


def _degrees(origin: Origin, east_m: float, north_m: float) -> list[float]:
    return [round(float(angle), 8) for angle in origin.to_lat_lon(east_m, north_m)]


def _of_own_log(path: Path) -> Contents:
    logs = OwnLogs([path])
    if logs.field is None:
        raise InputError("; ".join(logs.notes))
    return {
        "kind": LogKind.OURS,
        **_of_field(logs.field),
        "vehicles": [_of_flight(logs.flight(uav_id)) for uav_id in logs.tracks],
        "warnings": logs.notes,
    }


def _of_flight(flight: Flight) -> Contents:
    first = flight.first_place
    return {
        "system": flight.system,
        "firmware": flight.firmware,
        "fixes": len(flight.lat),
        "first_fix_utc": None if flight.utc_s is None else utc_text(flight.utc_s[0]),
        "duration_s": round(float(np.ptp(flight.times_s)), 1),
        "first": [round(first.lat, 7), round(first.lon, 7), round(first.alt_m, 1)],
        "farthest_m": round(float(flight.distances_m(first).max()), 1),
        "height_span_m": round(float(np.ptp(flight.alt_m)), 1),
    }
