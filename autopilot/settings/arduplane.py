"""The settings of ArduPlane, with or without lift motors."""

import math
from collections.abc import Iterator, Sequence
from typing import ClassVar

from autopilot.fallback import SETPOINT_LIFE_S
from autopilot.finding import Finding
from autopilot.parameters import Aliases
from autopilot.settings import failsafe
from autopilot.settings.ardupilot import COPTER_ONLY, PLANE_ONLY, SHARED, ArduPilotSettings
from autopilot.settings.base import named
from autopilot.settings.failsafe import FALLS, FLIES_ON, ONLY_WARNS, RETURNS, Action, action_of, failsafe_row
from autopilot.settings.navigation import ARDUPLANE_NAVIGATION, Navigation, arduplane_navigation
from autopilot.wire import Message, mavlink
from planner.geometry import Position

_TAKES_RADIUS_FROM = (4, 4)
_GLIDES = Action("glides with the motor off", doubtful=True)
_PARACHUTE = Action("releases its parachute")
_AUTOLANDS = Action("lands at home if it can, else returns home")
_LANDS_BY_MISSION = Action("flies the mission's landing, or with none returns home")
_SHORT_ACTIONS = {1: Action("circles"), 2: _GLIDES, 4: Action("flies straight on")}  # others leave GUIDED alone
_LONG_ACTIONS = {0: FLIES_ON, 1: RETURNS, 2: _GLIDES, 3: _PARACHUTE, 4: Action("flies its mission"), 5: _AUTOLANDS}
_BATTERY_ACTIONS = {
    0: ONLY_WARNS,
    1: RETURNS,
    2: _LANDS_BY_MISSION,
    3: FALLS,
    4: _LANDS_BY_MISSION,
    5: _PARACHUTE,
    6: _LANDS_BY_MISSION,
    7: _AUTOLANDS,
}
_VTOL_BATTERY_ACTIONS = {4: Action("lands vertically where it is"), 6: Action("circles down and lands vertically")}


