"""A recorded flight as traffic in an exercise."""

from pathlib import Path

import numpy as np

from planner import InputError
from sim.record import FIRST_INTRUDER_ID, Track
from station.logs import Flight, LogKind, log_kind, read_flights
from station.replay.own_logs import read_own_flight
from uav_agent.field import Field
from uav_agent.field.schema import Intruder
from uav_agent.field.validation import REACH_M

_STEP_S = 0.2
_AWAY_M = 30.0
_ALOFT_M = 8.0  # more than the height error of a parked aircraft


def intruder_tracks(field: Field) -> dict[int, Track]:
    """The track, in the exercise's time, of each intruder that flies a log."""
    return {
        FIRST_INTRUDER_ID + index: _track(intruder, Path(intruder.log), field)
        for index, intruder in enumerate(field.intruder)
        if intruder.log is not None
    }


def _track(intruder: Intruder, path: Path, field: Field) -> Track:
    flight = _flight(path, intruder.system)
    place = intruder.centred_on
    origin = flight.first_place if place else field.field.origin
    nearest_m = flight.distances_m(origin).min()
    if nearest_m > REACH_M:
        raise InputError(
            f"{path}: was flown {nearest_m / 1000:,.0f} km from this field; to move it here, give its [[intruder]] "
            "centred_on = { east_m = 0, north_m = 0, up_m = 100 }"
        )
    track = _from_take_off(flight.track(origin, flight.own_s))
    if len(track) < 2:
        raise InputError(f"{path}: holds a single position, which is not a flight")
    track = _evened(track)
    track[:, 0] += intruder.joins_at_s - track[0, 0]
    if place:
        middle = (track[:, 1:3].min(axis=0) + track[:, 1:3].max(axis=0)) / 2
        track[:, 1:] += np.array([place.east_m, place.north_m, place.up_m]) - [*middle, np.median(track[:, 3])]
    return track


def _flight(path: Path, system: int | None) -> Flight:
    flights = [read_own_flight(path)] if log_kind(path) is LogKind.OURS else read_flights(path).flights
    chosen = [flight for flight in flights if system in (None, flight.system)]
    if len(chosen) != 1:
        systems = ", ".join(str(flight.system) for flight in flights)
        cause = "holds several vehicles" if chosen else f"has no flight of system {system}"
        raise InputError(f"{path}: {cause}; set system in its [[intruder]] to one of: {systems}")
    return chosen[0]


def _evened(track: Track) -> Track:
    """Averaged over a second, because the jitter of a log's times would otherwise show as jerks in its speed."""
    times_s = np.arange(track[0, 0], track[-1, 0] + _STEP_S * 1.5, _STEP_S)
    windows_s = times_s[:, None] + _STEP_S * np.arange(-2, 3)
    return np.column_stack([times_s, *(np.interp(windows_s, track[:, 0], axis).mean(axis=1) for axis in track.T[1:])])


def _from_take_off(track: Track) -> Track:
    """A log often opens with minutes of standing still, which would use up the exercise."""
    moved_m = track[:, 1:] - track[0, 1:]
    away = (np.hypot(moved_m[:, 0], moved_m[:, 1]) > _AWAY_M) | (moved_m[:, 2] > _ALOFT_M)
    if not away.any():
        return track
    leaves_s = track[away.argmax(), 0]
    return track[max(0, int(np.searchsorted(track[:, 0], leaves_s - 5.0)) - 1) :]
