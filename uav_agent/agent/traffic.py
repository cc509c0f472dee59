"""Aircraft that do not run CLAD-PP, as the autopilot's ADS-B receiver reports them."""

import math
from typing import NamedTuple

from autopilot.state import OwnState, TrafficReport
from planner import Growth, Obstacle, Zone
from uav_agent.agent.peers import DOUBT_WEIGHT
from uav_agent.agent.prediction import PREDICTION_S, other_roll_outs, predict, turn_rate
from uav_agent.events import Command, Level, Notice

_COAST_S = 60.0  # an unreported aircraft is taken to fly on for this long
_REPORT_MARGIN = Zone(25.0, 6.0)  # a report is about a second old, and a few metres wrong
# An aircraft that has just turned may turn again, so its zone grows at a share of its speed.
_RESTLESS_FOR_S, _RESTLESS_AHEAD_S = 60.0, 30.0
_RESTLESS_SHARE, _RESTLESS_CAP_M = 0.8, 200.0
_MOST_TRACKS = 64
_OWN_MOST_MPS = 40.0
_ANY_HEIGHT_M = 1e5
_ECHO_M, _ECHO_MPS, _ECHO_LATE_S = 30.0, 8.0, 1.0


class Track(NamedTuple):
    seen_s: float
    report: TrafficReport
    turn_rad_per_s: float
    obstacle: Obstacle
    doubts: tuple[Obstacle, ...]
    turned_s: float  # when it was last seen to turn


class Traffic:
    def __init__(self, zone: Zone, out: list[Command]) -> None:
        self._zone = zone + _REPORT_MARGIN
        self._out = out
        self._echoes: set[int] = set()
        self.tracks: dict[int, Track] = {}

    def spot(self, now_s: float, report: TrafficReport, own: OwnState) -> None:
        distance_m = report.position.ground_distance_m(own.position)
        speed_mps = math.hypot(report.east_mps, report.north_mps)
        closing_mps = speed_mps + _OWN_MOST_MPS
        if self._is_our_own(report, own, distance_m) or distance_m > self._zone.radius_m + closing_mps * PREDICTION_S:
            return
        known, turn_rad_per_s = self.tracks.get(report.address), 0.0
        if known is not None:
            turn_rad_per_s = turn_rate(known.turn_rad_per_s, known.report, report, now_s - known.seen_s)
        elif not self._makes_room(distance_m, own):
            return
        else:
            self._out.append(Notice(Level.INFO, "traffic", f"Traffic {report.address:06X} at {distance_m:.0f} m"))
        zone = self._zone if report.height_known else Zone(self._zone.radius_m, _ANY_HEIGHT_M)
        path = predict(now_s, report, PREDICTION_S + _COAST_S, turn_rad_per_s)
        doubts = other_roll_outs(path, zone)
        turned_s = known.turned_s if known else -math.inf
        if doubts:
            turned_s = now_s
        if now_s - turned_s < _RESTLESS_FOR_S:
            growth = Growth(now_s, _RESTLESS_SHARE * speed_mps, _RESTLESS_CAP_M)
            doubts += (Obstacle(path, zone, until_s=now_s + _RESTLESS_AHEAD_S, growth=growth, weight=DOUBT_WEIGHT),)
        self.tracks[report.address] = Track(now_s, report, turn_rad_per_s, Obstacle(path, zone), doubts, turned_s)

    def expire(self, now_s: float) -> None:
        self.tracks = {address: track for address, track in self.tracks.items() if now_s - track.seen_s < _COAST_S}

    def _is_our_own(self, report: TrafficReport, own: OwnState, distance_m: float) -> bool:
        """Our own transponder appears on top of us, and stays there. One that parts from us was a neighbour's."""
        near_m = _ECHO_M + _ECHO_LATE_S * math.hypot(own.east_mps, own.north_mps)
        rise_m = abs(report.position.up_m - own.position.up_m) if report.height_known else 0.0
        if max(distance_m, rise_m) > 2 * near_m:
            self._echoes.discard(report.address)
        elif max(distance_m, rise_m) < near_m and report.address not in self.tracks:
            apart_mps = math.hypot(report.east_mps - own.east_mps, report.north_mps - own.north_mps)
            if apart_mps < _ECHO_MPS or report.east_mps == report.north_mps == 0:
                self._echoes.add(report.address)
        return report.address in self._echoes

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