class ArduPlaneSettings(ArduPilotSettings):
    wanted: ClassVar[dict[str, Aliases]] = {
        **named(PLANE_ONLY, COPTER_ONLY),
        "AIRSPEED_MIN": {"ARSPD_FBW_MIN": 1},
        "AIRSPEED_MAX": {"ARSPD_FBW_MAX": 1},
        "ROLL_LIMIT_DEG": {"LIM_ROLL_CD": 0.01},
        **named("TECS_SINK_MAX", "TECS_HDEM_TCONST", "ARSPD_USE", "Q_ENABLE", "Q_GUIDED_MODE", "GUIDED_TIMEOUT"),
        **named("THR_FAILSAFE", "FS_SHORT_ACTN", "FS_LONG_ACTN", "FS_LONG_TIMEOUT", "FS_GCS_ENABL"),
        **SHARED,
        **ARDUPLANE_NAVIGATION,
    }
    fence_actions: ClassVar = {
        0: ONLY_WARNS,
        1: RETURNS,
        6: Action("flies to the fence's return point, in GUIDED"),
        7: Action("flies to the fence's return point, in GUIDED, on the pilot's throttle"),
        8: _AUTOLANDS,
    }
    _says_fixed_wing = False  # which ArduCopter never does

    def take(self, message: Message) -> None:
        super().take(message)
        if message.get_type() == "HEARTBEAT":
            self._says_fixed_wing = message.type == mavlink.MAV_TYPE_FIXED_WING

    @property
    def confirmed(self) -> bool:
        return self._says_fixed_wing or PLANE_ONLY in self.parameters.values

    @property
    def refusal(self) -> str | None:
        if COPTER_ONLY in self.parameters.values:
            return "the field has this aircraft as a fixed wing, but its autopilot is ArduCopter"
        return None

    def navigation(self, home: Position, rally: Sequence[Position]) -> Navigation:
        return arduplane_navigation(self.parameters.values, self.airframe, rally)

    def _steering(self) -> Iterator[Finding]:
        needs = self.airframe
        yield self._at_most("least airspeed", "AIRSPEED_MIN", needs.min_airspeed_mps, "airspeed_mps.min")
        yield self._at_least("greatest airspeed", "AIRSPEED_MAX", needs.max_airspeed_mps, "airspeed_mps.max")
        yield self._at_least("bank", "ROLL_LIMIT_DEG", math.degrees(needs.max_bank_rad), "max_bank_deg")
        yield self._at_least("climb", "TECS_CLMB_MAX", needs.max_climb_mps, "max_climb_mps")
        yield self._at_least("sink", "TECS_SINK_MAX", needs.max_climb_mps, "max_climb_mps")
        remedy = "fit one and set ARSPD_USE to 1: a timetable needs it, and 2 ignores it while the motor runs"
        yield from self._setting("airspeed sensor", "ARSPD_USE", (1,), remedy)
        if self.parameters.values.get("Q_ENABLE") != 0:
            yield from self._setting("VTOL", "Q_GUIDED_MODE", (0,), "set it to 0, so that it stays on the wing")

    def _failsafes(self) -> Iterator[Finding]:
        yield self._rc_loss()
        yield self._ground_link_loss()
        yield self._battery(
            _BATTERY_ACTIONS | (_VTOL_BATTERY_ACTIONS if self.parameters.values.get("Q_ENABLE") else {})
        )
        yield Finding(failsafe.POSITION_LOST, True, "flies on by dead reckoning: the pilot must take over")
        yield from self._fence_breach()
        yield self._agent_loss()

    def _rc_loss(self) -> Finding:
        parameters, values = self.parameters, self.parameters.values
        if values.get("THR_FAILSAFE", 1) != 1:
            return failsafe_row(failsafe.RC_LOST, failsafe.FLIES_ON_UNCHECKED, parameters, "THR_FAILSAFE")
        first = _SHORT_ACTIONS.get(int(values.get("FS_SHORT_ACTN", 0)))
        then = action_of(parameters, "FS_LONG_ACTN", _LONG_ACTIONS)
        if first is None:
            action = failsafe.FLIES_ON_UNCHECKED if then is FLIES_ON else self._delayed(then)
        else:
            then = self._delayed(RETURNS if then is FLIES_ON else then)  # only GUIDED and AUTO are continued
            action = Action(f"{first.words}; {then.words}", first.doubtful or then.doubtful)
        return failsafe_row(failsafe.RC_LOST, action, parameters, "FS_SHORT_ACTN", "FS_LONG_ACTN")

    def _ground_link_loss(self) -> Finding:
        parameters = self.parameters
        later = action_of(parameters, "FS_LONG_ACTN", _LONG_ACTIONS)
        later = later if later is FLIES_ON else self._delayed(later)
        action = action_of(parameters, "FS_GCS_ENABL", {0: FLIES_ON, 1: later, 2: later, 3: FLIES_ON})  # 3: AUTO only
        return failsafe_row(failsafe.GROUND_LINK_LOST, action, parameters, "FS_GCS_ENABL", "FS_LONG_ACTN")

    def _delayed(self, action: Action) -> Action:
        wait_s = self.parameters.values.get("FS_LONG_TIMEOUT")
        return action if wait_s is None else Action(f"after {wait_s:g} s, {action.words}", action.doubtful)

    def _agent_loss(self) -> Finding:
        if self.release and self.release < _TAKES_RADIUS_FROM:
            found = "circles at WP_LOITER_RAD, whatever radius its peers keep clear of"
            return Finding(failsafe.AGENT_LOST, False, found, "update to ArduPlane 4.4 or later")
        wait_s = self.parameters.values.get("GUIDED_TIMEOUT", SETPOINT_LIFE_S)
        found = f"after {wait_s:g} s, flies to a point on its plan and circles there"
        if quoted := self.parameters.quote("GUIDED_TIMEOUT"):
            found += f" ({quoted})"
        remedy = f"set GUIDED_TIMEOUT to {SETPOINT_LIFE_S:g}, as its peers assume"
        return Finding(failsafe.AGENT_LOST, wait_s == SETPOINT_LIFE_S, found, remedy)
