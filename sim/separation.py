"""How near aircraft came, from their tracks alone.

The separation ratio of two aircraft is the greater of their horizontal distance over the sum of their radii, and their
vertical distance over the sum of their half-heights. Below 1, their zones overlap.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from planner import Position, Zone
from sim.record import TRACK_GAP_S, FlightRecord, Floats, Track, stretches

_COARSE_S = 1.0
_FINE_S = 0.05
_REFINED_BELOW = 2.0


@dataclass(frozen=True)
class Approach:
    """The closest that two aircraft came."""

    ratio: float
    t_s: float
    uav_ids: tuple[int, int]
    horizontal_m: float
    vertical_m: float


@dataclass(frozen=True)
class Separation:
    times_s: Floats
    least_ratios: Floats  # at each of those times; NaN while there is no pair
    approaches: list[Approach]  # one for each pair that flew at the same time, closest first

    @property
    def least_ratio(self) -> float | None:
        return self.approaches[0].ratio if self.approaches else None


@dataclass(frozen=True)
class Overlap:
    """An unbroken time for which two zones overlapped."""

    from_s: float
    until_s: float
    closest: Approach


def overlaps(record: FlightRecord, approaches: Iterable[Approach]) -> list[Overlap]:
    """Every overlap of the pairs whose closest approach is one, in order of time."""
    tracks, zones = record.tracks | record.intruder_tracks, {uav.id: uav.zone for uav in record.field.uav}
    found = []
    for one, other in (approach.uav_ids for approach in approaches if approach.ratio < 1):
        both = zones[one] + zones.get(other, record.field.safety.traffic_zone)
        coarse_s = _coarse_times_s([tracks[one]])
        gaps_m = positions_at(tracks[one], coarse_s) - positions_at(tracks[other], coarse_s)
        moves = np.nan_to_num(_ratios(np.diff(gaps_m, axis=0), both), posinf=0.0).max(initial=0.0)
        near_s = coarse_s[_ratios(gaps_m, both) < 1 + moves]
        times_s = np.unique((near_s[:, None] + np.arange(-_COARSE_S, _COARSE_S, _FINE_S)).round(6))
        gaps_m = positions_at(tracks[one], times_s) - positions_at(tracks[other], times_s)
        ratios = _ratios(gaps_m, both)
        inside = np.flatnonzero(ratios < 1)
        for rows in filter(len, np.split(inside, np.flatnonzero(np.diff(times_s[inside]) > _COARSE_S) + 1)):
            row = rows[ratios[rows].argmin()]
            east_m, north_m, up_m = gaps_m[row].tolist()
            closest = Approach(
                float(ratios[row]), float(times_s[row]), (one, other), math.hypot(east_m, north_m), abs(up_m)
            )
            found.append(Overlap(float(times_s[rows[0]]), float(times_s[rows[-1]]), closest))
    return sorted(found, key=lambda overlap: overlap.from_s)


def fleet_separation(record: FlightRecord) -> Separation:
    """Among the team's own aircraft."""
    fleet = _fleet(record)
    return _separation(fleet, len(fleet), among_first=True)


def traffic_separation(record: FlightRecord) -> Separation:
    """Between the team and the intruders, whose zone is the field's `traffic_zone`."""
    fleet, zone = _fleet(record) if record.intruder_tracks else [], record.field.safety.traffic_zone
    intruders = [(number, track, zone) for number, track in record.intruder_tracks.items() if len(track)]
    return _separation(fleet + intruders, len(fleet), among_first=False)


def zones_overlap(one: Position, other: Position, both: Zone) -> bool:
    """`both` is the sum of the two zones."""
    return one.ground_distance_m(other) < both.radius_m and abs(one.up_m - other.up_m) < both.half_height_m


def positions_at(track: Track, times_s: Floats) -> Floats:
    """Rows of east, north and up; NaN outside the track and in its gaps."""
    known_s = track[:, 0]
    places = np.stack([np.interp(times_s, known_s, track[:, k], left=np.nan, right=np.nan) for k in (1, 2, 3)], axis=1)
    for row in np.flatnonzero(np.diff(known_s) > TRACK_GAP_S):
        places[(times_s > known_s[row]) & (times_s < known_s[row + 1])] = np.nan
    return places


def _fleet(record: FlightRecord) -> list[tuple[int, Track, Zone]]:
    return [(uav.id, record.tracks[uav.id], uav.zone) for uav in record.field.uav if len(record.tracks.get(uav.id, ()))]


def _ratios(gaps_m: Floats, both: Zone) -> Floats:
    ratios = np.maximum(np.hypot(gaps_m[:, 0], gaps_m[:, 1]) / both.radius_m, np.abs(gaps_m[:, 2]) / both.half_height_m)
    return np.nan_to_num(ratios, nan=np.inf, posinf=np.inf)


def _coarse_times_s(tracks: list[Track]) -> Floats:
    """The whole seconds at which any aircraft flies. Gaps between logs, which can last months, are skipped."""
    spans = [stretch[:, 0] for track in tracks for stretch in stretches(track)]
    ticks = [np.arange(math.floor(run[0] / _COARSE_S), math.ceil(run[-1] / _COARSE_S) + 1) for run in spans]
    return np.unique(np.concatenate(ticks)) * _COARSE_S if ticks else np.empty(0)


def _separation(flights: list[tuple[int, Track, Zone]], first: int, among_first: bool) -> Separation:
    times_s = _coarse_times_s([track for _, track, _ in flights])
    places = [positions_at(track, times_s) for _, track, _ in flights]
    least = np.full(len(times_s), np.inf)
    coarse = []
    for i in range(first):
        for j in range(i + 1, first) if among_first else range(first, len(flights)):
            ratios = _ratios(places[i] - places[j], flights[i][2] + flights[j][2])
            np.minimum(least, ratios, out=least)
            if np.isfinite(ratios.min()):
                coarse.append((float(ratios.min()), int(ratios.argmin()), i, j))

    approaches = []
    for rank, (ratio, row, i, j) in enumerate(sorted(coarse)):
        (one_id, one, one_zone), (other_id, other, other_zone) = flights[i], flights[j]
        both, gaps_m, at_s = one_zone + other_zone, places[i] - places[j], times_s[row : row + 1]
        if ratio < _REFINED_BELOW or rank < 20:
            # Between two coarse samples the ratio cannot fall by more than the pair moves in one step.
            moves = np.nan_to_num(_ratios(np.diff(gaps_m, axis=0), both), posinf=0.0)
            near_s = times_s[_ratios(gaps_m, both) <= ratio + moves.max(initial=0.0)]
            at_s = (near_s[:, None] + np.arange(-_COARSE_S, _COARSE_S, _FINE_S).round(6)).ravel()
        gaps_m = positions_at(one, at_s) - positions_at(other, at_s)
        ratios = _ratios(gaps_m, both)
        best = int(ratios.argmin())
        east_m, north_m, up_m = gaps_m[best].tolist()
        approach = Approach(
            float(ratios[best]), float(at_s[best]), (one_id, other_id), math.hypot(east_m, north_m), abs(up_m)
        )
        approaches.append(approach)
        row = min(int(times_s.searchsorted(approach.t_s - _COARSE_S / 2)), len(least) - 1)
        least[row] = min(least[row], approach.ratio)
    return Separation(times_s, np.where(np.isfinite(least), least, np.nan), sorted(approaches, key=lambda a: a.ratio))
