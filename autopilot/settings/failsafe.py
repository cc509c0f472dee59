"""Rows that say in plain words what a failsafe does."""

from collections.abc import Mapping

from msgspec import Struct

from autopilot.finding import Finding, advice
from autopilot.parameters import Parameters

RC_LOST = "if RC is lost"
GROUND_LINK_LOST = "if telemetry is lost"
BATTERY_LOW = "if the battery is low"
POSITION_LOST = "if position is lost"
FENCE_BREACHED = "if the fence is crossed"
AGENT_LOST = "if the agent stops"


class Action(Struct, frozen=True):
    """What the aircraft does. A `doubtful` action earns a warning."""

    words: str
    doubtful: bool = False


FLIES_ON = Action("the agent flies on")
FLIES_ON_UNCHECKED = Action("the agent flies on, and the pilot's switch cannot stop it", doubtful=True)
ONLY_WARNS = Action("only warns", doubtful=True)
RETURNS = Action("returns home")
LANDS = Action("lands where it is")
FALLS = Action("stops its motors and falls", doubtful=True)


def action_of(parameters: Parameters, name: str, actions: Mapping[int, Action]) -> Action:
    value = parameters.values.get(name)
    if value is None:
        return Action(f"not known: no answer for {name}", doubtful=True)
    return actions.get(int(value), Action("takes an action that this check does not know", doubtful=True))


def failsafe_row(item: str, action: Action, parameters: Parameters, *names: str) -> Finding:
    """`names` are the parameters that decide it."""
    quoted = parameters.quote(*names)
    remedy = f"unless you mean that, change {' or '.join(parameters.name(name) for name in names)}"
    return advice(item, not action.doubtful, f"{action.words} ({quoted})" if quoted else action.words, remedy)


def simple_row(item: str, parameters: Parameters, name: str, actions: Mapping[int, Action]) -> Finding:
    return failsafe_row(item, action_of(parameters, name, actions), parameters, name)
