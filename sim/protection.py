"""The clearance invariant, checked from outside the agents, and the time that aircraft flew without its protection."""

from typing import NamedTuple

from planner import Obstacle, Position, Trajectory, Zone, first_conflict_s
from radio.clearance_messages import Protection
from sim.record import FlightRecord
from uav_agent.agent.margins import TOLERANCE
from uav_agent.events import Level, Notice, Reserved

CONFLICT_TOPIC = "clearances-conflict"

_CONFIRM_EVERY_S = 0.05
_ROUNDING_M = 0.01


class ClearanceCheck:
    """No two clearances ever conflict. One changes only with a Reserved, so testing each of those tests every step."""

    def __init__(self) -> None:
        self._cleared: dict[int, Obstacle] = {}

    def take(self, now_s: float, uav_id: int, reserved: Reserved) -> list[Notice]:
        """An alarm for each clearance that this one conflicts with."""
        self.drop(uav_id)
        plan, zone = reserved.trajectory, reserved.zone
        if reserved.protection != Protection.CLEARED or plan is None or zone is None:
            return []
        others = [
            other_id for other_id, other in self._cleared.items() if _conflicts(plan, zone + TOLERANCE, other, now_s)
        ]
        self._cleared[uav_id] = Obstacle(plan, zone)
        return [Notice(Level.ALARM, CONFLICT_TOPIC, f"Its clearance conflicts with UAV {one}'s", one) for one in others]

    def drop(self, uav_id: int) -> None:
        """Its agent no longer steers."""
        self._cleared.pop(uav_id, None)


def _conflicts(plan: Trajectory, zone: Zone, other: Obstacle, from_s: float) -> bool:
    """The planner's test may take a narrow miss for a conflict, so each of its finds is confirmed from positions."""
    limit = zone + other.zone
    both_hold_s = max(plan.hold_from_s, other.trajectory.hold_from_s)
    while (t_s := first_conflict_s(plan, zone, other, from_s)) is not None:
        (here, radius_m), (there, other_radius_m) = _occupied(plan, t_s), _occupied(other.trajectory, t_s)
        inside_across_m = limit.radius_m + radius_m + other_radius_m - here.ground_distance_m(there)
        if min(inside_across_m, limit.half_height_m - abs(here.up_m - there.up_m)) > _ROUNDING_M:
            return True
        if t_s >= both_hold_s:  # nothing changes after this
            break
        from_s = t_s + _CONFIRM_EVERY_S
    return False


def _occupied(plan: Trajectory, t_s: float) -> tuple[Position, float]:
    """A centre and a radius. A loiter reserves its whole disc."""
    return (plan.hold_centre, plan.hold_radius_m) if t_s >= plan.hold_from_s else (plan.position_at(t_s), 0.0)


class UnprotectedSpan(NamedTuple):
    uav_id: int
    from_s: float
    until_s: float
    why: Protection


def unprotected_spans(record: FlightRecord) -> list[UnprotectedSpan]:
    """When an agent flew without a clearance. The promise begins with its first, so the wait for that is left out."""
    spans, since, has_begun = [], dict[int, tuple[float, Protection]](), set[int]()
    for entry in sorted((one for one in record.entries if isinstance(one.what, Reserved)), key=lambda one: one.t_s):
        assert isinstance(entry.what, Reserved)
        uav_id, protection = entry.uav_id, entry.what.protection
        if protection in (Protection.CLEARED, Protection.NOT_ENGAGED):
            if began := since.pop(uav_id, None):
                spans.append(UnprotectedSpan(uav_id, began[0], entry.t_s, began[1]))
        elif protection != Protection.JOINING or uav_id in has_begun:
            since.setdefault(uav_id, (entry.t_s, protection))
        if protection not in (Protection.JOINING, Protection.NOT_ENGAGED):
            has_begun.add(uav_id)
    for uav_id, (from_s, why) in since.items():
        track = record.tracks.get(uav_id)
        spans.append(UnprotectedSpan(uav_id, from_s, float(track[-1, 0]) if track is not None else from_s, why))
    return sorted(span._replace(from_s=max(0.0, span.from_s)) for span in spans if span.until_s > 0)


def clearance_conflicts(record: FlightRecord) -> int:
    return sum(isinstance(entry.what, Notice) and entry.what.topic == CONFLICT_TOPIC for entry in record.entries)
