"""What is wrong with one aircraft. An alarm needs action now; a warning is only worth knowing. Times are UTC."""

from collections.abc import Iterator
from typing import NamedTuple

from autopilot.modes import mode_name
from autopilot.state import NotEngaged
from planner import Airspace, Position
from radio.clearance_messages import Protection
from radio.messages import Alarm, FlownBy, Standing, Vitals
from station.live.tracking import Contact
from station.wording import ALARMS, why_not_engaged
from uav_agent.agent.clearance.attendance import is_from_first_release
from uav_agent.agent.vitals import NOT_ENGAGED_CODES
from uav_agent.events import Level
from uav_agent.field import Field

_DUPLICATE_ID_SHOWN_S = 15.0
_HEIGHT_NOISE_M = 3.0
_CLIMBING_MPS = 0.3
_FLAG_LINGERS_S = 20.0  # an aircraft keeps an alarm up for a while after its cause has gone
_WARNINGS_ONLY = (
    Alarm.FOREIGN_ORIGIN | Alarm.WRONG_KEY | Alarm.CLOCK | Alarm.STRONG_WIND | Alarm.SLOW_LINK | Alarm.POOR_ESTIMATE
)
_MISSION_MODES = ("AUTO", "MISSION")


class Trouble(NamedTuple):
    topic: str
    level: Level
    text: str  # it follows the aircraft's name


class AircraftWatch:
    def __init__(self, field: Field) -> None:
        self._space, self._safety = field.field, field.safety
        self._fence_alone = Airspace(field.field.fence, field.field.floor_m, field.field.ceiling_m)
        self._outside_s: dict[int, float] = {}  # when the station last saw each aircraft outside

    def troubles(self, now_s: float, one: Contact) -> Iterator[Trouble]:
        """Nothing about an aircraft on the ground is urgent, except that its id may be a flying one's."""
        for trouble in self._troubles(now_s, one):
            grounded = one.flown_by == FlownBy.NOBODY and not one.plan and trouble.topic != "duplicate-id"
            yield trouble._replace(level=Level.WARNING) if grounded else trouble

    def _troubles(self, now_s: float, one: Contact) -> Iterator[Trouble]:
        if one.silent and one.heard_s is not None:
            yield Trouble("silent", Level.ALARM, f"is SILENT: not heard for {now_s - one.heard_s:.0f} s")
        if one.standing == Standing.EMERGENCY:
            yield Trouble("emergency", Level.ALARM, "is in EMERGENCY: no safe plan")
        if one.flown_by != FlownBy.NOBODY and (one.plan or one.flown_by or one.simulated):
            yield from self._airspace(now_s, one)
        if one.standing == Standing.UNCONTROLLED:
            yield from _not_steered(one)
        if one.protection > Protection.JOINING:
            yield Trouble("unprotected", Level.WARNING, f"is {one.clearance_text(now_s)}")
        if one.status and one.plan and one.grants is None and is_from_first_release(one.status):
            yield Trouble("old-release", Level.ALARM, "runs an OLD RELEASE, with no clearances: the others give way")
        if one.status:
            yield from self._battery(one.status.vitals)
        flags = one.status.alarms if one.status else Alarm(0)
        if now_s < one.duplicate_id_s + _DUPLICATE_ID_SHOWN_S:
            flags |= Alarm.DUPLICATE_ID
        if one.status and one.id in self._outside_s and one.status.sent_s < self._outside_s[one.id] + _FLAG_LINGERS_S:
            flags &= ~Alarm.OUTSIDE_AIRSPACE  # the station's own alarm says more, and ends with its cause
        for flag in flags:
            level = Level.WARNING if flag & _WARNINGS_ONLY else Level.ALARM
            yield Trouble(str(flag.name).lower().replace("_", "-"), level, ALARMS[flag])

    def _airspace(self, now_s: float, one: Contact) -> Iterator[Trouble]:
        """Judged where the aircraft said it was: a place carried forward could cross a fence that it turned from."""
        at = one.status.position if one.status and not one.simulated else one.position
        if at is None:
            return
        verb = "was last heard" if one.silent and not one.simulated else "is"
        low_m, high_m = self._space.floor_m - at.up_m, at.up_m - self._space.ceiling_m
        # A runway may lie outside the fence, and every take-off and landing passes under the floor.
        near_ground = low_m > _HEIGHT_NOISE_M and one.flown_by in (FlownBy.PILOT, FlownBy.AUTOPILOT)
        if beyond := self._beyond_an_edge(at):
            yield Trouble("outside-airspace", Level.WARNING if near_ground else Level.ALARM, f"{verb} {beyond}")
        if high_m > _HEIGHT_NOISE_M:
            yield Trouble("too-high", Level.ALARM, f"{verb} {high_m:.0f} m ABOVE THE CEILING")
        if low_m > _HEIGHT_NOISE_M:
            expected = near_ground or one.velocity_mps[2] > _CLIMBING_MPS
            yield Trouble(
                "too-low", Level.WARNING if expected else Level.ALARM, f"{verb} {low_m:.0f} m below the floor"
            )
        if beyond or high_m > _HEIGHT_NOISE_M:
            self._outside_s[one.id] = now_s

    def _beyond_an_edge(self, at: Position) -> str:
        if (beyond_m := -self._space.clearance_m(at.east_m, at.north_m)) <= 0:
            return ""
        fenced = self._fence_alone.clearance_m(at.east_m, at.north_m) > 0
        return f"{max(beyond_m, 1):.0f} m {'INSIDE A KEEP-OUT AREA' if fenced else 'OUTSIDE THE FENCE'}"

    def _battery(self, vitals: Vitals) -> Iterator[Trouble]:
        percent = vitals.battery_percent
        figures = [f"{percent}%"] * (percent is not None) + [f"{vitals.battery_v} V"] * bool(vitals.battery_v)
        reading = ", ".join(figures)
        if percent is not None and percent <= self._safety.battery_critical_percent:
            yield Trouble("battery", Level.ALARM, f"has a CRITICAL BATTERY ({reading}): land it")
        elif vitals.battery_fault:
            yield Trouble("battery", Level.ALARM, f"has a BATTERY that its autopilot calls low or faulty ({reading})")
        elif percent is not None and percent <= self._safety.battery_low_percent:
            yield Trouble("battery", Level.WARNING, f"has a low battery ({reading})")


def _not_steered(one: Contact) -> Iterator[Trouble]:
    """Never an alarm by itself: an agent that has stopped falls silent, and one without its autopilot says so."""
    vitals = one.status.vitals if one.status else Vitals()
    if vitals.not_engaged == NOT_ENGAGED_CODES[NotEngaged.CHECKING]:
        return  # part of every hand-over, and it has another reason if it lasts
    mode = mode_name(vitals.mode)
    in_mode = f" in {mode}" if mode else ""
    if why := why_not_engaged(vitals.not_engaged):
        yield Trouble("uncontrolled", Level.WARNING, f"is not steered by its agent: {why}")
    elif one.flown_by == FlownBy.PILOT:
        yield Trouble("uncontrolled", Level.WARNING, f"is flown by its PILOT{in_mode}: the others give way")
    elif one.flown_by != FlownBy.AUTOPILOT:
        yield Trouble("uncontrolled", Level.WARNING, "is not steered by its agent: the others give way")
    elif mode not in _MISSION_MODES:
        yield Trouble("uncontrolled", Level.WARNING, f"is flown by its AUTOPILOT{in_mode}: the others give way")
