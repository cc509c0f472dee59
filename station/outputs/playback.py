"""A flight packed for the report's player, which station/web/recording.js reads.

However long the flight and large the fleet, the report stays a few megabytes: paths are thinned to fit a budget.
The figures beside them are always taken from the whole record.
"""

import math
from collections import defaultdict

import numpy as np
from numpy.typing import ArrayLike

from radio.messages import Standing
from sim.record import FlightRecord
from station.drawing import Json, airspace_shape, plan_shape, point
from station.outputs.curves import Curves
from station.outputs.occurrences import occurrences
from station.outputs.participants import Participant, flown_bounds, thinned
from station.outputs.profiles import profiles
from station.outputs.routes import RouteAsFlown
from station.wording import EventFormatter, Names, clock, how_protected, place_text, why_replanned
from uav_agent.events import Adopted, Learned, Level, Reserved

_FINEST_STEP_S = 0.4
_MOST_TRACK_POINTS = 600_000
_MOST_PLAN_POINTS = 400_000
_MOST_LEARNED = 1_500_000
_MOST_APPROACHES = 50
_PATH_UNITS = (0.01, 0.1, 0.1, 0.1)


def playback(record: FlightRecord, participants: list[Participant], curves: Curves) -> tuple[Json, list[str]]:
    """The packed flight, and a sentence for each thing that had to be left out of it."""
    names, notes = Names(record.field), []
    stretches = [stretch for one in participants for stretch in one.stretches]
    step_s = max(_FINEST_STEP_S, sum(each[-1, 0] - each[0, 0] for each in stretches) / _MOST_TRACK_POINTS)
    if step_s > 1:
        notes.append(f"The playback has a position every {step_s:.1f} s. The figures and tracks.csv use them all.")
    learned = [(entry.t_s, entry.uav_id, entry.what) for entry in record.entries if isinstance(entry.what, Learned)]
    learned.sort(key=lambda each: each[0])
    if len(learned) > _MOST_LEARNED:
        notes.append(f"What aircraft knew of their peers is shown only until {clock(learned[_MOST_LEARNED][0])}.")
    plan_numbers = {
        (one.id, round(adopted.trajectory.start_s, 2)): number
        for one in participants
        for number, (_, adopted) in enumerate(one.plans)
    }
    knowledge = defaultdict(list)
    for t_s, uav_id, news in learned[:_MOST_LEARNED]:
        number = plan_numbers.get((news.peer_id, round(news.plan_start_s, 2)), -1)
        knowledge[uav_id].append((t_s, news.peer_id, news.standing, number))
    clearances = _clearances(record)
    points_a_plan = max(8, _MOST_PLAN_POINTS // max(1, sum(len(one.plans) for one in participants)))
    aircraft = [
        {
            "id": one.id,
            "name": one.name,
            "kind": one.kind,
            "colour": one.colour,
            "hovers": one.hovers,
            "zone": one.zone,
            "track": [_pack(thinned(stretch, step_s), _PATH_UNITS) for stretch in one.stretches],
            "plans": [(t_s, _plan(t_s, adopted, record.epoch_s, names, points_a_plan)) for t_s, adopted in one.plans],
            "clearances": clearances[one.id],
            "goals": [(t_s, point(goal)) for t_s, goal in one.goals],
            "routes": [(route.from_s, _route(route)) for route in one.routes],
            "learned": _pack(knowledge[one.id], (0.01, 1, 1, 1)),
        }
        for one in participants
    ]
    packed = {
        "from_s": min((float(each[0, 0]) for each in stretches), default=0.0),
        "until_s": max((float(each[-1, 0]) for each in stretches), default=record.duration_s),
        "airspace": airspace_shape(record.field),
        "bounds": flown_bounds(participants),
        "standings": {standing.value: standing.name.lower() for standing in Standing},
        "aircraft": aircraft,
        "events": sorted([*_events(record, names), *occurrences(record, curves.overlaps, names)], key=lambda e: e[0]),
        "profiles": {uav_id: [each.tolist() for each in rows] for uav_id, rows in profiles(participants).items()},
        "separation": curves.separation,
        "approaches": curves.approaches[:_MOST_APPROACHES],
        "load": curves.load,
    }
    return packed, notes


def _plan(t_s: float, adopted: Adopted, epoch_s: float, names: Names, most_points: int) -> Json:
    shape = plan_shape(adopted.trajectory, epoch_s)
    path = shape["path"]
    return shape | {
        "path": _pack([*path[: -1 : math.ceil(len(path) / most_points)], path[-1]], _PATH_UNITS),
        "adopted_s": t_s,
        "standing": adopted.standing.name.lower(),
        "why": why_replanned(adopted, names)[1],
    }


def _clearances(record: FlightRecord) -> dict[int, list[tuple[float, str]]]:
    """For each aircraft, a sentence for each change of what it flies."""
    told = defaultdict(list)
    for entry in sorted(record.entries, key=lambda each: each.t_s):
        if isinstance(what := entry.what, Reserved):
            until = ""
            if plan := what.trajectory:
                until = f"to a hold at {place_text(plan.hold_centre)}, from {clock(plan.hold_from_s - record.epoch_s)}"
            text = how_protected(what.protection, until)
            told[entry.uav_id].append((round(entry.t_s, 2), text and f"{text[0].upper()}{text[1:]}."))
    return told


def _route(route: RouteAsFlown) -> Json:
    return {
        "places": [point(place) for place in route.waypoints],
        "parts": [part.round(1).tolist() for part in route.parts],
        "progress": route.progress,
        "by_legs": route.by_legs,
    }


def _events(record: FlightRecord, names: Names) -> list[tuple[float, int, Level, str]]:
    formatter = EventFormatter(names)
    entries = sorted(
        (entry for entry in record.entries if not isinstance(entry.what, Learned)), key=lambda each: each.t_s
    )
    return [(entry.t_s, entry.uav_id, *told) for entry in entries if (told := formatter.describe(entry))]


def _pack(rows: ArrayLike, units: tuple[float, ...]) -> list[list[int]]:
    """Each column as integer differences between rows, in `units`. Such numbers compress well."""
    whole = np.rint(np.reshape(rows, (-1, len(units))) / np.array(units)).astype(np.int64)
    columns: list[list[int]] = np.diff(whole, axis=0, prepend=0).T.tolist()
    return columns
