"""Traffic that gives way to nobody, and what an ADS-B receiver reports of it."""

import math
from collections.abc import Iterator, Mapping
from random import Random

import numpy as np

from autopilot.state import TrafficReport
from planner import Position
from sim.record import FIRST_INTRUDER_ID, Track
from uav_agent.field.schema import Field, Intruder

REPORT_EVERY_S = 1.0

_REPORT_LOSS = 0.1
_REPORT_AGE_S = 0.5
_POSITION_SIGMA_M = 5.0
_HEIGHT_SIGMA_M = 3.0
_VELOCITY_SIGMA_MPS = 0.3
_TURN_S = 10.0


def _route_track(intruder: Intruder) -> Track:
    """At a steady speed through the waypoints, with the corners rounded."""
    points = np.array([(point.east_m, point.north_m, point.up_m) for point in intruder.route])
    times_s = np.concatenate([[0], np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1))]) / intruder.speed_mps
    grid_s = np.linspace(0, times_s[-1], max(2, math.ceil(times_s[-1] * 5) + 1))
    half_s = np.minimum(_TURN_S / 2, np.minimum(grid_s, times_s[-1] - grid_s))
    windows_s = grid_s[:, None] + half_s[:, None] * np.linspace(-1, 1, 21)
    axes = [np.interp(windows_s, times_s, points[:, axis]).mean(axis=1) for axis in range(3)]
    return np.column_stack([grid_s + intruder.joins_at_s, *axes])


class Intruders:
    def __init__(self, field: Field, recorded: Mapping[int, Track], random: Random) -> None:
        """`recorded` has the tracks of those that fly a log."""
        self._random = random
        routes = enumerate(field.intruder, FIRST_INTRUDER_ID)
        self.tracks = {number: _route_track(intruder) for number, intruder in routes if intruder.log is None}
        self.tracks.update(recorded)

    def reports(self, t_s: float) -> Iterator[TrafficReport]:
        """One ADS-B receiver's reports at this time, with delay, noise and loss."""
        gauss, at_s = self._random.gauss, t_s - _REPORT_AGE_S
        for number, track in self.tracks.items():
            if not track[0, 0] <= at_s < track[-1, 0] or self._random.random() < _REPORT_LOSS:
                continue
            row = int(track[:, 0].searchsorted(at_s, side="right"))
            before, after = track[row - 1].tolist(), track[row].tolist()
            velocity = [(after[axis] - before[axis]) / (after[0] - before[0]) for axis in (1, 2, 3)]
            sigmas_m = (_POSITION_SIGMA_M, _POSITION_SIGMA_M, _HEIGHT_SIGMA_M)
            place = [gauss(before[i + 1] + velocity[i] * (at_s - before[0]), sigmas_m[i]) for i in range(3)]
            east_mps, north_mps, up_mps = (gauss(speed_mps, _VELOCITY_SIGMA_MPS) for speed_mps in velocity)
            yield TrafficReport(number, Position(*place), east_mps, north_mps, up_mps)
