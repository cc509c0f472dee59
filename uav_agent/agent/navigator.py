"""The paper's AssertConsistency: when to ask for a new plan, and whether to fly the answer."""

import math
from random import Random
from typing import NamedTuple

from msgspec.structs import replace

from autopilot.state import OwnState
from planner import Failure, Outcome, Query, Trajectory, Zone
from radio.messages import Cause, Reason, Standing
from uav_agent.agent.broadcaster import Broadcaster
from uav_agent.agent.conflict_monitor import HALF_TOLERANCE, ConflictMonitor, Threat
from uav_agent.agent.detours import LOOK_AGAIN_S, Detours
from uav_agent.agent.margins import Margins
from uav_agent.agent.mission import Mission
from uav_agent.agent.ownship import Ownship, strays
from uav_agent.agent.peers import Peers
from uav_agent.agent.reentry import Reentry, ReentryStage
from uav_agent.events import TICK_S, Adopted, Command, Level, Notice, Search
from uav_agent.field.schema import Field, Uav

_ESCAPE_RETRY_S = 1.5
_NEWS_RETRY_S = 0.4  # the second, when a peer has announced something since
_LATE_ALARM_EVERY_S = 32.0
_EMERGENCY_WITHIN_S = 40.0
_AGILE_FOR_S = 20.0  # a plan with an escape's tight turns is not flown for longer
_PROTECTIVE = (Cause.CONFLICT, Cause.DIVERSION, Cause.SILENCE, Cause.TRAFFIC)
_ANSWER_GRACE_S = 1.0
_OLDEST_PLAN_S = 1800.0  # a frame cannot say that a plan started long ago


class Request(NamedTuple):
    search: Search
    cause: Cause
    peer_id: int
    optional: bool  # the present plan is safe, so it goes only for a better one
    urgent: bool
    open_from_s: float
    stage: ReentryStage | None  # of the way back into the airspace

    @property
    def zone(self) -> Zone:
        """With the margin asked for, which need not be that of the present plan."""
        return self.search.query.zone + self.search.query.margin


