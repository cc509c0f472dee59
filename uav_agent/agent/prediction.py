"""Where an aircraft goes if it carries on as it is: for our own under a pilot, and for traffic."""

import math

from autopilot.state import OwnState, TrafficReport
from planner import Hold, Leg, Position, Trajectory
from planner._kernel import TIME_STEP_S

PREDICTION_S = 75.0

_CLIMB_LASTS_S = 15.0
_LEVEL_MPS = 0.7
_STILL_MPS = 0.5


def on_time_grid(t_s: float, state: OwnState | TrafficReport) -> tuple[float, Position]:
    """The last moment at which a trajectory can start, and where the aircraft was then."""
    since_s, place = t_s % TIME_STEP_S, state.position
    return t_s - since_s, Position(
        place.east_m - state.east_mps * since_s, place.north_m - state.north_mps * since_s, place.up_m
    )


def predict(t_s: float, state: OwnState | TrafficReport, for_s: float = PREDICTION_S) -> Trajectory:
    """Straight on at the same ground speed, and levelling off after a while."""
    speed_mps = math.hypot(state.east_mps, state.north_mps)
    speed_mps = speed_mps if speed_mps > _STILL_MPS else 0.0
    climb_m = state.up_mps * _CLIMB_LASTS_S if abs(state.up_mps) > _LEVEL_MPS else 0.0
    legs = tuple(
        Leg(0.0, speed_mps * span_s, speed_mps, rise_m, span_s)
        for span_s, rise_m in ((_CLIMB_LASTS_S, climb_m), (for_s - _CLIMB_LASTS_S, 0.0))
    )
    course_rad = math.atan2(state.east_mps, state.north_mps)
    return Trajectory(*on_time_grid(t_s, state), course_rad, speed_mps, 4.0, Hold.HOVER, legs).on_grid()
