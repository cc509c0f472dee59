"""The settings of ArduCopter."""

from collections.abc import Iterator, Sequence
from typing import ClassVar

from autopilot.fallback import SETPOINT_LIFE_S
from autopilot.finding import Finding
from autopilot.parameters import Aliases
from autopilot.settings import failsafe
from autopilot.settings.ardupilot import COPTER_ONLY, PLANE_ONLY, SHARED, ArduPilotSettings
from autopilot.settings.base import named
from autopilot.settings.failsafe import FALLS, LANDS, ONLY_WARNS, RETURNS, Action, failsafe_row, simple_row
from autopilot.settings.navigation import ARDUCOPTER_NAVIGATION, Navigation, arducopter_navigation
from planner.geometry import Position

_UNSTABILISED_BITS = (4, 5)  # of GUID_OPTIONS: horizontal position, and horizontal velocity
_CONTINUE_IN_GUIDED_BIT = 2  # of FS_OPTIONS, on loss of RC
_RETRACES_OR_RETURNS = Action("retraces its track home, or else returns directly")
_RETRACES_OR_LANDS = Action("retraces its track home, or else lands")
_LANDS_BY_MISSION = Action("flies the mission's landing, or with none returns home")
_BRAKES = Action("stops and hovers, or else lands")
_LANDS_DRIFTING = Action("lands, drifting with the wind")
_LAST_ACTIONS = {6: _LANDS_BY_MISSION, 7: _BRAKES}  # each failsafe numbers the others in its own way
_RC_ACTIONS = {
    0: failsafe.FLIES_ON_UNCHECKED,
    1: RETURNS,
    2: RETURNS,
    3: LANDS,
    4: _RETRACES_OR_RETURNS,
    5: _RETRACES_OR_LANDS,
    **_LAST_ACTIONS,
}
_GROUND_LINK_ACTIONS = {
    0: failsafe.FLIES_ON,
    1: RETURNS,
    2: RETURNS,
    3: _RETRACES_OR_RETURNS,
    4: _RETRACES_OR_LANDS,
    5: LANDS,
    **_LAST_ACTIONS,
}
_BATTERY_ACTIONS = {
    0: ONLY_WARNS,
    1: LANDS,
    2: RETURNS,
    3: _RETRACES_OR_RETURNS,
    4: _RETRACES_OR_LANDS,
    5: FALLS,
    **_LAST_ACTIONS,
}
_ESTIMATOR_ACTIONS = {
    0: ONLY_WARNS,
    1: _LANDS_DRIFTING,
    2: Action("holds its height and drifts: the pilot must take over"),
    3: _LANDS_DRIFTING,
}


class ArduCopterSettings(ArduPilotSettings):
    wanted: ClassVar[dict[str, Aliases]] = {
        **named(COPTER_ONLY, PLANE_ONLY),
        "WP_SPD": {"WPNAV_SPEED": 0.01},
        "ATC_ANGLE_MAX": {"ANGLE_MAX": 0.01},
        "WP_SPD_UP": {"WPNAV_SPEED_UP": 0.01},
        "WP_SPD_DN": {"WPNAV_SPEED_DN": 0.01},
        "WP_ACC": {"WPNAV_ACCEL": 0.01},
        **named("GUID_TIMEOUT", "GUID_OPTIONS"),
        **named("FS_THR_ENABLE", "FS_OPTIONS", "FS_GCS_ENABLE", "FS_EKF_ACTION", "FS_EKF_THRESH"),
        **SHARED,
        **ARDUCOPTER_NAVIGATION,
    }
    fence_actions: ClassVar = {
        0: ONLY_WARNS,
        1: Action("returns home, or else lands"),
        2: LANDS,
        3: _RETRACES_OR_RETURNS,
        4: _BRAKES,
        5: _RETRACES_OR_LANDS,
    }

    @property
    def confirmed(self) -> bool:
        return COPTER_ONLY in self.parameters.values

    @property
    def refusal(self) -> str | None:
        if PLANE_ONLY in self.parameters.values:
            return "the field has this aircraft as a multirotor, but its autopilot is ArduPlane (a QuadPlane)"
        return None

    def navigation(self, home: Position, rally: Sequence[Position]) -> Navigation:
        return arducopter_navigation(self.parameters.values, home, rally)

    def _steering(self) -> Iterator[Finding]:
        yield from self._multirotor_limits("WP_SPD", "ATC_ANGLE_MAX", "WP_SPD_UP", "WP_SPD_DN")
        yield self._at_least("acceleration", "WP_ACC", self.airframe.planned_accel_mps2, "max_bank_deg")
        if (options := self.parameters.values.get("GUID_OPTIONS")) is not None:
            loose = any(self.parameters.bit("GUID_OPTIONS", bit) for bit in _UNSTABILISED_BITS)
            remedy = "clear its bits 4 and 5 (16 and 32), which make it ignore the position that we send"
            yield Finding("setpoints", not loose, f"GUID_OPTIONS is {options:g}", remedy)

    def _failsafes(self) -> Iterator[Finding]:
        parameters = self.parameters
        if parameters.values.get("FS_THR_ENABLE") and parameters.bit("FS_OPTIONS", _CONTINUE_IN_GUIDED_BIT):
            yield failsafe_row(failsafe.RC_LOST, failsafe.FLIES_ON_UNCHECKED, parameters, "FS_OPTIONS")
        else:
            yield simple_row(failsafe.RC_LOST, parameters, "FS_THR_ENABLE", _RC_ACTIONS)
        yield simple_row(failsafe.GROUND_LINK_LOST, parameters, "FS_GCS_ENABLE", _GROUND_LINK_ACTIONS)
        yield self._battery(_BATTERY_ACTIONS)
        if parameters.values.get("FS_EKF_THRESH", 1) <= 0:
            unwatched = Action("nothing: the estimator is not watched", doubtful=True)
            yield failsafe_row(failsafe.POSITION_LOST, unwatched, parameters, "FS_EKF_THRESH")
        else:
            yield simple_row(failsafe.POSITION_LOST, parameters, "FS_EKF_ACTION", _ESTIMATOR_ACTIONS)
        yield from self._fence_breach()
        yield self._agent_loss()

    def _agent_loss(self) -> Finding:
        wait_s = self.parameters.values.get("GUID_TIMEOUT", SETPOINT_LIFE_S)
        found = f"flies on for {wait_s:g} s, then stops and hovers"
        if quoted := self.parameters.quote("GUID_TIMEOUT"):
            found += f" ({quoted})"
        remedy = f"set GUID_TIMEOUT to {SETPOINT_LIFE_S:g}, as its peers assume"
        return Finding(failsafe.AGENT_LOST, wait_s == SETPOINT_LIFE_S, found, remedy)
