"""Aircraft that do not run CLAD-PP, as the autopilot's ADS-B receiver reports them."""

import math

from autopilot.state import OwnState, TrafficReport
from planner import Obstacle, Zone
from uav_agent.agent.prediction import PREDICTION_S, predict
from uav_agent.events import Command, Level, Notice

_COAST_S = 60.0  # an unreported aircraft is taken to fly on for this long
_MOST_TRACKS = 64
_ANY_HEIGHT_M = 1e5
_ECHO_M, _ECHO_MPS = 40.0, 4.0


class Traffic:
    def __init__(self, zone: Zone, out: list[Command]) -> None:
        self._zone = zone
        self._out = out
        self._echoes: set[int] = set()
        self.tracks: dict[int, Obstacle] = {}

    def spot(self, now_s: float, report: TrafficReport, own: OwnState) -> None:
        distance_m = report.position.ground_distance_m(own.position)
        closing_mps = math.hypot(report.east_mps, report.north_mps) + 40
        if report.address in self._echoes or distance_m > self._zone.radius_m + closing_mps * PREDICTION_S:
            return
        if report.address not in self.tracks:
            if distance_m < _ECHO_M and _flies_with(report, own):
                self._echoes.add(report.address)  # our own transponder
                return
            self._out.append(Notice(Level.INFO, "traffic", f"Traffic {report.address:06X} at {distance_m:.0f} m"))
        zone = self._zone if report.height_known else Zone(self._zone.radius_m, _ANY_HEIGHT_M)
        self.tracks[report.address] = Obstacle(predict(now_s, report, PREDICTION_S + _COAST_S), zone)
        if len(self.tracks) > _MOST_TRACKS:
            del self.tracks[
                max(self.tracks, key=lambda a: self.tracks[a].trajectory.start.ground_distance_m(own.position))
            ]

    def expire(self, now_s: float) -> None:
        self.tracks = {a: track for a, track in self.tracks.items() if now_s - track.trajectory.start_s < _COAST_S}


def _flies_with(report: TrafficReport, own: OwnState) -> bool:
    level = not report.height_known or abs(report.position.up_m - own.position.up_m) < _ECHO_M
    return level and math.hypot(report.east_mps - own.east_mps, report.north_mps - own.north_mps) < _ECHO_MPS
