"""Rule 4, no forgetting: the room that is left for a peer that has fallen silent."""

import math

from autopilot.fallback import REFRESH_S, SETPOINT_LIFE_S, centre_at, fallback_time_s, held_band_m, levelled
from planner import Growth, Hold, Leg, Obstacle, Position, Trajectory, Zone
from radio.messages import Inform, Standing

_SILENT_GROWTH_MPS = 1.0
_SILENT_GROWTH_CAP_M = 30.0
_CIRCLE_SLACK = 1.25  # ArduPlane flies a circle this much wider than it is asked to
_HOVER_OVERSHOOT_S = 4.0
# A doubt is a place where an aircraft may be. An escape prefers flying through one to grazing an announced plan.
DOUBT_WEIGHT = 0.003


def possible_places(now_s: float, inform: Inform, alive_s: float, period_s: float) -> tuple[Obstacle, ...]:
    """Where its autopilot circles if its agent died after the last frame. A mere prediction grows less sure."""
    plan, zone, sent_s = inform.trajectory, inform.zone + inform.margin, max(inform.sent_s, alive_s)
    if inform.standing == Standing.UNCONTROLLED:
        growth = Growth(now_s, _SILENT_GROWTH_MPS, _SILENT_GROWTH_CAP_M)
        return (Obstacle(plan, zone, growth=growth, weight=DOUBT_WEIGHT),)
    doubts = []
    died_by_s = sent_s + 2 * period_s
    moments_s = [fallback_time_s(plan, t_s) for t_s in (sent_s - REFRESH_S, sent_s, died_by_s)]
    if plan.hold != Hold.HOVER:  # a wing stops climbing when its agent dies
        up_m, either_way_m = held_band_m(plan, sent_s, died_by_s)
        plan, zone = levelled(plan, up_m), zone + Zone(0.0, either_way_m)
    for at_s in sorted({min(moments_s), (min(moments_s) + max(moments_s)) / 2, max(moments_s)}):
        if at_s >= plan.hold_from_s and sent_s >= plan.hold_from_s:
            continue  # it was holding already
        speed_mps = max(plan.state_at(min(at_s, sent_s)).ground_speed_mps, 1.0)
        reach_m = _HOVER_OVERSHOOT_S * speed_mps if plan.hold == Hold.HOVER else _CIRCLE_SLACK * plan.hold_radius_m
        centre = centre_at(plan, at_s)
        spot = Trajectory(sent_s, centre, 0.0, 0.0, 1.0, Hold.HOVER).on_grid()
        disc = zone + Zone(reach_m, 0.0)
        doubts.append(Obstacle(spot, disc, from_s=at_s - reach_m / speed_mps, weight=DOUBT_WEIGHT))
    if plan.hold != Hold.HOVER and sent_s + SETPOINT_LIFE_S < plan.hold_from_s:
        way = _straight_to(plan, sent_s + SETPOINT_LIFE_S, centre_at(plan, moments_s[1]))
        doubts.append(Obstacle(way, zone, until_s=way.hold_from_s, weight=DOUBT_WEIGHT))
    return tuple(doubts)


def _straight_to(plan: Trajectory, from_s: float, end: Position) -> Trajectory:
    start, speed_mps = plan.position_at(from_s), max(plan.state_at(from_s).ground_speed_mps, 1.0)
    course_rad = math.atan2(end.east_m - start.east_m, end.north_m - start.north_m)
    leg = Leg(0.0, start.ground_distance_m(end), speed_mps)
    return Trajectory(from_s, start, course_rad, speed_mps, plan.accel_mps2, Hold.HOVER, (leg,)).on_grid()
