"""The two state machines of planning, as tables. An event that a state's row leaves out cannot happen in it."""

from enum import StrEnum, auto


class PlanState(StrEnum):
    """What kind of plan the aircraft is flying."""

    NOT_ENGAGED = auto()  # the pilot or the autopilot flies, or the autopilot is not heard
    JOINING = auto()  # straight on, until the first plan is found
    EN_ROUTE = auto()  # to the goal, or holding there
    WAITING = auto()  # to a safe hold, because no way to the goal was found
    ESCAPING = auto()  # no plan was safe, so it flies the least dangerous
    GAVE_UP = auto()  # only under the paper's protocol, whose agent terminates


class PlanEvent(StrEnum):
    ENGAGED = auto()
    DISENGAGED = auto()
    ROUTE_ADOPTED = auto()
    HOLD_ADOPTED = auto()
    ESCAPE_ADOPTED = auto()
    TERMINATED = auto()


_HAND_OVER = {PlanEvent.ENGAGED: PlanState.JOINING, PlanEvent.DISENGAGED: PlanState.NOT_ENGAGED}
_SEARCH_RESULTS = {
    PlanEvent.ROUTE_ADOPTED: PlanState.EN_ROUTE,
    PlanEvent.HOLD_ADOPTED: PlanState.WAITING,
    PlanEvent.ESCAPE_ADOPTED: PlanState.ESCAPING,
    PlanEvent.TERMINATED: PlanState.GAVE_UP,
}
PLAN_TRANSITIONS: dict[PlanState, dict[PlanEvent, PlanState]] = {
    PlanState.NOT_ENGAGED: _HAND_OVER,
    PlanState.JOINING: _HAND_OVER | _SEARCH_RESULTS,
    PlanState.EN_ROUTE: _HAND_OVER | _SEARCH_RESULTS,
    PlanState.WAITING: _HAND_OVER | _SEARCH_RESULTS,
    PlanState.ESCAPING: _HAND_OVER | _SEARCH_RESULTS,
    PlanState.GAVE_UP: {},
}


class SearchState(StrEnum):
    """Why a search is running. Only one runs at a time."""

    IDLE = auto()
    IMPROVING = auto()  # the present plan is replaced only by a better one
    ROUTING = auto()  # there is a new goal, or the present plan runs out
    GIVING_WAY = auto()
    EVADING = auto()  # the conflict is too near for the full budget and commit delay
    RECOVERING = auto()  # the aircraft has strayed from its plan


class SearchEvent(StrEnum):
    MAY_IMPROVE = auto()
    ROUTE_NEEDED = auto()
    CONFLICT = auto()
    URGENT_CONFLICT = auto()
    DIVERTED = auto()
    TASK_CHANGED = auto()
    ENDED = auto()  # it was answered, or is too late, or the aircraft was handed over anew


# A graver need supersedes the running search. A change of task ends only a search that protects nobody.
_END = {SearchEvent.ENDED: SearchState.IDLE}
_RETASK = {SearchEvent.TASK_CHANGED: SearchState.IDLE}
_RECOVER = {SearchEvent.DIVERTED: SearchState.RECOVERING}
_EVADE = {SearchEvent.URGENT_CONFLICT: SearchState.EVADING}
_GIVE_WAY = {SearchEvent.CONFLICT: SearchState.GIVING_WAY}
_PLAN_AHEAD = {SearchEvent.ROUTE_NEEDED: SearchState.ROUTING, SearchEvent.MAY_IMPROVE: SearchState.IMPROVING}
SEARCH_TRANSITIONS: dict[SearchState, dict[SearchEvent, SearchState]] = {
    SearchState.IDLE: _END | _RECOVER | _EVADE | _GIVE_WAY | _PLAN_AHEAD,
    SearchState.IMPROVING: _END | _RECOVER | _EVADE | _GIVE_WAY | _RETASK,
    SearchState.ROUTING: _END | _RECOVER | _EVADE | _RETASK,
    SearchState.GIVING_WAY: _END | _RECOVER | _EVADE,
    SearchState.EVADING: _END | _RECOVER,
    SearchState.RECOVERING: _END,
}
