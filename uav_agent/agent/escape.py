"""Rule 3, no giving up: when no plan is safe, the aircraft flies the least dangerous one and asks all to give way."""

from planner import Airspace, Trajectory
from radio.messages import Standing
from uav_agent.events import Command, Level, Notice

RETRY_S = 1.5  # between the searches for something better than an escape
NEWS_RETRY_S = 0.4  # the same, when a peer has announced something since
EMERGENCY_WITHIN_S = 40.0  # an escape whose first conflict is further off is no emergency yet


def improves_on(now_s: float, escape: Trajectory, present: Trajectory, airspace: Airspace) -> bool:
    """Whether an escape should replace a plan that threatens nobody: only to leave the airspace by another way."""
    stays_inside = all(airspace.contains(present.position_at(now_s + ahead_s)) for ahead_s in range(0, 30, 2))
    return not stays_inside and present.position_at(now_s + 15).ground_distance_m(escape.position_at(now_s + 15)) > 20


def emergency_notices(before: Standing, after: Standing, peer_id: int) -> list[Command]:
    if after == Standing.EMERGENCY and before != Standing.EMERGENCY:
        return [Notice(Level.ALARM, "emergency", "No safe plan: escaping, all give way", peer_id)]
    if before == Standing.EMERGENCY and after == Standing.NORMAL:
        return [Notice(Level.INFO, "emergency-over", "Emergency over")]
    return []
