"""What the pilot is told of who flies: and if the agent does not, why not and what to do."""

from autopilot.state import Control, NotEngaged, OwnState
from uav_agent.events import Level, Notice

_AGAIN = "To hand over, select another mode and then the guided mode"
_WHY_NOT = {
    NotEngaged.TAKE_OFF: f"the take-off or landing is the autopilot's. {_AGAIN}",
    NotEngaged.FENCE_RETURN: "the autopilot is returning inside its fence. Once inside, select the guided mode anew",
    NotEngaged.FLY_TO_HERE: f"the autopilot flies this fly-to-here, and peers give way. {_AGAIN}",
    NotEngaged.FAILSAFE: f"the autopilot's failsafe has acted. {_AGAIN}",
    NotEngaged.FOUND_IN_GUIDED: f"it did not see who selected this mode. {_AGAIN}",
    NotEngaged.NO_REPORTS: "the autopilot does not report its flight state. Check its link",
    NotEngaged.UNSTEADY: "waiting for steady flight, on the wing if it has one",
    NotEngaged.POOR_ESTIMATE: "waiting for a healthy position estimate",
    NotEngaged.COMMANDS_IGNORED: "the autopilot ignores it. Check MAVLink signing and the wiring",
    NotEngaged.SLOW_LINK: "the autopilot link lags by over a second. Take over, and give it a faster link",
    NotEngaged.OUT_OF_RANGE: "too far from the field's origin. Fly nearer, or check field.origin",
}
_NOTICES = {
    Control.GUIDED: Notice(Level.INFO, "steering", "CLAD-PP is steering"),
    Control.PILOT: Notice(Level.WARNING, "pilot", "Pilot has control: peers give way"),
    Control.AUTOMATIC: Notice(Level.WARNING, "automatic", "Autopilot has control: peers give way"),
}


def control_notice(state: OwnState) -> Notice | None:
    if state.not_engaged is None:
        return _NOTICES.get(state.control)
    why = _WHY_NOT.get(state.not_engaged)  # a brief check is no news
    return Notice(Level.WARNING, "not-engaged", f"CLAD-PP is not steering: {why}") if why else None
