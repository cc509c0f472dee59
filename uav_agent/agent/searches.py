"""The search that is running. Rule 1, no surprise turns: a new plan begins with the announced one."""

import math
from dataclasses import dataclass
from random import Random
from typing import NamedTuple

from msgspec.structs import replace

from autopilot.state import OwnState
from planner import Query, Trajectory
from radio.clearance_messages import Protection
from radio.messages import Cause
from uav_agent.agent.planning_states import SEARCH_TRANSITIONS, PlanState, SearchEvent, SearchState
from uav_agent.agent.planning_step import PlanningStep
from uav_agent.agent.reentry import ReentryStage
from uav_agent.agent.step_aside import stepping_aside
from uav_agent.events import TICK_S, Command, Level, Notice, Search

ANSWER_GRACE_S = 1.0
_LATE_ALARM_EVERY_S = 32.0
_RELAYED_WAIT_S = 30.0


class Need(NamedTuple):
    """A reason to search. An urgent search has a short budget. Its plan waits for no grant if it goes `unprotected`."""

    event: SearchEvent
    cause: Cause
    peer_id: int = 0
    urgent: bool = False
    unprotected: Protection | None = None


class Request(NamedTuple):
    search: Search
    need: Need
    open_from_s: float  # the new plan may part from the announced one at this time
    stage: ReentryStage | None
    base: Trajectory  # which it follows until then


@dataclass
class Searches(PlanningStep):
    _random: Random
    state: SearchState = SearchState.IDLE
    outdated: Trajectory | None = None  # an answer that news overtook; the next search starts from it
    hurried: bool = False  # until a plan is adopted, so that news does not overtake the next answer too
    started_s: float = -math.inf  # the last search
    changes_searched: int = -1  # `Peers.changes` at the last search
    changes_searched_fully: int = -1  # the same, if that search had its full budget and only lasting obstacles
    _request: Request | None = None  # the newest; it runs unless the state is IDLE
    _late_s: float = -math.inf
    _retasked: bool = False  # a change of task has ended a search, and none has been answered since

    def allows(self, event: SearchEvent) -> bool:
        return event in SEARCH_TRANSITIONS[self.state]

    def interrupt(self, event: SearchEvent) -> None:
        """The goal or the aircraft's place has changed, so an earlier answer is no longer a good start."""
        self.state, self.outdated = SEARCH_TRANSITIONS[self.state].get(event, self.state), None

    def on_task_changed(self) -> None:
        """It ends a search, but not two in a row: tasks that come faster than answers would leave no plan at all."""
        if self.state is SearchState.ROUTING:
            if self._retasked:
                return
            self._retasked = True
        self.interrupt(SearchEvent.TASK_CHANGED)

    def finish(self, number: int) -> Request | None:
        """The request that this answer is for, unless it has been superseded."""
        if self.state is SearchState.IDLE or self._request is None or self._request.search.number != number:
            return None
        self.state, self._retasked = SEARCH_TRANSITIONS[self.state][SearchEvent.ENDED], False
        return self._request

    def expire(self, now_s: float) -> list[Command]:
        request = self._request
        overdue = request and now_s > request.open_from_s + ANSWER_GRACE_S + request.search.budget_s
        return self.report_late(now_s) if request and overdue and self.finish(request.search.number) else []

    def report_late(self, now_s: float) -> list[Command]:
        if now_s <= self._late_s + _LATE_ALARM_EVERY_S:
            return []
        self._late_s = now_s
        return [Notice(Level.ALARM, "planner-late", "Plans come too late to fly: computer overloaded")]

    def start(self, now_s: float, state: OwnState, plan: Trajectory, need: Need) -> list[Command]:
        margins = self._margins
        hurried = margins.guarded and (need.urgent or self.hurried)
        budget_s = margins.hurried_budget_s if hurried else margins.budget_s
        forced = need.unprotected is not None
        commit_s = budget_s + (self._current.lead_s if margins.guarded and not forced else TICK_S)
        base = self._current.base(now_s, now_s + commit_s, forced=forced) or plan
        query = self._query(now_s, self._lead_in(now_s, state, base, need, commit_s), self.outdated or plan, need)
        stage = None
        if margins.guarded:
            stage, query = self._reentry.redirect(now_s, plan, query, now_s + commit_s)
        if stage is None:
            query = self._mission.flight.shape(query)
            hovering = self._uav.limits.hovers and self._mission.arrived and self._current.unplanned is None
            query = stepping_aside(now_s, query) if hovering and margins.guarded else query
        self.started_s = now_s
        full = not hurried and all(obstacle.until_s is None for obstacle in query.obstacles)
        self.changes_searched, self.changes_searched_fully = self._peers.changes, self._peers.changes if full else -1
        number = self._request.search.number + 1 if self._request else 1
        search = Search(number, query, self._random.getrandbits(32), budget_s)
        self.state = SEARCH_TRANSITIONS[self.state][need.event]
        self._request = Request(search, need, now_s + commit_s, stage, base)
        return [*self._reentry.warn(stage), search]

    def _lead_in(self, now_s: float, state: OwnState, plan: Trajectory, need: Need, commit_s: float) -> Trajectory:
        if need.cause == Cause.DIVERSION:
            lead_in = self._own.recovery(now_s, state, plan, commit_s + 0.5)
        else:
            lead_in = self._own.lead_in(now_s, state, plan, commit_s)
        threat = self._monitor.threat(now_s) if need.urgent else None
        if self._margins.guarded and need.unprotected and threat is not None and threat.urgent and not threat.doubtful:
            return replace(lead_in, accel_mps2=self._uav.limits.escape_accel_mps2).on_grid()
        return lead_in

    def _may_displace(self, now_s: float, need: Need) -> bool:
        """Whether the new plan may make lower priorities replan. If not, it can be cleared whole with one request.

        The relays cannot carry a chain of replans and partial requests, so by relay it only ends a long wait.
        """
        if need.cause == Cause.IMPROVEMENT:
            return False
        if need.urgent or not (self._margins.guarded and self._margins.majority_is_relayed):
            return True
        flown, is_waiting = self._current.flown, self._current.state is PlanState.WAITING or self._mission.arrived
        return is_waiting and flown is not None and now_s > flown.hold_from_s + _RELAYED_WAIT_S

    def _query(self, now_s: float, lead_in: Trajectory, hint: Trajectory, need: Need) -> Query:
        settings = self._field.planner
        displace = self._may_displace(now_s, need)
        obstacles = self._monitor.obstacles(now_s, displace)
        at_once = need.unprotected is not None or not displace
        obstacles += tuple(self._current.reserved(now_s, at_once=at_once))
        if self._margins.guarded and not need.urgent:
            obstacles += tuple(self._monitor.wakes(now_s, self._uav.limits.hovers))
        return Query(
            lead_in=lead_in,
            goal=self._mission.goal,
            airframe=self._uav.limits,
            zone=self._uav.zone,
            airspace=self._field.field.airspace,
            obstacles=obstacles,
            margin=self._own.margin(now_s),
            wind=self._own.wind,
            arrival_radius_m=settings.arrival_radius_m,
            fixed_altitude=settings.fixed_altitude,
            fixed_speed=settings.fixed_speed,
            hint=hint,
            thrifty=True,
        )
