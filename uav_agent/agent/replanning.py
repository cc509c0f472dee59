"""Deciding to replan: whether a new plan is needed, and whether now is the time to search for it."""

import math
from dataclasses import dataclass
from functools import cached_property

from autopilot.state import OwnState
from planner import Trajectory
from radio.clearance_messages import Protection
from radio.messages import Cause
from uav_agent.agent.conflict_monitor import Threat
from uav_agent.agent.detours import LOOK_AGAIN_S, Detours
from uav_agent.agent.escape import NEWS_RETRY_S, RETRY_S
from uav_agent.agent.leg_renewal import LastSearch, LegRenewal
from uav_agent.agent.ownship import strays
from uav_agent.agent.planning_states import PlanState, SearchEvent
from uav_agent.agent.planning_step import PlanningStep
from uav_agent.agent.searches import Need, Searches
from uav_agent.agent.turn_taking import TurnTaking

_AGILE_FOR_S = 20.0  # a plan with an escape's tight turns is not flown for longer
_RELAYED_START_GAP_PERIODS = 4.0  # about as long as the relays need for one plan, its request and its grants
_OLDEST_PLAN_S = 1800.0  # a frame cannot say that a plan started long ago


@dataclass
class Replanning(PlanningStep):
    _searches: Searches
    _detours: Detours
    _turns: TurnTaking
    not_before_s: float = -math.inf  # only a diversion or an urgent conflict starts a search sooner

    def diversion(self, now_s: float, state: OwnState, plan: Trajectory) -> Need | None:
        if not strays(now_s, state, plan, self._margins.diverted_beyond(self._current.flown_margin)):
            return None
        self._own.note_diversion(now_s, state, plan)
        self._mission.flight.on_diversion()
        return Need(SearchEvent.DIVERTED, Cause.DIVERSION, urgent=True, unprotected=Protection.DIVERTED)

    def need(self, now_s: float, plan: Trajectory) -> Need | None:
        """The gravest other reason to search that the running search allows."""
        current, threat = self._current, self._monitor.threat(now_s)
        if threat is None and self._has_no_need(now_s, plan):
            return None
        forced = threat is not None and threat.urgent and (threat.forces or not self._margins.guarded)
        if not (forced or current.can_be_granted or self._escapes_unprotected):
            return None
        if not forced and current.is_escape and current.is_cleared and current.is_asking:
            return None  # a new escape would withdraw this one's request, and on a lossy link none would be granted
        if not forced and current.state is PlanState.JOINING and now_s < self._first_search_s:
            return None
        waits = self._turns.waits(now_s, threat if self._margins.guarded else None, is_asking=current.is_asking)
        if waits and current.unplanned is None and not (current.is_escape or self._runs_out(now_s, plan)):
            return None
        if threat:
            event = SearchEvent.URGENT_CONFLICT if threat.urgent else SearchEvent.CONFLICT
            due = self._searches.allows(event) and now_s >= (self._earliest_s(threat) if forced else self.not_before_s)
            unprotected = Protection.EVADING if forced or self._escapes_unprotected else None
            return Need(event, threat.cause, threat.peer_id, threat.urgent, unprotected) if due else None
        if now_s < self.not_before_s or not self._searches.allows(SearchEvent.ROUTE_NEEDED):
            return None
        if current.unplanned is not None:
            return Need(SearchEvent.ROUTE_NEEDED, current.unplanned)
        if self._runs_out(now_s, plan) or self._reentry.stage_is_over(now_s, plan, self._own.margin(now_s)):
            return Need(SearchEvent.ROUTE_NEEDED, Cause.NEXT_LEG)
        if current.is_escape:
            unprotected = Protection.EVADING if self._escapes_unprotected else None
            return Need(SearchEvent.MAY_IMPROVE, Cause.RETRY, urgent=True, unprotected=unprotected)
        if self._detours.is_due(now_s) and self._worth_looking(now_s, plan):
            # A retry may displace lower priorities from our goal. Waiting beside it for good could block another's.
            kept_off = current.state is PlanState.WAITING or self._mission.arrived
            return Need(SearchEvent.MAY_IMPROVE, Cause.RETRY if kept_off else Cause.IMPROVEMENT)
        return None

    def _has_no_need(self, now_s: float, plan: Trajectory) -> bool:
        """A short cut for most ticks: a plan to a single goal is under way, and it is not yet time to look again."""
        current = self._current
        if self._turns.turn_s is not None or current.unplanned is not None or self._reentry.flown is not None:
            return False
        if current.state is not PlanState.EN_ROUTE or current.outcome is None or now_s >= self._detours.look_s:
            return False
        if current.outcome.rolling or self._mission.flight.legs or self.is_stale(now_s, plan):
            return False
        return now_s <= plan.hold_from_s or self._mission.flight.arrived

    @property
    def _first_search_s(self) -> float:
        """Aircraft that start together set off one by one if their grants come by relay, which cannot serve all."""
        margins = self._margins
        if not (margins.guarded and margins.majority_is_relayed):
            return -math.inf
        ahead = sum(other.id < self._uav.id for other in self._field.uav)
        return self._peers.listening_since_s + ahead * _RELAYED_START_GAP_PERIODS * margins.period_s

    @property
    def _escapes_unprotected(self) -> bool:
        return (
            self._current.is_escape and not self._current.is_cleared and self._current.flown is self._broadcaster.plan
        )

    def _earliest_s(self, threat: Threat) -> float:
        if threat.urgent and not self._current.is_escape:
            return -math.inf
        if threat.urgent and self._searches.changes_searched != self._peers.changes:
            return self.not_before_s - RETRY_S + NEWS_RETRY_S
        return self.not_before_s

    def is_stale(self, now_s: float, plan: Trajectory) -> bool:
        """Whether the plan must be replaced, even by one that is no better."""
        return now_s > plan.start_s + (_AGILE_FOR_S if plan.accel_mps2 > self._agile_mps2 else _OLDEST_PLAN_S)

    @cached_property
    def _agile_mps2(self) -> float:
        return self._uav.limits.planned_accel_mps2 + 0.1

    def _runs_out(self, now_s: float, plan: Trajectory) -> bool:
        outcome = self._current.outcome
        if outcome is None or self.is_stale(now_s, plan):
            return True
        if (legs := self._mission.flight.legs) and self._reentry.flown is None:
            last = LastSearch(self._searches.started_s, self._searches.changes_searched != self._peers.changes)
            return not self._current.is_escape and LegRenewal(self._margins).is_due(now_s, legs, outcome, plan, last)
        if outcome.rolling:
            return now_s > max(plan.hold_from_s - 2 * self._margins.commit_s - 10, plan.start_s + LOOK_AGAIN_S)
        missed_goal = outcome.failure is None and not self._mission.arrived
        return missed_goal and now_s > plan.hold_from_s + 10

    def _worth_looking(self, now_s: float, plan: Trajectory) -> bool:
        if not self._margins.guarded or self._current.outcome is None:
            return False
        if self._mission.flight.legs and self._reentry.flown is None:
            return False
        if self._margins.majority_is_relayed and self._would_hinder_a_request(now_s):
            return False
        reach_m = self._field.planner.arrival_radius_m - self._broadcaster.margin.radius_m
        news = self._searches.changes_searched_fully != self._peers.changes or now_s <= self._own.guessing_until_s
        return self._detours.worth_looking(now_s, self._current.outcome, plan, reach_m, news)

    def _would_hinder_a_request(self, now_s: float) -> bool:
        """A new plan withdraws our own. By relay it also delays a peer's, which a mere short cut is not worth."""
        current = self._current
        if current.is_asking or current.clearance is None:
            return current.is_asking
        peer_asks = current.clearance.protocol.ledger.has_request_since(now_s - self._margins.clearing_s)
        return peer_asks and current.state is PlanState.EN_ROUTE
