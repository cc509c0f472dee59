"""The fleet in an operator's words and colours, the same on the live page, in the report and in the terminal."""

from collections.abc import Mapping

from autopilot.state import NotEngaged
from planner import Position
from radio.clearance_messages import Protection
from radio.messages import Alarm, Cause, Reason, Standing
from sim.record import FIRST_INTRUDER_ID, Entry
from uav_agent.agent.clearance.layer import PROTECTION_TEXTS
from uav_agent.agent.mission import REASON_TEXTS
from uav_agent.agent.vitals import NOT_ENGAGED_CODES
from uav_agent.events import Adopted, Level, Notice
from uav_agent.field import Field

# Dark enough to carry white text and to be seen in sunlight. None is red, which is kept for alarms.
_COLOURS = (
    "#0b57d0",
    "#b85400",
    "#00795c",
    "#8e30b5",
    "#00718f",
    "#7a6400",
    "#b0287d",
    "#3d4a8a",
    "#46760a",
    "#6b4226",
)
_TRAFFIC_COLOUR = "#30363f"

_CAUSES = {
    Cause.START: "announced a plan",
    Cause.CONFLICT: "gave way to {peer}",
    Cause.TASK: "replanned for a new task",
    Cause.DIVERSION: "replanned, having strayed from its plan",
    Cause.IMPROVEMENT: "found a better way",
    Cause.NEXT_LEG: "planned the next leg of its route",
    Cause.RETRY: "tried again for a way to its goal",
    Cause.SILENCE: "made room for {peer}, which has gone silent",
    Cause.TRAFFIC: "gave way to traffic",
    Cause.PILOT: "replanned after its pilot had flown it",
}
# Each text follows the aircraft's name. The agent has its own wording of these alarms, for its pilot.
ALARMS = {
    Alarm.DUPLICATE_ID: "has a DUPLICATE ID: another aircraft uses it too",
    Alarm.FOREIGN_ORIGIN: "hears an aircraft with another field origin",
    Alarm.WRONG_KEY: "hears frames under another key",
    Alarm.CLOCK: "reports clocks that disagree",
    Alarm.NO_GPS: "has no GPS fix",
    Alarm.NO_AUTOPILOT: "has lost its autopilot link",
    Alarm.STRONG_WIND: "meets a wind too strong to keep to its plan",
    Alarm.POOR_ESTIMATE: "is unsure of its own position",
    Alarm.OUTSIDE_AIRSPACE: "is OUTSIDE the airspace",
    Alarm.SLOW_LINK: "has an autopilot link that lags",
    Alarm.COMMANDS_IGNORED: "has an autopilot that ignores its agent",
    Alarm.OUT_OF_RANGE: "is too far from the origin to report its position",
}

_NOT_ENGAGED = {
    NotEngaged.TAKE_OFF: "the autopilot is taking off or landing",
    NotEngaged.FENCE_RETURN: "the autopilot is returning inside its own fence",
    NotEngaged.FLY_TO_HERE: "the autopilot flies a fly-to-here",
    NotEngaged.FAILSAFE: "the autopilot's failsafe has acted",
    NotEngaged.FOUND_IN_GUIDED: "its pilot must hand over again",
    NotEngaged.CHECKING: "it is checking the hand-over",
    NotEngaged.NO_REPORTS: "the autopilot does not report its flight state",
    NotEngaged.UNSTEADY: "it waits for steady flight",
    NotEngaged.POOR_ESTIMATE: "it waits for a healthy position estimate",
    NotEngaged.COMMANDS_IGNORED: "the autopilot ignores it",
    NotEngaged.SLOW_LINK: "the autopilot link lags",
    NotEngaged.OUT_OF_RANGE: "it is too far from the field's origin",
}


def why_not_engaged(code: int) -> str:
    """For the code in a STATUS. Empty if there is none."""
    return next((text for reason, text in _NOT_ENGAGED.items() if NOT_ENGAGED_CODES[reason] == code), "")


