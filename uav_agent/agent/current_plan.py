"""The plan that is announced, and the part of it that is cleared and flown. Every change passes through here."""

import math
from dataclasses import dataclass

from autopilot.state import OwnState
from planner import Failure, Obstacle, Outcome, Trajectory, Zone
from radio.clearance_messages import Protection
from radio.messages import Cause, Reason, Standing
from uav_agent.agent.broadcaster import Broadcaster
from uav_agent.agent.clearance.layer import ClearanceLayer
from uav_agent.agent.clearance.requests import Intent
from uav_agent.agent.conflict_monitor import ConflictMonitor
from uav_agent.agent.margins import Margins
from uav_agent.agent.mission import Mission
from uav_agent.agent.planning_states import PLAN_TRANSITIONS, PlanEvent, PlanState
from uav_agent.events import Adopted, Command

# How long a new plan avoids reservations that may yet be released: longer each time that they have blocked one.
_AVOID_RESERVED_S = (12.0, 20.0, 40.0, math.inf)
_UNSTEERED = frozenset({PlanState.NOT_ENGAGED, PlanState.GAVE_UP})
_ADOPTIONS: dict[Failure | None, PlanEvent] = {
    Failure.NO_ROUTE: PlanEvent.HOLD_ADOPTED,
    Failure.NO_SAFE_PLAN: PlanEvent.ESCAPE_ADOPTED,
}


@dataclass
class CurrentPlan:
    _zone: Zone
    _margins: Margins
    _mission: Mission
    _broadcaster: Broadcaster
    _monitor: ConflictMonitor
    clearance: ClearanceLayer | None  # None under the paper's protocol, which flies whatever it announces
    state: PlanState = PlanState.NOT_ENGAGED
    outcome: Outcome | None = None  # of the search that found the plan; None while joining
    unplanned: Cause | None = None  # a change of goal that no plan serves yet
    _times_blocked: int = 0  # plans given up for a peer's reservation, since one was last cleared whole
    _was_given_up: bool = False  # the newest plan

    @property
    def is_steered(self) -> bool:
        return self.state not in _UNSTEERED

    @property
    def is_escape(self) -> bool:
        return self.state is PlanState.ESCAPING

    @property
    def is_cleared(self) -> bool:
        return self.clearance is not None and self.clearance.protocol.protection == Protection.CLEARED

    @property
    def is_asking(self) -> bool:
        return self.clearance is not None and self.clearance.protocol.asked is not None

    @property
    def can_be_granted(self) -> bool:
        return self.clearance is None or self.clearance.attendance.can_be_granted

    @property
    def flown(self) -> Trajectory | None:
        """What guidance follows."""
        reserved = self.clearance and self.clearance.protocol.flown
        return reserved.trajectory if reserved else self._broadcaster.plan

    @property
    def flown_margin(self) -> Zone:
        reserved = self.clearance and self.clearance.protocol.flown
        return reserved.margin if reserved else self._broadcaster.margin

    @property
    def lead_s(self) -> float:
        return self.clearance.requests.lead_s if self.clearance else 0.0

    def apply(self, event: PlanEvent) -> None:
        self.state = PLAN_TRANSITIONS[self.state][event]

    def take(self, outcome: Outcome) -> None:
        self.outcome = outcome
        self.apply(_ADOPTIONS.get(outcome.failure, PlanEvent.ROUTE_ADOPTED))

    def follow(
        self, now_s: float, adopted: Adopted, margin: Zone, open_from_s: float, copies: int | None = None
    ) -> list[Command]:
        """Announces the plan, and watches it for conflicts. Nothing in it before `open_from_s` can be changed."""
        self._monitor.watch(now_s, adopted.trajectory, self._zone + margin, open_from_s)
        return self._broadcaster.announce(now_s, adopted, margin, copies)

    def seek_clearance(self, now_s: float, intent: Intent, unprotected: Protection | None) -> list[Command]:
        """For the plan just announced. It is flown once it is granted, or at once if it must go `unprotected`."""
        if self.clearance is None:
            return []
        intent.go_back, self._was_given_up = self._mission.bookmark(), False
        if unprotected:
            self.clearance.requests.force(now_s, intent, unprotected)
        else:
            self.clearance.requests.adopt(now_s, intent)
        return self.clearance.record(now_s)

    def advance(self, now_s: float, state: OwnState, *, searching: bool) -> list[Command]:
        """Takes up what has been granted, asks for more, and gives up a plan that cannot be cleared in time."""
        if (clearance := self.clearance) is None:
            return []
        requests = clearance.requests
        if self.unplanned is None and not self._times_blocked and requests.is_at_rest(now_s):
            return clearance.record(now_s)
        commands: list[Command] = []
        was_given_up = requests.intent is None
        requests.step(now_s, state, may_ask=not searching)
        if requests.blocked_by and not searching and requests.is_blocked(now_s):
            requests.give_up(now_s)
        if requests.intent is None:
            self._note_given_up()
            if was_given_up and not searching:  # no other plan has been found, so peers and pilot are told the truth
                commands = self._announce_flown(now_s, clearance)
        elif self._times_blocked and requests.is_whole and not self._was_given_up:
            self._times_blocked = 0
        if self.unplanned is not None and not clearance.attendance.can_be_granted:
            commands += self._mission.wait(Reason.NOT_CLEARED, clearance.awaited_id)
        return commands + clearance.record(now_s)

    def base(self, now_s: float, until_s: float, *, forced: bool) -> Trajectory | None:
        """What a new plan must follow until then. A forced plan is flown at once, so it cannot wait for a request."""
        if self.clearance is None:
            return self._broadcaster.plan
        requests = self.clearance.requests
        if forced:
            requests.withdraw(now_s)
        if requests.ends_by(until_s):
            requests.give_up(now_s)
            requests.blocked_by = 0  # it was overtaken by the need for another
            self._note_given_up()
        return requests.base

    def reserved(self, now_s: float, *, at_once: bool) -> list[Obstacle]:
        """What a new plan must avoid besides the peers' plans, above all if it is to be cleared whole `at_once`."""
        for_s = math.inf if at_once else _AVOID_RESERVED_S[min(self._times_blocked, len(_AVOID_RESERVED_S) - 1)]
        return self.clearance.obstacles(now_s, for_s) if self.clearance else []

    def widen(self, now_s: float, margin: Zone) -> list[Command]:
        """Announces a margin that has grown. One that has shrunk waits for the next plan."""
        if margin.radius_m <= self._broadcaster.margin.radius_m:
            return []
        self._monitor.watch(now_s, self._broadcaster.plan, self._zone + margin, now_s)
        if self.clearance:
            self.clearance.requests.widen(now_s, margin)
        return self._broadcaster.widen(now_s, margin)

    def _note_given_up(self) -> None:
        assert self.clearance is not None
        self.unplanned = Cause.RETRY if self.unplanned is None else self.unplanned
        self._times_blocked += not self._was_given_up and self.clearance.requests.blocked_by != 0
        self._was_given_up = True

    def _announce_flown(self, now_s: float, clearance: ClearanceLayer) -> list[Command]:
        peer_id, flown = clearance.awaited_id, clearance.requests.keep_to_flown(now_s)
        self.take(Outcome(trajectory=flown.trajectory, failure=Failure.NO_ROUTE))
        adopted = Adopted(flown.trajectory, Standing.NORMAL, Cause.RETRY, peer_id)
        return self._mission.wait(Reason.NOT_CLEARED, peer_id) + self.follow(now_s, adopted, flown.margin, now_s)
