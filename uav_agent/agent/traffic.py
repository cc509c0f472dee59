"""Aircraft that do not run CLAD-PP, as the autopilot's ADS-B receiver reports them."""

import math
from typing import NamedTuple

from autopilot.state import OwnState, TrafficReport
from planner import Obstacle, Zone
from uav_agent.agent.prediction import PREDICTION_S, other_roll_outs, predict, turn_rate
from uav_agent.events import Command, Level, Notice

_COAST_S = 60.0  # an unreported aircraft is taken to fly on for this long
_REPORT_MARGIN = Zone(25.0, 6.0)  # a report is about a second old, and a few metres wrong
_MOST_TRACKS = 64
_OWN_MOST_MPS = 40.0
_ANY_HEIGHT_M = 1e5
_ECHO_M, _ECHO_MPS = 40.0, 4.0


class Track(NamedTuple):
    seen_s: float
    report: TrafficReport
    turn_rad_per_s: float
    obstacle: Obstacle
    doubts: tuple[Obstacle, ...]


class Traffic:
    def __init__(self, zone: Zone, out: list[Command]) -> None:
        self._zone = zone + _REPORT_MARGIN
        self._out = out
        self._echoes: set[int] = set()
        self.tracks: dict[int, Track] = {}

    def spot(self, now_s: float, report: TrafficReport, own: OwnState) -> None:
        distance_m = report.position.ground_distance_m(own.position)
        closing_mps = math.hypot(report.east_mps, report.north_mps) + _OWN_MOST_MPS
        if report.address in self._echoes or distance_m > self._zone.radius_m + closing_mps * PREDICTION_S:
            return
        known, turn_rad_per_s = self.tracks.get(report.address), 0.0
        if known is not None:
            turn_rad_per_s = turn_rate(known.turn_rad_per_s, known.report, report, now_s - known.seen_s)
        elif distance_m < _ECHO_M and _flies_with(report, own):
            self._echoes.add(report.address)  # our own transponder
            return
        elif not self._makes_room(distance_m, own):
            return
        else:
            self._out.append(Notice(Level.INFO, "traffic", f"Traffic {report.address:06X} at {distance_m:.0f} m"))
        zone = self._zone if report.height_known else Zone(self._zone.radius_m, _ANY_HEIGHT_M)
        path = predict(now_s, report, PREDICTION_S + _COAST_S, turn_rad_per_s)
        self.tracks[report.address] = Track(
            now_s, report, turn_rad_per_s, Obstacle(path, zone), other_roll_outs(path, zone)
        )

    def expire(self, now_s: float) -> None:
        self.tracks = {address: track for address, track in self.tracks.items() if now_s - track.seen_s < _COAST_S}

    def _makes_room(self, distance_m: float, own: OwnState) -> bool:
        """When the table is full, a nearer aircraft takes the place of the furthest."""
        if len(self.tracks) >= _MOST_TRACKS:
            furthest_m, address = max(
                (t.report.position.ground_distance_m(own.position), a) for a, t in self.tracks.items()
            )
            if furthest_m <= distance_m:
                return False
            del self.tracks[address]
        return True


def _flies_with(report: TrafficReport, own: OwnState) -> bool:
    level = not report.height_known or abs(report.position.up_m - own.position.up_m) < _ECHO_M
    return level and math.hypot(report.east_mps - own.east_mps, report.north_mps - own.north_mps) < _ECHO_MPS
