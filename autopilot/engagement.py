"""Who flies: the states and their transitions. `handover.py` reads the triggers from what the autopilot reports."""

from enum import Enum, auto

from autopilot.state import Control


class Engagement(Enum):
    ON_GROUND = auto()
    MANUAL = auto()  # the pilot flies
    AUTOMATIC = auto()  # the autopilot flies: a take-off, a mission, a return, a landing or a failsafe
    STANDBY = auto()  # the pilot has handed over, but the autopilot flies until the agent safely can
    ENGAGED = auto()  # the agent flies


class Trigger(Enum):
    LANDED = auto()
    MANUAL_MODE = auto()  # in flight, in a mode that follows the sticks
    AUTOMATIC_MODE = auto()  # in flight, in any other mode but the guided one
    GUIDED_BY_FIRMWARE = auto()  # in the guided mode for the autopilot's own ends, or for reasons that we did not see
    GUIDED_BY_PILOT = auto()  # switched into the guided mode, in flight
    RESUMED = auto()  # the daemon has restarted, and was engaged just before
    READY = auto()
    NOT_READY = auto()


_LEAVING_GUIDED = {
    Trigger.LANDED: Engagement.ON_GROUND,
    Trigger.MANUAL_MODE: Engagement.MANUAL,
    Trigger.AUTOMATIC_MODE: Engagement.AUTOMATIC,
    Trigger.GUIDED_BY_FIRMWARE: Engagement.AUTOMATIC,
}

# A trigger that a state does not list leaves it as it is. The only way to ENGAGED is through STANDBY.
TRANSITIONS: dict[Engagement, dict[Trigger, Engagement]] = {
    Engagement.ON_GROUND: _LEAVING_GUIDED,
    Engagement.MANUAL: {**_LEAVING_GUIDED, Trigger.GUIDED_BY_PILOT: Engagement.STANDBY},
    Engagement.AUTOMATIC: {
        **_LEAVING_GUIDED,
        Trigger.GUIDED_BY_PILOT: Engagement.STANDBY,
        Trigger.RESUMED: Engagement.STANDBY,
    },
    Engagement.STANDBY: {**_LEAVING_GUIDED, Trigger.READY: Engagement.ENGAGED},
    Engagement.ENGAGED: {**_LEAVING_GUIDED, Trigger.NOT_READY: Engagement.STANDBY},
}

# What the agent is told in each state, which decides what it tells its peers.
CONTROL = {
    Engagement.ON_GROUND: Control.GROUNDED,
    Engagement.MANUAL: Control.PILOT,
    Engagement.AUTOMATIC: Control.AUTOMATIC,
    Engagement.STANDBY: Control.AUTOMATIC,
    Engagement.ENGAGED: Control.GUIDED,
}
