"""When a safe plan along lines is searched again, and what the new one must gain to replace it."""

from typing import NamedTuple

from planner import Failure, LineSpan, Outcome, Query, Trajectory
from uav_agent.agent.leg_follower import LegFollower
from uav_agent.agent.margins import Margins

_ANNOUNCED_AHEAD_S = 60.0  # with less than this left, the plan is extended, so that peers see the turn coming
_BRAKING_S = 10.0
_LOOK_AGAIN_S = 6.0
_LOOK_AGAIN_SOON_S = 2.5  # when the hold is about to be flown, or is being flown
_GAIN_S = 3.0
_DELAY_SHARE = 0.3  # of the time that a longer plan adds, which it may lose on the part that both plans fly
_FURTHER_M = 5.0
_RECOVERED_M = 20.0
_SAME_HOLD_M = 10.0
_OLDEST_HOLD_S = 45.0  # peers take a hold of twice this age to be for good


class LastSearch(NamedTuple):
    started_s: float
    outdated: bool  # a peer has announced something new since


class LegRenewal:
    def __init__(self, margins: Margins) -> None:
        self._margins = margins

    def is_due(self, now_s: float, legs: LegFollower, flown: Outcome, plan: Trajectory, last: LastSearch) -> bool:
        since_s, spans = now_s - last.started_s, legs.spans
        if since_s < _LOOK_AGAIN_SOON_S:
            return False
        finishes = bool(spans) and spans[-1].ends_line and not legs.route.has_line(spans[-1].line + 1)
        if self._is_ending(now_s, plan) and not finishes:
            return True
        is_short = not finishes and (plan.hold_from_s - now_s < _ANNOUNCED_AHEAD_S or not spans)
        may_gain = last.outdated and (flown.cost_s > _GAIN_S or legs.unbroken_to(spans) is not None)
        if since_s < _LOOK_AGAIN_S or not (is_short or may_gain):
            return False
        # A plan that is cut in steady flight is rounded least.
        soon = (plan.state_at(t_s) for t_s in (now_s, now_s + self._margins.commit_s))
        return all(state.curvature_per_m == 0 and abs(state.accel_mps2) < 0.5 for state in soon)

    def gains(self, now_s: float, legs: LegFollower, plan: Trajectory, query: Query, found: Outcome) -> bool:
        new, new_plan = legs.spans_with(query.along, found.spans), found.trajectory
        if new is None or new_plan is None:
            return False
        if _leaves_out_less(legs, new):
            return True
        old = [span for span in legs.spans if span.until_s > query.lead_in.legs_until_s]
        new = [span for span in new if span.until_s >= query.lead_in.legs_until_s] if found.spans else []
        if not old:
            moves = new_plan.hold_centre.ground_distance_m(plan.hold_centre) > _SAME_HOLD_M
            renews = moves or found.failure != Failure.NO_ROUTE or now_s > plan.hold_from_s + _OLDEST_HOLD_S
            return bool(new) or (renews and self._is_ending(now_s, plan))
        there_s = _reaches_s(new, old[-1])
        if there_s is None:
            return False
        late_s, added_s = there_s - old[-1].until_s, new[-1].until_s - there_s
        further = _order(new[-1]) > _order(old[-1], _FURTHER_M) or added_s > _GAIN_S
        if further and (late_s < _GAIN_S + _DELAY_SHARE * added_s or self._is_ending(now_s, plan)):
            return True
        return late_s < -_GAIN_S

    def _is_ending(self, now_s: float, plan: Trajectory) -> bool:
        return now_s > plan.hold_from_s - 2 * self._margins.commit_s - _BRAKING_S


def _leaves_out_less(legs: LegFollower, new: list[LineSpan]) -> bool:
    """A part that was left out for a peer's hold is flown after all, if that peer has gone."""
    was = legs.unbroken_to(legs.spans)
    if was is None or not new:
        return False
    return (legs.unbroken_to(new) or (new[-1].line, new[-1].to_m)) > (was[0], was[1] + _RECOVERED_M)


def _order(span: LineSpan, more_m: float = 0.0) -> tuple[int, bool, float]:
    return span.line, span.ends_line, span.to_m + more_m


def _reaches_s(spans: list[LineSpan], last: LineSpan) -> float | None:
    """When these spans have come as far as `last` does."""
    for span in spans:
        if _order(span, _FURTHER_M) >= _order(last):
            if span.line > last.line:
                return span.from_s
            share = (last.to_m - span.from_m) / (span.to_m - span.from_m) if span.to_m > span.from_m else 1.0
            return span.from_s + min(max(share, 0.0), 1.0) * (span.until_s - span.from_s)
    return None
