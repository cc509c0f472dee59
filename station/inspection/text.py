"""A file's contents as lines for a terminal."""

from collections.abc import Iterator

from station.inspection.contents import Contents

_KINDS = {
    "field": "a field file",
    "plan": "a QGroundControl plan",
    "mission": "a QGC WPL mission",
    "fence-list": "a list of vertices",
    "table": "a table of places",
    "litchi": "a Litchi mission",
    "dji": "a DJI waypoint mission",
    "gpx": "GPX",
    "kml": "KML",
    "geojson": "GeoJSON",
    "cladpp-log": "a cladpp flight log",
    "tlog": "a MAVLink telemetry log",
    "ardupilot-bin": "an ArduPilot binary log",
    "ardupilot-log": "an ArduPilot text log",
    "ulog": "a PX4 ULog",
}
_MOST_ROWS = 100


def describe(found: Contents) -> Iterator[str]:
    yield _KINDS[found["kind"]] + (f": {found['name']}" if found.get("name") else "")
    for key in ("origin", "home"):
        if key in found:
            yield f"{key:9} {_place(found[key])} above sea level"
    if "floor_m" in found:
        yield f"heights   {found['floor_m']:g} to {found['ceiling_m']:g} m above the origin"
    if "fence" in found:
        yield f"fence     {len(found['fence'])} vertices, from {_place(found['fence'][0])}"
    for polygon in found.get("keep_out", [])[:_MOST_ROWS]:
        yield f"keep-out  {len(polygon)} vertices, from {_place(polygon[0])}"
    if found["kind"] in ("kml", "geojson", "gpx") or len(found.get("shapes", [])) > 2:
        for shape in found["shapes"][:_MOST_ROWS]:
            yield f"shape     {shape['name']!r}: {shape['type']} of {shape['points']} points"
    if "points" in found:
        yield f"points    {len(found['points'])}, from {_place(found['points'][0][:2])}"
    yield from _route(found)
    for uav in found.get("aircraft", []):
        start, *between, goal = uav["route"]
        via = f" by {len(between)} waypoints" if between else ""
        yield f"uav {uav['id']:<5} {uav['name']}: {uav['role']} {uav['airframe']}"
        yield f"          from {_place(start)} to {_place(goal)}{via}{_speeds(uav)}"
    if found.get("events") or found.get("intruders"):
        yield f"exercise  events: {found['events']}, intruders: {found['intruders']}"
    for vehicle in found.get("vehicles", []):
        yield f"vehicle   system {vehicle['system'] or 'unknown'}, {vehicle['firmware'] or 'firmware unknown'}"
        since = vehicle["first_fix_utc"] or "an unknown date"
        yield f"          {vehicle['fixes']:,} positions over {vehicle['duration_s']:,.0f} s from {since}"
        yield f"          first at {_place(vehicle['first'])} above sea level"
        yield f"          up to {vehicle['farthest_m']:,.0f} m away; heights span {vehicle['height_span_m']:,.0f} m"
    yield from (f"warning: {warning}" for warning in found["warnings"])


def _route(found: Contents) -> Iterator[str]:
    if "route" not in found:
        return
    yield f"route     {len(found['route'])} waypoints{_speeds(found)}"
    for place, datum in zip(found["route"][:_MOST_ROWS], found.get("route_heights_above", []), strict=False):
        yield "          " + (_place(place[:2]) if datum == "none" else f"{_place(place)} above {datum}")
    if len(found["route"]) > _MOST_ROWS:
        yield "          and more; --json lists them all"


def _speeds(route: Contents) -> str:
    speeds = sorted(route.get("speeds_mps", []))
    return (
        " at " + " to ".join(f"{speed:g}" for speed in dict.fromkeys(speeds[:1] + speeds[-1:])) + " m/s"
        if speeds
        else ""
    )


def _place(values: list[float]) -> str:
    return f"{values[0]:.6f}, {values[1]:.6f}" + "".join(f", {height_m:.0f} m" for height_m in values[2:])
