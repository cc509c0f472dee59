"""tracks.png: the flight from above, with the zones where they came closest, and the separation over time."""

import math
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib import patches
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.markers import MarkerStyle
from matplotlib.path import Path as Outline
from matplotlib.transforms import Affine2D

from sim.record import FlightRecord
from station.outputs.curves import Curves
from station.outputs.key_figures import KeyFigure
from station.outputs.participants import Participant, flown_bounds
from station.outputs.profiles import profiles
from station.wording import clock, colour_of, printable

_INK = "#10151c"
_MUTED = "#556070"
_GRID = "#e3e7ec"
_DANGER = "#c8102e"
_CROWD = 12  # more aircraft than this are drawn smaller
_MOST_POINTS = 400_000
_HALF_WING = [(0, 13), (2.5, 9), (2.5, 4), (13, -1), (13, -4.5), (2.5, -2.5), (2, -8), (6, -10.5), (6, -13), (0, -11.5)]
_WING = Outline(np.array(_HALF_WING + [(-x, y) for x, y in reversed(_HALF_WING)]), closed=True)


def write_picture(
    path: Path,
    record: FlightRecord,
    participants: list[Participant],
    curves: Curves,
    title: str,
    found: Sequence[KeyFigure],
) -> None:
    picture = Figure(figsize=(12, 6.6), dpi=125)
    plan = picture.add_axes((0.065, 0.085, 0.485, 0.882))
    closest = curves.approaches[0] if curves.approaches else None
    _draw_airspace(plan, record, participants)
    every = math.ceil(max(1, sum(len(each) for one in participants for each in one.stretches)) / _MOST_POINTS)
    t_s, crowded = closest.t_s if closest else math.inf, len(participants) > _CROWD
    for one in participants:
        _draw_routes(plan, one)
        _draw_track(plan, one, t_s, every, crowded)
    poses = [(one, pose) for one in participants if (pose := _pose(one, t_s))]
    for one, (centre, course_rad) in poses:
        others = [place for other, (place, _) in poses if other is not one]
        nearest = min(others, key=lambda place: math.dist(place, centre), default=centre)
        _draw_aircraft(plan, one, centre, course_rad, -1 if nearest[1] > centre[1] else 1, crowded)

    shown = f"at their closest, {clock(t_s)}" if closest else "where each track ends"
    picture.text(0.6, 0.925, printable(title)[:34], size=19, weight="bold", color=_INK, parse_math=False)
    picture.text(0.6, 0.88, f"Tracks as flown, with the zones {shown}.", size=10.5, color=_MUTED)
    if any(len(route.waypoints) > 1 for one in participants for route in one.routes):
        picture.text(0.6, 0.852, "Routes are dotted, and shaded where a leg was flown.", size=10.5, color=_MUTED)
    for index, figure in enumerate(found):
        x, y = 0.6 + 0.135 * (index % 3), 0.78 - 0.105 * (index // 3)
        picture.text(x, y, figure.value, size=16, weight="bold", color=_DANGER if figure.level == "bad" else _INK)
        picture.text(x, y - 0.035, figure.name, size=9.5, color=_MUTED)
    charts = picture.add_gridspec(3 if closest else 2, left=0.62, right=0.98, bottom=0.085, top=0.5, hspace=0.42)
    *upper, height, speed = np.ravel(np.array(charts.subplots(sharex=True)))
    if closest:
        _draw_separation(upper[0], curves)
    _draw_profiles(height, speed, participants)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script that the font lacks
        picture.savefig(path)


def _draw_airspace(axes: Axes, record: FlightRecord, participants: list[Participant]) -> None:
    space = record.field.field
    if space.fence:
        axes.set_facecolor("#eceff3")
        axes.add_patch(patches.Polygon(space.fence, facecolor="white", edgecolor=_INK, zorder=0))
    for area in space.keep_out:
        axes.add_patch(patches.Polygon(area, facecolor="#d5dae1", edgecolor=_MUTED, hatch="//", zorder=1))
    west, south, east, north = flown_bounds(participants)
    half_m, middle = 0.51 * max(east - west, north - south), ((west + east) / 2, (south + north) / 2)
    axes.set(xlim=(middle[0] - half_m, middle[0] + half_m), ylim=(middle[1] - half_m, middle[1] + half_m), aspect=1)
    _style(axes, "east, m", "north, m")


def _draw_routes(axes: Axes, one: Participant) -> None:
    for route in one.routes:
        if len(route.waypoints) > 1:
            corners = np.array([(place.east_m, place.north_m) for place in route.waypoints])
            axes.plot(*corners.T, ":.", color=one.colour, linewidth=0.9, markersize=4)
            flown = [part[:, 1:3] for part in route.parts]
            axes.add_collection(LineCollection(flown, colors=one.colour, linewidths=6, alpha=0.25, zorder=1.5))


def _draw_track(axes: Axes, one: Participant, t_s: float, every: int, crowded: bool) -> None:
    """Bold up to the moment shown, and fine after it."""
    width = 0.6 if crowded else 1.2
    for stretch in (each[::every] for each in one.stretches):
        axes.plot(*stretch[:, 1:3].T, color=one.colour, linewidth=width, alpha=0.8)
        if math.isfinite(t_s):
            axes.plot(*stretch[stretch[:, 0] <= t_s, 1:3].T, color=one.colour, linewidth=2.3 * width)
    for _, goal in one.goals[-1:]:
        axes.plot(
            goal.east_m, goal.north_m, "D", color=one.colour, markersize=4 if crowded else 7, mec="white", zorder=3
        )


def _pose(one: Participant, t_s: float) -> tuple[tuple[float, float], float] | None:
    """Its position and course at `t_s`, or at the end of its track if `t_s` is infinite."""
    moment_s = one.stretches[-1][-1, 0] if one.stretches and math.isinf(t_s) else t_s
    track = next((each for each in one.stretches if each[0, 0] <= moment_s <= each[-1, 0]), None)
    if track is None:
        return None
    east, north = (np.interp(moment_s + np.array([-0.5, 0, 0.5]), track[:, 0], track[:, axis]) for axis in (1, 2))
    return (east[1], north[1]), math.atan2(east[2] - east[0], north[2] - north[0])


def _draw_aircraft(
    axes: Axes, one: Participant, centre: tuple[float, float], course_rad: float, side: int, crowded: bool
) -> None:
    """Its name goes above the zone if `side` is 1, and below if it is -1."""
    axes.add_patch(patches.Circle(centre, one.zone.radius_m, facecolor=(one.colour, 0.14), edgecolor=one.colour))
    marker = MarkerStyle("X" if one.hovers else _WING, transform=Affine2D().rotate(-course_rad))
    axes.plot(*centre, marker=marker, markersize=10 if crowded else 22, color=one.colour, mec="white", zorder=4)
    axes.annotate(
        str(one.id) if crowded and one.kind != "traffic" else printable(one.name)[:20],
        (centre[0], centre[1] + side * one.zone.radius_m),
        xytext=(0, side * (5 if crowded else 9)),
        va="center",
        textcoords="offset points",
        ha="center",
        size=7 if crowded else 10,
        weight="bold",
        color=one.colour,
        bbox={"facecolor": "white", "alpha": 0.85, "linewidth": 0, "pad": 1},
        parse_math=False,
        zorder=5,
    )


def _draw_separation(axes: Axes, curves: Curves) -> None:
    times_s, ratios = np.array(curves.separation, dtype=float).T
    closest = curves.approaches[0]
    axes.axhspan(0, 1, color=_DANGER, alpha=0.12, linewidth=0)
    right_edge = axes.get_yaxis_transform()
    axes.text(0.98, 0.5, "under 1, zones overlap", color=_DANGER, size=8, ha="right", va="center", transform=right_edge)
    axes.plot(times_s, ratios, color=_INK, linewidth=1.8)
    axes.plot(closest.t_s, closest.ratio, "o", color=_INK)
    axes.set_ylim(0, max(2.5 * closest.ratio, min(6.0, 1.1 * float(np.nanmax(ratios))), 2.0))
    axes.margins(x=0)
    _title(axes, "Least separation, in zone sizes")


def _draw_profiles(height: Axes, speed: Axes, participants: list[Participant]) -> None:
    for uav_id, stretches in profiles(participants).items():
        for rows in stretches:
            height.plot(rows[:, 0], rows[:, 1], color=colour_of(uav_id), linewidth=1)
            speed.plot(rows[:, 0], rows[:, 2], color=colour_of(uav_id), linewidth=1)
    low_m, high_m = height.get_ylim()
    spare_m = max(0.0, 10 - (high_m - low_m) / 2)
    height.set(ylim=(low_m - spare_m, high_m + spare_m), xmargin=0)
    speed.set(ylim=(0, 1.1 * speed.get_ylim()[1]), xmargin=0)
    _title(height, "Height above the origin, m")
    _title(speed, "Ground speed, m/s")
    speed.set_xlabel("time, s")


def _title(axes: Axes, title: str) -> None:
    axes.set_title(title, loc="left", size=10, weight="bold", color=_INK, pad=3)
    _style(axes, "", "")


def _style(axes: Axes, across: str, up: str) -> None:
    axes.set_xlabel(across, color=_MUTED)
    axes.set_ylabel(up, color=_MUTED, labelpad=0)
    axes.grid(color=_GRID, linewidth=0.7)
    axes.set_axisbelow(True)
    axes.tick_params(colors=_MUTED, length=0, labelsize=9)
    axes.spines[:].set_color("#c5ccd5")
