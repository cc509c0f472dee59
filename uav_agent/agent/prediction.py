"""Where an aircraft goes if it carries on as it is: for our own under a pilot, and for traffic."""

import math

from msgspec.structs import replace

from autopilot.state import OwnState, TrafficReport
from planner import Hold, Leg, Obstacle, Position, Trajectory, Zone
from planner._kernel import TIME_STEP_S
from planner.geometry import wrap_rad

PREDICTION_S = 75.0

_CLIMB_LASTS_S = 15.0
_LEVEL_MPS = 0.7
_STILL_MPS = 0.5
_TURN_LASTS_S = 3.0
_STRAIGHT_RAD_PER_S = 0.07
_SLOWEST_TURN_MPS = 3.0
_RENEW_EVERY_S = 4.0
_COMPARED_AHEAD_S = 4.0
_WORTH_M = 8.0
_WORTH_UP_M = 4.0
_ROLL_OUTS_DEG = (15, 70, 105, 150)
_ROLL_OUT_S = 18.0
_ROLL_OUT_WEIGHT = 0.2
_TURN_MEMORY_S = 0.3
_TURN_FORGOTTEN_S = 4.0


def on_time_grid(t_s: float, state: OwnState | TrafficReport) -> tuple[float, Position]:
    """The last moment at which a trajectory can start, and where the aircraft was then."""
    since_s, place = t_s % TIME_STEP_S, state.position
    return t_s - since_s, Position(
        place.east_m - state.east_mps * since_s, place.north_m - state.north_mps * since_s, place.up_m
    )


def turn_rate(
    known_rad_per_s: float, before: OwnState | TrafficReport, after: OwnState | TrafficReport, apart_s: float
) -> float:
    """The estimate of how fast the course turns, brought up to date with one more state."""
    if not 0 < apart_s < _TURN_FORGOTTEN_S:
        return known_rad_per_s if apart_s <= 0 else 0.0
    turn_rad = wrap_rad(math.atan2(after.east_mps, after.north_mps) - math.atan2(before.east_mps, before.north_mps))
    return (_TURN_MEMORY_S * known_rad_per_s + turn_rad) / (_TURN_MEMORY_S + apart_s)


def predict(
    t_s: float, state: OwnState | TrafficReport, for_s: float = PREDICTION_S, turn_rad_per_s: float = 0.0
) -> Trajectory:
    """Straight on at the same ground speed, once a turn and a climb have gone on for a little longer."""
    speed_mps = math.hypot(state.east_mps, state.north_mps)
    speed_mps = speed_mps if speed_mps > _STILL_MPS else 0.0
    climb_m = state.up_mps * _CLIMB_LASTS_S if abs(state.up_mps) > _LEVEL_MPS else 0.0
    turning = abs(turn_rad_per_s) > _STRAIGHT_RAD_PER_S and speed_mps > _SLOWEST_TURN_MPS
    turn_rad, accel_mps2 = (turn_rad_per_s * _TURN_LASTS_S, abs(turn_rad_per_s) * speed_mps) if turning else (0.0, 4.0)
    legs = (
        Leg(turn_rad, speed_mps * _CLIMB_LASTS_S, speed_mps, climb_m, _CLIMB_LASTS_S),
        Leg(0.0, speed_mps * (for_s - _CLIMB_LASTS_S), speed_mps, 0.0, for_s - _CLIMB_LASTS_S),
    )
    course_rad = math.atan2(state.east_mps, state.north_mps)
    return Trajectory(
        *on_time_grid(t_s, state), course_rad, speed_mps, min(accel_mps2, 15.0), Hold.HOVER, legs
    ).on_grid()


def other_roll_outs(prediction: Trajectory, zone: Zone) -> tuple[Obstacle, ...]:
    """Nobody knows on which course a pilot's turn will end."""
    if not prediction.legs or prediction.legs[0].turn_rad == 0 or prediction.hold != Hold.HOVER:
        return ()
    first, *rest = prediction.legs
    turns_rad = (math.copysign(math.radians(turn_deg), first.turn_rad) for turn_deg in _ROLL_OUTS_DEG)
    paths = (replace(prediction, legs=(replace(first, turn_rad=turn_rad), *rest)) for turn_rad in turns_rad)
    return tuple(
        Obstacle(path, zone, until_s=prediction.start_s + _ROLL_OUT_S, weight=_ROLL_OUT_WEIGHT) for path in paths
    )


def still_holds(announced: Trajectory, fresh: Trajectory, period_s: float) -> bool:
    """Whether a fresh prediction differs too little from the announced one, or too soon, to be worth the air time."""
    age_s = fresh.start_s - announced.start_s
    if age_s < max(period_s, 1.0) / 3:
        return True
    old, new = (one.position_at(fresh.start_s + _COMPARED_AHEAD_S) for one in (announced, fresh))
    return age_s < _RENEW_EVERY_S and old.ground_distance_m(new) < _WORTH_M and abs(old.up_m - new.up_m) < _WORTH_UP_M
