"""Each aircraft's height and speed over time, thinned for a chart."""

import numpy as np

from sim.record import Floats, speeds_mps
from station.outputs.participants import Participant

_MOST_POINTS = 12_000  # in a whole chart
_MOST_POINTS_EACH = 1200


def profiles(participants: list[Participant]) -> dict[int, list[Floats]]:
    """For each aircraft of the fleet, the unbroken stretches of its flight as rows of (t_s, up_m, speed_mps)."""
    fleet = [one for one in participants if one.kind != "traffic" and one.stretches]
    most = min(_MOST_POINTS_EACH, max(60, _MOST_POINTS // max(1, len(fleet))))
    found = {}
    for one in fleet:
        every = -(-sum(map(len, one.stretches)) * 4 // most)
        tables = (np.column_stack([track[:, 0], track[:, 3], speeds_mps(track)]) for track in one.stretches)
        found[one.id] = [_extremes(table, every).round(1) for table in tables]
    return found


def _extremes(table: Floats, every: int) -> Floats:
    """Of each run of rows, those with the least and the greatest of each value, so that no peak is thinned away."""
    starts = np.arange(0, len(table), every)
    runs = table[np.minimum(starts[:, None] + np.arange(every), len(table) - 1), 1:]
    rows = np.concatenate([(starts[:, None] + pick).ravel() for pick in (runs.argmin(1), runs.argmax(1))])
    return np.asarray(table[np.unique([0, *rows, len(table) - 1])])
