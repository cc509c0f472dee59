"""Where an aircraft goes when its agent dies. It follows from the plan alone, so every peer can work it out too."""

import math

from msgspec.structs import replace

from planner import Hold, Position, Trajectory

REFRESH_S = 2.0
SETPOINT_LIFE_S = 3.0  # ArduPlane and ArduCopter both act on the last setpoint for this long
HEIGHT_DEMAND_LAG_S = 3.0  # by default, ArduPlane smooths a height demand over this long

_HEIGHT_LEAD_S = HEIGHT_DEMAND_LAG_S + 0.3  # the link and the pitch loop add to the lag
_LEADS_S = (32.0, 26.0, 21.0, 17.0, 14.0, 11.0, 8.0)
_CHECKS_S = (5.0, 8.0, 11.0, 14.0)  # by the last, peers have noticed the silence and are turning away
_VEERS_AT_RADII = 1.5
_CLOSE_ENOUGH_M = 5.0
_HEIGHT_STEP_S = 0.5


def fallback_time_s(trajectory: Trajectory, t_s: float) -> float:
    """The moment of the plan at whose place an aircraft would circle, if its last setpoint came at `t_s`.

    A fixed wing flies straight at that place, and veers onto its circle on the way. Too near a place makes it veer
    before peers notice the silence, and too far a one cuts the plan's corners, so we take the one that strays least.
    """
    if trajectory.hold == Hold.HOVER:
        return t_s + SETPOINT_LIFE_S / 2
    least_m, best_s = math.inf, t_s
    for lead_s in _LEADS_S if t_s < trajectory.hold_from_s else ():
        if (strays_m := _strays_m(trajectory, t_s, t_s + lead_s)) < least_m:
            least_m, best_s = strays_m, t_s + lead_s
        if least_m < _CLOSE_ENOUGH_M:
            break
    return best_s


def fallback_circle(trajectory: Trajectory, t_s: float) -> tuple[Position, float]:
    """The centre, and the radius, which is positive when clockwise."""
    centre = centre_at(trajectory, fallback_time_s(trajectory, t_s))
    up_m = height_demand_m(trajectory, t_s)
    return Position(centre.east_m, centre.north_m, up_m), trajectory.hold * trajectory.hold_radius_m


def height_demand_m(trajectory: Trajectory, t_s: float) -> float:
    """The height that a fixed wing is asked for at `t_s`, before a small correction.

    A height demand never expires, and outranks the height of the circle's centre. So a wing whose agent dies in a
    climb levels off here, and not at the height that the plan has at the centre.
    """
    return trajectory.state_at(t_s + _HEIGHT_LEAD_S).up_m


def held_band_m(trajectory: Trajectory, from_s: float, until_s: float) -> tuple[float, float]:
    """The middle and the half-width of the heights that a wing may have, if its agent died between these times."""
    span_s = until_s + _HEIGHT_LEAD_S - from_s
    steps = math.ceil(span_s / _HEIGHT_STEP_S)
    heights_m = [trajectory.state_at(from_s + span_s * step / steps).up_m for step in range(steps + 1)]
    return (max(heights_m) + min(heights_m)) / 2, (max(heights_m) - min(heights_m)) / 2


def levelled(trajectory: Trajectory, up_m: float) -> Trajectory:
    """The same track and timetable, flown at one height."""
    legs = tuple(replace(leg, climb_m=0.0) for leg in trajectory.legs)
    return replace(trajectory, start=replace(trajectory.start, up_m=up_m), legs=legs).on_grid()


def centre_at(trajectory: Trajectory, at_s: float) -> Position:
    return trajectory.hold_centre if at_s >= trajectory.hold_from_s else trajectory.position_at(at_s)


def _strays_m(trajectory: Trajectory, t_s: float, at_s: float) -> float:
    """Roughly the furthest that it gets from its plan while its peers still rely on that."""
    first, centre = trajectory.state_at(t_s + SETPOINT_LIFE_S), centre_at(trajectory, at_s)
    east_m, north_m = centre.east_m - first.east_m, centre.north_m - first.north_m
    distance_m = math.hypot(east_m, north_m) + 1e-6
    straight_m = math.inf if at_s >= trajectory.hold_from_s else distance_m - _VEERS_AT_RADII * trajectory.hold_radius_m
    worst_m = 0.0
    for ahead_s in _CHECKS_S:
        if t_s + ahead_s >= trajectory.hold_from_s:
            break
        planned, flown_m = trajectory.state_at(t_s + ahead_s), first.ground_speed_mps * (ahead_s - SETPOINT_LIFE_S)
        share = flown_m / distance_m
        aside_m = math.hypot(
            first.east_m + share * east_m - planned.east_m, first.north_m + share * north_m - planned.north_m
        )
        worst_m = max(worst_m, aside_m + max(0.0, flown_m - straight_m) / 2)
    return worst_m