def how_protected(protection: Protection, how_far: str) -> str:
    if protection == Protection.CLEARED:
        return f"cleared {how_far}"
    return f"unprotected: {PROTECTION_TEXTS[protection]}" if protection in PROTECTION_TEXTS else ""


def colour_of(uav_id: int) -> str:
    return _TRAFFIC_COLOUR if uav_id >= FIRST_INTRUDER_ID else _COLOURS[(uav_id - 1) % len(_COLOURS)]


class Names(dict[int, str]):
    """The name of each id, including ids that are not in the field file."""

    def __init__(self, field: Field) -> None:
        super().__init__({uav.id: uav.label for uav in field.uav})
        for index, intruder in enumerate(field.intruder):
            self[FIRST_INTRUDER_ID + index] = intruder.name or f"Traffic {index + 1}"

    def __missing__(self, uav_id: int) -> str:
        return f"UAV {uav_id}" if uav_id else "another aircraft"


def why_replanned(adopted: Adopted, names: Mapping[int, str]) -> tuple[Level, str]:
    """The severity of a new plan, and the rest of a sentence that begins with the aircraft's name."""
    peer = names[adopted.peer_id]
    match adopted.standing:
        case Standing.EMERGENCY:
            return Level.ALARM, f"has no safe plan{f' clear of {peer}' if adopted.peer_id else ''}: all give way to it"
        case Standing.UNCONTROLLED:
            return Level.WARNING, "is not steered by its agent: all give way to it"
        case Standing.JOINING:
            return Level.INFO, "joined, and listens before it plans"
        case Standing.GONE:
            return Level.INFO, "said goodbye"
    return Level.INFO, _CAUSES[adopted.cause].format(peer=peer)


class EventFormatter:
    """Turns entries into sentences for the event list. It must be given them in order of time."""

    def __init__(self, names: Names) -> None:
        self._names = names
        self._uncontrolled: set[int] = set()

    def describe(self, entry: Entry) -> tuple[Level, str] | None:
        """None for an entry not worth listing, such as a repeated prediction of where a pilot is flying."""
        what, name = entry.what, self._names[entry.uav_id]
        if isinstance(what, Notice) and what.topic != "steering":
            text = what.text.replace(f"UAV {what.peer_id}", self._names[what.peer_id]) if what.peer_id else what.text
            return what.level, f"{name}: {text}" if entry.uav_id else text
        if not isinstance(what, Adopted) or what.standing == Standing.JOINING:
            return None
        if what.standing != Standing.UNCONTROLLED:
            self._uncontrolled.discard(entry.uav_id)
        elif entry.uav_id in self._uncontrolled:
            return None
        else:
            self._uncontrolled.add(entry.uav_id)
        level, why = why_replanned(what, self._names)
        return level, f"{name} {why}"


def why_not(reason: Reason, peer: str = "") -> str:
    if peer and reason == Reason.NOT_CLEARED:
        return f"not cleared, for {peer}"
    return f"{peer} holds at the goal" if peer and reason == Reason.GOAL_OCCUPIED else REASON_TEXTS.get(reason, "")


def place_text(at: Position) -> str:
    east, north = "west" if at.east_m < 0 else "east", "south" if at.north_m < 0 else "north"
    return f"{abs(at.east_m):.0f} m {east}, {abs(at.north_m):.0f} m {north}, {at.up_m:.0f} m up"


def clock(t_s: float) -> str:
    minutes, seconds = divmod(int(abs(t_s)), 60)
    text = f"{minutes // 60}:{minutes % 60:02}:{seconds:02}" if minutes >= 60 else f"{minutes}:{seconds:02}"
    return f"-{text}" if t_s <= -1 else text


def printable(text: str) -> str:
    """Replaces the control characters in a user's text, before it goes to a terminal or a picture."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)
