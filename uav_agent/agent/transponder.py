"""Tells our own transponder's reports, which some autopilots pass on, from those of other aircraft.

Height cannot tell them apart: a transponder reports pressure altitude, which is off by any amount. But ours is first
seen at our own place and velocity, stays there, and keeps the same difference in height. And we carry only one.
"""

import math
from dataclasses import dataclass

from autopilot.state import OwnState, TrafficReport
from planner import Position

_NEAR_M = 30.0
_SAME_VELOCITY_MPS = 8.0
_REPORT_AGE_S = 1.0
_SAME_HEIGHT_M = 35.0  # some transponders report height in steps of 30 m
_HEIGHT_MEMORY_S = 60.0  # the difference drifts with the weather, and as we climb
_PROOF_M = 300.0  # an address that has come this far with us is ours
_FORGET_S = 60.0


@dataclass
class _Echo:
    address: int
    first_place: Position
    above_m: float | None  # None until it has reported a height
    seen_s: float
    proven: bool = False


class OwnTransponder:
    def __init__(self) -> None:
        self._echo: _Echo | None = None

    def sent(self, now_s: float, report: TrafficReport, own: OwnState, tracked: bool) -> bool:
        """Whether the report is ours. `tracked` is whether its address already counts as traffic."""
        near_m = _NEAR_M + _REPORT_AGE_S * math.hypot(own.east_mps, own.north_mps)
        distance_m = report.position.ground_distance_m(own.position)
        above_m = report.position.up_m - own.position.up_m if report.height_known else None
        echo = self._echo
        if echo and echo.address == report.address:
            if distance_m <= 2 * near_m and (echo.proven or _keeps_height(echo, above_m, own)):
                _follow(echo, now_s, above_m, own)
                return True
            if not echo.proven:  # it was a neighbour's
                self._echo = None
            return False

        apart_mps = math.hypot(report.east_mps - own.east_mps, report.north_mps - own.north_mps)
        moves_with_us = apart_mps < _SAME_VELOCITY_MPS or report.east_mps == report.north_mps == 0  # or tells none
        if tracked or distance_m >= near_m or not moves_with_us:
            return False
        # Of two that could be ours, the one nearer in height is the likelier.
        if echo and now_s - echo.seen_s < _FORGET_S and (echo.proven or abs(echo.above_m or 0) <= abs(above_m or 0)):
            return False
        self._echo = _Echo(report.address, own.position, above_m, now_s)
        return True


def _keeps_height(echo: _Echo, above_m: float | None, own: OwnState) -> bool:
    if above_m is None or echo.above_m is None:
        return True
    return abs(above_m - echo.above_m) <= _SAME_HEIGHT_M + 2 * _REPORT_AGE_S * abs(own.up_mps)


def _follow(echo: _Echo, now_s: float, above_m: float | None, own: OwnState) -> None:
    if echo.above_m is None:
        echo.above_m = above_m
    elif above_m is not None:
        echo.above_m += min(1.0, (now_s - echo.seen_s) / _HEIGHT_MEMORY_S) * (above_m - echo.above_m)
    echo.seen_s = now_s
    echo.proven = echo.proven or own.position.ground_distance_m(echo.first_place) > _PROOF_M
