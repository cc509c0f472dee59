"""An aircraft's routes in a recorded flight: what was drawn, which parts of it were flown, and when."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from planner import Position
from sim.coverage import FlownLeg, flown_legs
from sim.measures import passing_times_s
from sim.record import FlightRecord, Track
from uav_agent.field.schema import Uav
from uav_agent.field.sent_mission import routes_given

_PAUSE_S = 4.0  # a part is split at a longer pause, so that it can be drawn as flown at one speed


@dataclass(frozen=True)
class RouteAsFlown:
    from_s: float
    waypoints: tuple[Position, ...]  # a patrol's end with the one at which its laps begin
    parts: list[Track]  # the two ends of each part of a leg that was flown
    progress: list[tuple[float, float]]  # (t_s, share), of the legs flown or else of the waypoints passed
    by_legs: bool


def routes_as_flown(record: FlightRecord, uav: Uav) -> list[RouteAsFlown]:
    track = record.tracks.get(uav.id, np.empty((0, 4)))
    given = routes_given(record.field, uav)
    ends_s = [*(from_s for from_s, _ in given[1:]), math.inf]
    return [
        _as_flown(record, flying, from_s, track[(track[:, 0] >= from_s) & (track[:, 0] < until_s)])
        for (from_s, flying), until_s in zip(given, ends_s, strict=True)
        if until_s > from_s
    ]


def _as_flown(record: FlightRecord, uav: Uav, from_s: float, track: Track) -> RouteAsFlown:
    legs = flown_legs(uav, track) if uav.follow == "legs" else []
    if legs:
        times_s = np.sort(np.concatenate([leg.first_flown_s for leg in legs]))
    else:
        passed_s = passing_times_s(record.field, uav, track, uav.waypoints, from_s)
        times_s = np.array(passed_s + [math.inf] * (len(uav.waypoints) - len(passed_s)))
    percents = np.floor(100 * np.arange(1, len(times_s) + 1) / len(times_s))
    shown = (np.diff(percents, prepend=0) > 0) & np.isfinite(times_s)
    progress = list(zip(times_s[shown].round(1).tolist(), (percents[shown] / 100).tolist(), strict=True))
    parts = [part for leg in legs for part in _parts(leg)]
    return RouteAsFlown(from_s, uav.drawn_route, parts, progress, bool(legs))


def _parts(leg: FlownLeg) -> Iterator[Track]:
    first_s = leg.first_flown_s
    flown = np.flatnonzero(np.isfinite(first_s))
    steps_s = np.diff(first_s[flown])
    breaks = (np.diff(flown) > 1) | (steps_s < 0) | (steps_s > _PAUSE_S)
    start, end = (np.array([place.east_m, place.north_m, place.up_m]) for place in (leg.start, leg.end))
    for run in np.split(flown, np.flatnonzero(breaks) + 1):
        if len(run):
            shares = np.array([run[0], run[-1] + 1]) / leg.pieces
            yield np.column_stack([first_s[run[[0, -1]]], start + np.outer(shares, end - start)])
