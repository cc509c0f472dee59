"""The plan that is being flown. Every change of plan passes through here, on its way to the peers and to guidance."""

from dataclasses import dataclass

from planner import Failure, Outcome, Zone
from radio.messages import Cause
from uav_agent.agent.broadcaster import Broadcaster
from uav_agent.agent.conflict_monitor import ConflictMonitor
from uav_agent.agent.planning_states import PLAN_TRANSITIONS, PlanEvent, PlanState
from uav_agent.events import Adopted, Command

_ADOPTIONS: dict[Failure | None, PlanEvent] = {
    Failure.NO_ROUTE: PlanEvent.HOLD_ADOPTED,
    Failure.NO_SAFE_PLAN: PlanEvent.ESCAPE_ADOPTED,
}


@dataclass
class CurrentPlan:
    _zone: Zone
    _broadcaster: Broadcaster
    _monitor: ConflictMonitor
    state: PlanState = PlanState.NOT_ENGAGED
    outcome: Outcome | None = None  # of the search that found the plan; None while joining
    unplanned: Cause | None = None  # a change of goal that no plan serves yet

    @property
    def is_steered(self) -> bool:
        return self.state is not PlanState.NOT_ENGAGED and self.state is not PlanState.GAVE_UP

    @property
    def is_escape(self) -> bool:
        return self.state is PlanState.ESCAPING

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

    def widen(self, now_s: float, margin: Zone) -> list[Command]:
        """Announces a margin that has grown. One that has shrunk waits for the next plan."""
        if margin.radius_m <= self._broadcaster.margin.radius_m:
            return []
        self._monitor.watch(now_s, self._broadcaster.plan, self._zone + margin, now_s)
        return self._broadcaster.widen(now_s, margin)
