"""Aircraft that do not run CLAD-PP, as the autopilot's ADS-B receiver reports them."""

import math
from typing import NamedTuple

from autopilot.state import OwnState, TrafficReport
from planner import Growth, Obstacle, Zone
from uav_agent.agent.prediction import PREDICTION_S, other_roll_outs, predict, turn_rate
from uav_agent.agent.silence import DOUBT_WEIGHT
from uav_agent.agent.transponder import OwnTransponder
from uav_agent.events import Command, Level, Notice

_COAST_S = 60.0  # an unreported aircraft is taken to fly on for this long
_LEAST_MARGIN = Zone(25.0, 6.0)
_REPORT_AGE_S = 1.5  # a report may be this much older than it says, so a fast aircraft gets more margin
# An aircraft that has just turned may turn again, so its zone grows at a share of its speed.
_MANOEUVRING_FOR_S = 60.0
_MANOEUVRING_AHEAD_S = 30.0
_MANOEUVRING_SHARE = 0.8
_MANOEUVRING_CAP_M = 200.0
_MOST_TRACKS = 64
_OWN_MOST_MPS = 40.0
_ANY_HEIGHT_M = 1e5


class Track(NamedTuple):
    seen_s: float
    report: TrafficReport
    turn_rad_per_s: float
    obstacle: Obstacle
    doubts: tuple[Obstacle, ...]
    turned_s: float  # when it was last seen to turn


class Traffic:
    def __init__(self, zone: Zone) -> None:
        self._zone = zone
        self._transponder = OwnTransponder()
        self.tracks: dict[int, Track] = {}

    def spot(self, now_s: float, report: TrafficReport, own: OwnState) -> list[Command]:
        if self._transponder.sent(now_s, report, own, tracked=report.address in self.tracks):
            self.tracks.pop(report.address, None)
            return []
        distance_m = report.position.ground_distance_m(own.position)
        speed_mps = math.hypot(report.east_mps, report.north_mps)
        closing_mps = speed_mps + _OWN_MOST_MPS
        zone = self._zone + Zone(
            max(_LEAST_MARGIN.radius_m, _REPORT_AGE_S * speed_mps),
            max(_LEAST_MARGIN.half_height_m, _REPORT_AGE_S * abs(report.up_mps)),
        )
        if distance_m > zone.radius_m + closing_mps * PREDICTION_S:
            return []
        known, turn_rad_per_s = self.tracks.get(report.address), 0.0
        if known is not None:
            turn_rad_per_s = turn_rate(known.turn_rad_per_s, known.report, report, now_s - known.seen_s)
        elif not self._makes_room(distance_m, own):
            return []
        zone = zone if report.height_known else Zone(zone.radius_m, _ANY_HEIGHT_M)
        path = predict(now_s, report, PREDICTION_S + _COAST_S, turn_rad_per_s)
        doubts = other_roll_outs(path, zone)
        turned_s = known.turned_s if known else -math.inf
        if doubts:
            turned_s = now_s
        if now_s - turned_s < _MANOEUVRING_FOR_S:
            growth = Growth(now_s, _MANOEUVRING_SHARE * speed_mps, _MANOEUVRING_CAP_M)
            doubts += (Obstacle(path, zone, until_s=now_s + _MANOEUVRING_AHEAD_S, growth=growth, weight=DOUBT_WEIGHT),)
        self.tracks[report.address] = Track(now_s, report, turn_rad_per_s, Obstacle(path, zone), doubts, turned_s)
        return [] if known else [Notice(Level.INFO, "traffic", f"Traffic {report.address:06X} at {distance_m:.0f} m")]

    def expire(self, now_s: float) -> None:
        if not self.tracks:
            return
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
