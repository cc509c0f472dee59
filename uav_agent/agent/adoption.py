"""Whether the answer to a search is flown. The peers' plans may have changed while it ran."""

import math
from dataclasses import dataclass

from autopilot.state import OwnState
from planner import Failure, Outcome, Trajectory
from radio.clearance_messages import Protection
from radio.messages import Cause, Reason, Standing
from uav_agent.agent import escape
from uav_agent.agent.clearance.requests import Intent
from uav_agent.agent.detours import LOOK_AGAIN_S, Detours
from uav_agent.agent.leg_renewal import LegRenewal
from uav_agent.agent.margins import HALF_TOLERANCE
from uav_agent.agent.ownship import strays
from uav_agent.agent.planning_states import PlanState, SearchEvent
from uav_agent.agent.planning_step import PlanningStep
from uav_agent.agent.replanning import Replanning
from uav_agent.agent.searches import ANSWER_GRACE_S, Request, Searches
from uav_agent.agent.turn_taking import TurnTaking
from uav_agent.events import Adopted, Command


@dataclass
class Adoption(PlanningStep):
    _searches: Searches
    _detours: Detours
    _turns: TurnTaking
    _replanning: Replanning

    def join(self, now_s: float, state: OwnState) -> list[Command]:
        """The first plan is straight on, so that it listens to its peers before it searches, if it has the room."""
        listen_until_s = self._peers.listening_since_s + (self._margins.listen_s if self._margins.guarded else 0.0)
        plan = self._own.coast(now_s, state, max(0.0, listen_until_s - now_s) + self._margins.joining_s)
        margin, clearance = self._own.margin(now_s), self._current.clearance
        kept = clearance and clearance.protocol.flown  # from before a restart
        if kept and strays(now_s, state, kept.trajectory, self._margins.for_tracking(kept.margin) + HALF_TOLERANCE):
            kept = None
        if clearance and kept:
            plan, margin = kept.trajectory, kept.margin
            clearance.requests.resume(now_s, kept, self._mission.bookmark())
        has_room = self._field.field.clearance_m(plan.hold_centre.east_m, plan.hold_centre.north_m) > plan.hold_radius_m
        self._current.outcome, self._current.unplanned = None, Cause.START
        self._reentry.restart()
        self._replanning.not_before_s = listen_until_s if has_room else now_s
        adopted = Adopted(plan, Standing.JOINING, Cause.START)
        commands = self._current.follow(now_s, adopted, margin, now_s, copies=1)
        if kept:
            return commands
        return commands + self._current.seek_clearance(now_s, Intent(plan, margin, now_s), Protection.JOINING)

    def consider(self, now_s: float, request: Request, outcome: Outcome) -> list[Command]:
        plan, commands = outcome.trajectory, list[Command]()
        if plan is None:
            self._replanning.not_before_s = now_s + LOOK_AGAIN_S
            return self._mission.wait(Reason.NO_ROUTE)
        if now_s > request.open_from_s + ANSWER_GRACE_S:
            return self._searches.report_late(now_s)
        if request.need.cause == Cause.DIVERSION or not self._margins.guarded:
            better = True
        elif outcome.failure != Failure.NO_SAFE_PLAN:
            better = self._is_still_safe(now_s, request, plan) and self._is_better(now_s, request, outcome, plan)
        elif self._is_only_a_peers_plan(now_s, request):
            self._replanning.not_before_s, better = now_s + escape.RETRY_S, False
        elif not (better := self._monitor.threat(now_s) is not None):
            # A safe plan to the wrong goal is better than an escape, and peers can only avoid an escape that lasts.
            self._replanning.not_before_s = now_s + escape.RETRY_S
            commands = self._mission.wait(Reason.NO_ROUTE) if self._current.unplanned == Cause.TASK else []
            present, joining = self._broadcaster.plan, self._current.state is PlanState.JOINING
            better = joining or present is None or escape.improves_on(now_s, plan, present, self._field.field)
            better = better or self._frees_a_hold(now_s, request, plan)
        if better:
            return commands + self._adopt(now_s, request, outcome, plan)
        if request.need.event is SearchEvent.MAY_IMPROVE:
            self._replanning.not_before_s = now_s + escape.RETRY_S if self._current.is_escape else now_s
            self._detours.found_nothing(now_s, self._current.outcome)
        return commands

    def _frees_a_hold(self, now_s: float, request: Request, plan: Trajectory) -> bool:
        """A hold may be cleared within the tolerance of a peer's, where no route can begin. A safe escape leaves it."""
        flown = self._current.flown
        is_held = self._current.state is PlanState.WAITING and flown is not None and now_s > flown.hold_from_s
        return is_held and self._first_conflict_s(now_s, request, plan, displace=False) == math.inf

    def _is_only_a_peers_plan(self, now_s: float, request: Request) -> bool:
        """Such a threat needs no escape: the peer cannot be cleared through what we fly."""
        threat = self._monitor.threat(now_s)
        if threat is None or request.need.unprotected or threat.cause != Cause.CONFLICT:
            return False
        return not self._monitor.is_outsider(threat.peer_id)

    def _is_still_safe(self, now_s: float, request: Request, plan: Trajectory) -> bool:
        """A plan that puts off an urgent conflict is taken, even if it has one of its own."""
        threat, displace = self._monitor.threat(now_s), request.need.cause != Cause.IMPROVEMENT
        clash_s = self._first_conflict_s(request.search.query.lead_in.start_s, request, plan, displace)
        if clash_s == math.inf or (threat and threat.urgent and clash_s > threat.at_s):
            return True
        self._searches.outdated, self._searches.hurried = plan, True
        return False

    def _is_better(self, now_s: float, request: Request, outcome: Outcome, plan: Trajectory) -> bool:
        current, present = self._current, self._broadcaster.plan
        if current.is_escape:
            return True
        if request.need.event is not SearchEvent.MAY_IMPROVE:
            runs_on = request.need.cause == Cause.NEXT_LEG and not self._keeps_its_lines(now_s, request, outcome)
            needed = current.unplanned is not None or runs_on
            return needed or self._monitor.threat(now_s) is not None
        return not (current.outcome and present) or self._detours.gains(now_s, current.outcome, present, outcome, plan)

    def _keeps_its_lines(self, now_s: float, request: Request, outcome: Outcome) -> bool:
        """Whether the present plan along lines is sound, and no worse than this one."""
        legs, plan = self._mission.flight.legs, self._broadcaster.plan
        if legs is None or plan is None or request.stage or self._reentry.flown:
            return False
        gains = LegRenewal(self._margins).gains(now_s, legs, plan, request.search.query, outcome)
        return not (gains or self._replanning.is_stale(now_s, plan))

    def _adopt(self, now_s: float, request: Request, outcome: Outcome, plan: Trajectory) -> list[Command]:
        current, need, cause = self._current, request.need, request.need.cause
        self._reentry.flown = request.stage
        if request.stage or self._mission.flight.is_served_by(request.search.query):
            cause, current.unplanned = Cause.TASK if current.unplanned == Cause.TASK else cause, None
        current.take(outcome)
        self._mission.flight.adopt(request.search.query, outcome)
        self._searches.outdated, self._searches.hurried, self._turns.turn_s = None, False, None
        self._replanning.not_before_s = now_s + (escape.RETRY_S if current.is_escape else 0.0)
        self._detours.adopted(now_s, outcome)
        commands = self._mission.wait(*self._why_waiting(plan.hold_from_s - now_s))
        emergency = current.is_escape and self._margins.guarded and need.unprotected is not None
        emergency = emergency and self._first_conflict_s(now_s, request, plan, True) < now_s + escape.EMERGENCY_WITHIN_S
        standing = Standing.EMERGENCY if emergency else Standing.NORMAL
        if before := self._broadcaster.announced:
            commands += escape.emergency_notices(before.standing, standing, need.peer_id)
        adopted = Adopted(plan, standing, cause, need.peer_id if cause == need.cause else 0)
        query = request.search.query
        commands += current.follow(now_s, adopted, query.margin, request.open_from_s)
        intent = Intent(plan, query.margin, min(request.open_from_s, query.lead_in.legs_until_s), request.base)
        return commands + current.seek_clearance(now_s, intent, need.unprotected)

    def _first_conflict_s(self, now_s: float, request: Request, plan: Trajectory, displace: bool) -> float:
        """With the margin that the plan was made for, which need not be that of the present plan."""
        zone = request.search.query.zone + request.search.query.margin
        return self._monitor.first_conflict_s(now_s, plan, zone, request.open_from_s, displace)

    def _why_waiting(self, hold_in_s: float) -> tuple[Reason, int]:
        """A plan along lines is extended before its hold, so a hold that is still far off is no news."""
        flies_on = self._mission.flight.legs is not None and hold_in_s > self._margins.commit_s + LOOK_AGAIN_S
        if self._current.state is not PlanState.WAITING or flies_on:
            return Reason.NONE, 0
        peer_id = self._peers.holding_at(self._mission.goal, self._uav.zone + self._broadcaster.margin)
        return Reason.GOAL_OCCUPIED if peer_id else Reason.NO_ROUTE, peer_id
