"""Where an aircraft goes when its agent dies. It follows from the plan alone, so every peer can work it out too."""

import math

from planner import Hold, Position, Trajectory

REFRESH_S = 2.0
SETPOINT_LIFE_S = 3.0  # ArduPlane and ArduCopter both act on the last setpoint for this long

_LEADS_S = (20.0, 16.0, 12.0, 9.0)
_LEAST_LEAD_S = 6.0
_STRAIGHT_M = 8.0


def fallback_time_s(trajectory: Trajectory, t_s: float) -> float:
    """The moment of the plan at whose place an aircraft would circle, if its last setpoint came at `t_s`.

    A fixed wing flies straight to that place. The further ahead it is, the longer peers have to notice the silence,
    so it is as far ahead as the plan runs straight.
    """
    if trajectory.hold == Hold.HOVER:
        return t_s + SETPOINT_LIFE_S / 2
    for lead_s in _LEADS_S:
        if _runs_straight(trajectory, t_s, t_s + lead_s):
            return t_s + lead_s
    return t_s + _LEAST_LEAD_S


def fallback_circle(trajectory: Trajectory, t_s: float) -> tuple[Position, float]:
    """The centre, and the radius, which is positive when clockwise."""
    at_s = fallback_time_s(trajectory, t_s)
    centre = trajectory.hold_centre if at_s >= trajectory.hold_from_s else trajectory.position_at(at_s)
    return centre, trajectory.hold * trajectory.hold_radius_m


def _runs_straight(trajectory: Trajectory, from_s: float, until_s: float) -> bool:
    if until_s >= trajectory.hold_from_s:
        return False
    first, last = trajectory.state_at(from_s), trajectory.state_at(until_s)
    for share in (0.25, 0.5, 0.75):
        state = trajectory.state_at(from_s + share * (until_s - from_s))
        east_m = first.east_m + share * (last.east_m - first.east_m) - state.east_m
        north_m = first.north_m + share * (last.north_m - first.north_m) - state.north_m
        if math.hypot(east_m, north_m) > _STRAIGHT_M:
            return False
    return True
