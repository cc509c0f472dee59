"""CLAD-PP itself. It reads beside the algorithm in the paper's section "Deployment", with one method for each part.

The paper plans inside its handlers. Here `assert_consistency` sends a Search out and `on_plan_found` takes the answer,
so that guidance and the radio never wait for the planner. What we add to the paper is in the modules that this calls.
"""

from dataclasses import dataclass

from autopilot.state import OwnState
from planner import Outcome
from radio.messages import Cause, Inform
from uav_agent.agent.adoption import Adoption
from uav_agent.agent.planning_states import PlanEvent, SearchEvent, SearchState
from uav_agent.agent.planning_step import PlanningStep
from uav_agent.agent.replanning import Replanning
from uav_agent.agent.searches import Searches
from uav_agent.events import Command, Level, Notice


@dataclass
class Navigator(PlanningStep):
    _replanning: Replanning
    _searches: Searches
    _adoption: Adoption

    def on_start(self, now_s: float, state: OwnState) -> list[Command]:
        """The aircraft has been handed over. It flies straight on until the first plan is found."""
        self._current.apply(PlanEvent.ENGAGED)
        self._searches.interrupt(SearchEvent.ENDED)
        return self._adoption.join(now_s, state)

    def on_inform(self, now_s: float, inform: Inform, frame: bytes) -> list[Command]:
        """Stores the peer's plan. There are no commands if it was known already."""
        if commands := self._peers.hear(now_s, inform, frame):
            self._monitor.hear(now_s, inform)
            commands += self.assert_consistency(now_s)
        return commands

    def on_task_changed(self, cause: Cause) -> None:
        self._searches.on_task_changed()
        if self._current.unplanned != Cause.START:
            self._current.unplanned = cause

    def on_step(self, now_s: float, state: OwnState) -> list[Command]:
        """What we add to the paper: only the part of the plan that has been granted is flown."""
        searching = self._searches.state is not SearchState.IDLE
        return self._current.advance(now_s, state, searching=searching) + self.assert_consistency(now_s)

    def assert_consistency(self, now_s: float) -> list[Command]:
        """Asks for a new plan if the aircraft has been diverted, or its plan conflicts or does not reach the goal."""
        state, plan, flown = self._own.state, self._broadcaster.plan, self._current.flown
        if not self._current.is_steered or state is None or plan is None or flown is None:
            return []
        state = self._own.carried_to(now_s, state)
        commands: list[Command] = []
        if self._searches.state is not SearchState.IDLE:
            commands = self._searches.expire(now_s)
            if not self._searches.allows(SearchEvent.DIVERTED):
                return commands
        need = self._replanning.diversion(now_s, state, flown)
        if need is None:
            commands += self._current.widen(now_s, self._own.margin(now_s))
            need = self._replanning.need(now_s, plan)
        return commands + self._searches.start(now_s, state, plan, need) if need else commands

    def on_plan_found(self, now_s: float, number: int, outcome: Outcome) -> list[Command]:
        commands: list[Command] = []
        if self._current.is_steered and (request := self._searches.finish(number)):
            if outcome.failure and self._field.planner.protocol == "paper":
                self._current.apply(PlanEvent.TERMINATED)
                return [Notice(Level.ALARM, "gave-up", "No plan found: the paper's agent terminates")]
            commands = self._adoption.consider(now_s, request, outcome)
        return commands + self.assert_consistency(now_s)

    def periodically(self, now_s: float) -> list[Command]:
        return self._broadcaster.send_due(now_s)