class Navigator:
    def __init__(
        self,
        field: Field,
        uav: Uav,
        margins: Margins,
        parts: tuple[Ownship, Mission, Peers, ConflictMonitor, Broadcaster],
        random: Random,
        out: list[Command],
    ) -> None:
        self._field = field
        self._uav = uav
        self._margins = margins
        self._own, self._mission, self._peers, self._monitor, self._broadcaster = parts
        self._detours = Detours(uav, self._mission, random)
        self._reentry = Reentry(field.field.airspace, out)
        self._random = random
        self._out = out
        self._searches = 0
        self._request: Request | None = None
        self._outcome: Outcome | None = None  # of the plan being flown; None while joining
        self._hint: Trajectory | None = None
        self._owed: Cause | None = None  # a reason to replan that has not yet led to a plan
        self._not_before_s = self._late_s = -math.inf
        self._turn_s: float | None = None  # when we resolve the conflict that is due at `_turn_for_s`
        self._turn_for_s = math.inf
        self._looked_at = -1  # the picture that a full search has already seen
        self._asked_at = -1
        self._outdated = 0  # answers in a row that the picture has overtaken
        self.gave_up = False

    def join(self, now_s: float, state: OwnState, listen_until_s: float) -> None:
        """Takes the aircraft over. Rule 1: it flies straight on until it has listened."""
        for_s = max(0.0, listen_until_s - now_s) + self._margins.commit_s + 8
        plan = self._own.coast(now_s, state, for_s)
        ahead = plan.hold_centre
        has_room = self._field.field.clearance_m(ahead.east_m, ahead.north_m) > plan.hold_radius_m
        self._request, self._outcome, self._hint, self._owed = None, None, None, Cause.START
        self._reentry.restart()
        self._not_before_s = listen_until_s if has_room else now_s
        self._fly(now_s, Adopted(plan, Standing.JOINING, Cause.START), self._own.margin(now_s), now_s, copies=1)

    def retask(self, cause: Cause) -> None:
        """A search that gets us out of somebody's way runs on, though it is for the old goal."""
        if self._request and self._request.cause not in _PROTECTIVE:
            self._request = None
        self._hint = None
        self._owed = Cause.START if self._owed == Cause.START else cause

    def review(self, now_s: float, state: OwnState, plan: Trajectory) -> None:
        """The three triggers of the paper, then ours."""
        request = self._request
        if request and now_s > request.open_from_s + _ANSWER_GRACE_S + request.search.budget_s:
            request = self._request = None
            self._note_late(now_s)
        if request and request.cause == Cause.DIVERSION:
            return
        if strays(now_s, state, plan, self._margins.for_tracking(self._broadcaster.margin) + HALF_TOLERANCE):
            self._own.shaken(now_s, state, plan)
            self._ask(now_s, state, plan, Cause.DIVERSION, urgent=True)
            return

        if (margin := self._own.margin(now_s)).radius_m > self._broadcaster.margin.radius_m:
            self._broadcaster.widen(now_s, margin)
            self._monitor.watch(now_s, plan, self._uav.zone + margin, now_s)

        threat = self._monitor.threat(now_s)
        if self._waits_its_turn(now_s, plan, threat):
            return
        if request and not (threat and (request.optional or (threat.urgent and not request.urgent))):
            return
        resting = now_s < self._not_before_s
        if threat and threat.urgent and self._asked_at != self._peers.changes:
            resting = now_s < self._not_before_s - _ESCAPE_RETRY_S + _NEWS_RETRY_S
        if threat and not (resting and (self._escaping or not threat.urgent)):
            self._ask(now_s, state, plan, threat.cause, threat.peer_id, urgent=threat.urgent)
        elif resting or request:
            return
        elif self._owed is not None:
            self._ask(now_s, state, plan, self._owed)
        elif self._runs_out(now_s, plan) or self._reentry.stage_is_over(now_s, plan, self._own.margin(now_s)):
            self._ask(now_s, state, plan, Cause.NEXT_LEG)
        elif self._escaping:
            self._ask(now_s, state, plan, Cause.RETRY, urgent=True, optional=True)
        elif self._detours.is_due(now_s) and self._worth_looking(now_s, plan):
            # Our own goal is ours by right of way. Held off it for good, we might cover another's.
            cause = Cause.RETRY if self._waiting or self._mission.arrived else Cause.IMPROVEMENT
            self._ask(now_s, state, plan, cause, optional=True)

    def answer(self, now_s: float, number: int, outcome: Outcome) -> None:
        request, plan = self._request, outcome.trajectory
        if request is None or request.search.number != number:
            return
        self._request = None
        if outcome.failure and not self._margins.guarded and self._field.planner.protocol == "paper":
            self.gave_up = True
            self._out.append(Notice(Level.ALARM, "gave-up", "No plan found: the paper's agent terminates"))
        elif plan is None:
            self._not_before_s = now_s + LOOK_AGAIN_S
            self._mission.wait(Reason.NO_ROUTE)
        elif now_s > request.open_from_s + _ANSWER_GRACE_S:
            self._note_late(now_s)
        elif self._is_better(now_s, request, outcome, plan):
            self._adopt(now_s, request, outcome, plan)
        elif request.optional:
            self._not_before_s = now_s + _ESCAPE_RETRY_S if self._escaping else now_s
            self._detours.found_nothing(now_s, self._outcome)

    def _waits_its_turn(self, now_s: float, plan: Trajectory, threat: Threat | None) -> bool:
        if threat is None or not self._margins.guarded:
            self._turn_s = None
            return False
        if self._turn_s is None or (self._turn_s > now_s and threat.at_s < self._turn_for_s):
            self._turn_s = min(self._turn_s or math.inf, now_s + self._monitor.wait_s(now_s, threat))
            self._turn_for_s = threat.at_s
        return now_s < self._turn_s and self._owed is None and not (self._escaping or self._runs_out(now_s, plan))

    def _note_late(self, now_s: float) -> None:
        if now_s > self._late_s + _LATE_ALARM_EVERY_S:
            self._late_s = now_s
            self._out.append(Notice(Level.ALARM, "planner-late", "Plans come too late to fly: computer overloaded"))

    @property
    def _escaping(self) -> bool:
        return self._outcome is not None and self._outcome.failure == Failure.NO_SAFE_PLAN

    @property
    def _waiting(self) -> bool:
        return self._outcome is not None and self._outcome.failure == Failure.NO_ROUTE

    def _runs_out(self, now_s: float, plan: Trajectory) -> bool:
        if self._outcome is None or now_s > plan.start_s + _OLDEST_PLAN_S:
            return True
        if plan.accel_mps2 > self._uav.limits.planned_accel_mps2 + 0.1 and now_s > plan.start_s + _AGILE_FOR_S:
            return True
        if self._outcome.rolling:
            return now_s > max(plan.hold_from_s - 2 * self._margins.commit_s - 10, plan.start_s + LOOK_AGAIN_S)
        missed_goal = self._outcome.failure is None and not self._mission.arrived
        return missed_goal and now_s > plan.hold_from_s + 10

    def _worth_looking(self, now_s: float, plan: Trajectory) -> bool:
        if not self._margins.guarded or self._outcome is None or self._peers.link_just_failed(now_s):
            return False
        reach_m = self._field.planner.arrival_radius_m - self._broadcaster.margin.radius_m
        news = self._looked_at != self._peers.changes or now_s <= self._own.guessing_until_s
        return self._detours.worth_looking(now_s, self._outcome, plan, reach_m, news)

    def _ask(
        self,
        now_s: float,
        state: OwnState,
        plan: Trajectory,
        cause: Cause,
        peer_id: int = 0,
        *,
        urgent: bool = False,
        optional: bool = False,
    ) -> None:
        margins, settings = self._margins, self._field.planner
        hurried = margins.guarded and (urgent or self._outdated > 0)
        budget_s = margins.hurried_budget_s if hurried else margins.budget_s
        commit_s = budget_s + (margins.delivery_s if margins.guarded and not urgent else TICK_S)
        threat = self._monitor.threat(now_s) if urgent else None
        agile = margins.guarded and threat is not None and threat.urgent and not threat.doubtful
        if cause == Cause.DIVERSION:
            lead_in = self._own.recovery(now_s, state, plan, commit_s + 0.5)
        else:
            lead_in = self._own.lead_in(now_s, state, plan, commit_s)
        if agile:
            lead_in = replace(lead_in, accel_mps2=self._uav.limits.escape_accel_mps2).on_grid()
        obstacles = self._monitor.obstacles(now_s, displace=cause != Cause.IMPROVEMENT)
        if margins.guarded and not urgent:
            obstacles += tuple(self._monitor.wakes(now_s, self._uav.limits.hovers))
        query = Query(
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
            hint=self._hint or plan,
            thrifty=True,
        )
        stage = None
        if margins.guarded:
            stage, query = self._reentry.redirect(now_s, plan, query, now_s + commit_s)
        settled = not hurried and all(obstacle.until_s is None for obstacle in query.obstacles)
        self._looked_at = self._peers.changes if settled else -1
        self._asked_at = self._peers.changes
        self._searches += 1
        search = Search(self._searches, query, self._random.getrandbits(32), budget_s)
        self._request = Request(search, cause, peer_id, optional, urgent, now_s + commit_s, stage)
        self._out.append(search)

    def _is_better(self, now_s: float, request: Request, outcome: Outcome, plan: Trajectory) -> bool:
        if request.cause == Cause.DIVERSION or not self._margins.guarded:
            return True
        threat = self._monitor.threat(now_s)
        if outcome.failure == Failure.NO_SAFE_PLAN:
            # Better a safe plan to the wrong goal than an escape, and peers can only avoid an escape that lasts.
            if threat is None:
                self._not_before_s = now_s + _ESCAPE_RETRY_S
                if self._owed == Cause.TASK:
                    self._mission.wait(Reason.NO_ROUTE)
            if threat is not None or self._outcome is None:
                return True
            return not self._in_airspace(now_s) and self._differs(now_s, plan)

        # The picture may have changed during the search.
        displace = request.cause != Cause.IMPROVEMENT
        clash_s = self._monitor.first_conflict_s(
            request.search.query.lead_in.start_s, plan, request.zone, request.open_from_s, displace
        )
        if clash_s < math.inf and not (threat and threat.urgent and clash_s > threat.at_s):
            self._hint = plan
            self._outdated += 1
            return False
        if not request.optional:
            return threat is not None or self._owed is not None or request.cause == Cause.NEXT_LEG or self._escaping
        flown, present = self._outcome, self._broadcaster.plan
        if flown is None or present is None or self._escaping:
            return True
        return self._detours.gains(now_s, flown, present, outcome, plan)

    def _differs(self, now_s: float, plan: Trajectory) -> bool:
        present, soon_s = self._broadcaster.plan, now_s + 15
        return present is None or present.position_at(soon_s).ground_distance_m(plan.position_at(soon_s)) > 20

    def _in_airspace(self, now_s: float) -> bool:
        plan = self._broadcaster.plan
        return plan is not None and all(
            self._field.field.contains(plan.position_at(now_s + ahead_s)) for ahead_s in range(0, 30, 2)
        )

    def _adopt(self, now_s: float, request: Request, outcome: Outcome, plan: Trajectory) -> None:
        was_emergency = (
            self._broadcaster.announced is not None and self._broadcaster.announced.standing == Standing.EMERGENCY
        )
        cause = request.cause
        self._reentry.flown = request.stage
        if request.stage or request.search.query.goal == self._mission.goal:
            cause, self._owed = Cause.TASK if self._owed == Cause.TASK else cause, None
        self._outcome, self._hint, self._outdated, self._turn_s = outcome, None, 0, None
        self._not_before_s = now_s + (_ESCAPE_RETRY_S if self._escaping else 0.0)
        self._detours.adopted(now_s, outcome)
        self._mission.wait(*(self._why_waiting() if self._waiting else (Reason.NONE, 0)))

        # Rule 3: no giving up.
        standing = Standing.NORMAL
        if self._escaping and self._margins.guarded:
            clash_s = self._monitor.first_conflict_s(now_s, plan, request.zone, request.open_from_s, displace=True)
            standing = Standing.EMERGENCY if clash_s < now_s + _EMERGENCY_WITHIN_S else Standing.NORMAL
        if standing == Standing.EMERGENCY and not was_emergency:
            self._out.append(Notice(Level.ALARM, "emergency", "No safe plan: escaping, all give way", request.peer_id))
        elif was_emergency and standing == Standing.NORMAL:
            self._out.append(Notice(Level.INFO, "emergency-over", "Emergency over"))
        adopted = Adopted(plan, standing, cause, request.peer_id if cause == request.cause else 0)
        self._fly(now_s, adopted, request.search.query.margin, request.open_from_s)

    def _fly(self, now_s: float, adopted: Adopted, margin: Zone, open_from_s: float, copies: int | None = None) -> None:
        self._broadcaster.announce(now_s, adopted, margin, copies)
        self._monitor.watch(now_s, adopted.trajectory, self._uav.zone + margin, open_from_s)

    def _why_waiting(self) -> tuple[Reason, int]:
        goal = self._mission.goal
        for peer in self._peers.by_id.values():
            plan, both = peer.inform.trajectory, self._uav.zone + self._broadcaster.margin + peer.obstacle.zone
            beside = plan.hold_centre.ground_distance_m(goal) < both.radius_m + plan.hold_radius_m
            if beside and abs(plan.hold_centre.up_m - goal.up_m) < both.half_height_m:
                return Reason.GOAL_OCCUPIED, peer.id
        return Reason.NO_ROUTE, 0
