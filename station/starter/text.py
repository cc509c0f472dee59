"""A layout as a field file, with comments for its first reader."""

import json
import os
from collections.abc import Iterator
from pathlib import Path

import tomli_w

from planner.frame import Origin
from station.starter.layout import Layout, Placed


def field_text(path: Path, origin: Origin, layout: Layout, height_m: float | None) -> str:
    fence = _quoted(layout.fence, path) if isinstance(layout.fence, Path) else json.dumps(layout.fence)
    head = f"""\
# A field file: the airspace, the fleet and the exercise. Every aircraft and the station use the same one.
# Check it with `uav-station inspect FILE`, and fly it in simulation with `uav-station exercise FILE`.
# A place is east_m and north_m from the origin, or lat and lon; then up_m above the origin, or alt_m above the sea.
name = {_string(path.stem[:200])}

[field]
# alt_m is the height of the ground above the sea, as the autopilots report it there.
origin = {{ lat = {origin.lat!r}, lon = {origin.lon!r}, alt_m = {origin.alt_m:g} }}
# The band of heights above the origin. Keep it within what your permit allows.
floor_m = {layout.floor_m:g}
ceiling_m = {layout.ceiling_m:g}
# Corners as [east_m, north_m], or the name of a .plan, KML or GeoJSON file. Make it your real flying area.
fence = {fence}
# keep_out = ["hazards.kml", {{ east_m = 250, north_m = 250, radius_m = 40 }}]

[planner]
arrival_radius_m = {layout.arrival_radius_m:g}   # an aircraft has arrived once it is this near its goal

[wind]   # the forecast; the margins grow with the gusts
speed_mps = 0
from_deg = 270
gust_mps = 0

[exercise]
duration_s = {layout.duration_s:g}
"""
    tables = ("\n".join(_aircraft(uav_id, one, path, height_m)) for uav_id, one in enumerate(layout.aircraft, 1))
    return head + "".join(f"\n{table}\n" for table in tables)


def _aircraft(uav_id: int, one: Placed, path: Path, height_m: float | None) -> Iterator[str]:
    preset, start, speeds = one.preset, one.start, one.preset.airspeed_mps

    def line(setting: str, comment: str) -> str:
        return f"{setting}   # {comment}" if uav_id == 1 else setting

    yield f"[[uav]]   # figures for {preset.description}: put in your own"
    yield line(f"id = {uav_id}", "a lower id has the right of way")
    yield line('role = "virtual"', '"real" for an aircraft that flies with its own agent')
    yield f'airframe = "{preset.airframe}"'
    yield line(
        f"airspeed_mps = {{ min = {speeds.min:g}, cruise = {speeds.cruise:g}, max = {speeds.max:g} }}",
        "within the autopilot's own limits",
    )
    yield f"max_bank_deg = {preset.max_bank_deg:g}"
    yield f"max_climb_mps = {preset.max_climb_mps:g}"
    yield line(
        f"zone = {{ radius_m = {preset.zone.radius_m:g}, half_height_m = {preset.zone.half_height_m:g} }}",
        "no other aircraft's zone may enter it",
    )
    place = f"east_m = {start.east_m:g}, north_m = {start.north_m:g}, up_m = {start.up_m:g}"
    yield f"start = {{ {place}, heading_deg = {start.heading_deg:g} }}"
    if one.goal:
        yield f"goal = {{ east_m = {one.goal.east_m:g}, north_m = {one.goal.north_m:g}, up_m = {one.goal.up_m:g} }}"
    elif one.mission:
        file = _quoted(one.mission, path)
        yield f"route = {file}" if height_m is None else f"route = {{ file = {file}, up_m = {height_m:g} }}"


def _quoted(file: Path, field_path: Path) -> str:
    """Paths in a field file count from its own folder."""
    return _string(Path(os.path.relpath(file.resolve(), field_path.resolve().parent)).as_posix())


def _string(text: str) -> str:
    return tomli_w.dumps({"a": text}).removeprefix("a = ").rstrip("\n")
