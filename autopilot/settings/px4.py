"""The settings of PX4 on a multicopter."""

from collections.abc import Iterator, Sequence
from typing import ClassVar

from autopilot.fallback import SETPOINT_LIFE_S
from autopilot.finding import Finding, advice
from autopilot.settings import failsafe
from autopilot.settings.base import Settings, named
from autopilot.settings.failsafe import FALLS, LANDS, ONLY_WARNS, RETURNS, Action, action_of, failsafe_row, simple_row
from autopilot.settings.fence import Fence, Limit
from autopilot.settings.navigation import PX4_NAVIGATION, Navigation, px4_navigation
from planner.geometry import Position

_LIMITS = ("MPC_XY_VEL_MAX", "MPC_TILTMAX_AIR", "MPC_Z_VEL_MAX_UP", "MPC_Z_VEL_MAX_DN")
_INSTANCES = range(3)  # of MAVLink, each on the port that MAV_n_CONFIG names
_OFFBOARD_BIT = 2  # of COM_RCL_EXCEPT and COM_DLL_EXCEPT
_NO_STICKS = 4  # COM_RC_IN_MODE
_HOLD = 5  # COM_OBL_RC_ACT
_LEAST_LOSS_S = 0.5  # COM_OF_LOSS_T; with less, one late setpoint ends OFFBOARD
_FIRST_AVOIDING_ACTION = 2  # of NAV_TRAFF_AVOID; those below only report
_HOVERS = Action("stops and hovers")
_OBEYS_STICKS = Action("obeys the sticks, wherever they are")
_LINK_ACTIONS = {1: _HOVERS, 2: RETURNS, 3: LANDS, 5: FALLS, 6: FALLS}
_BATTERY_ACTIONS = {
    0: ONLY_WARNS,
    2: Action("at the critical level, lands"),
    3: Action("at the critical level, returns home; at the emergency level, lands"),
}
_FENCE_ACTIONS = {0: Action("nothing", doubtful=True), 1: ONLY_WARNS, 2: _HOVERS, 3: RETURNS, 4: FALLS, 5: LANDS}
_OFFBOARD_ACTIONS = {
    0: _OBEYS_STICKS,
    1: _OBEYS_STICKS,
    2: _OBEYS_STICKS,
    3: RETURNS,
    4: LANDS,
    _HOLD: _HOVERS,
    6: FALLS,
    7: FALLS,
}


class Px4Settings(Settings):
    raw_integers = True
    wanted: ClassVar = named(
        *_LIMITS,
        *("MAV_FWDEXTSP", "COM_OBL_RC_ACT", "COM_OF_LOSS_T", "GF_ACTION", "GF_MAX_HOR_DIST", "GF_MAX_VER_DIST"),
        *("NAV_RCL_ACT", "COM_RCL_EXCEPT", "COM_RC_IN_MODE", "NAV_DLL_ACT", "COM_DLL_EXCEPT"),
        *("COM_LOW_BAT_ACT", "NAV_TRAFF_AVOID"),
        *(f"MAV_{number}_{part}" for number in _INSTANCES for part in ("CONFIG", "FORWARD")),
        *PX4_NAVIGATION,
    )
    slow_link_remedy = (
        "on the companion's port set MAV_n_RATE to 0, and either MAV_n_MODE to 7 (Minimal) or 460800 baud or more: "
        "PX4 slows every message to fit half the line"
    )

    def navigation(self, home: Position, rally: Sequence[Position]) -> Navigation:
        return px4_navigation(self.parameters.values, rally)

    def _steering(self) -> Iterator[Finding]:
        yield from self._multirotor_limits(*_LIMITS)
        yield from self._setting("setpoints", "MAV_FWDEXTSP", (1,), "set it to 1, or PX4 drops our setpoints")

    def _messages(self) -> Iterator[Finding]:
        yield self.forwarding()
        found = "passes on the traffic of a receiver, if one is fitted"
        if avoids := self.parameters.values.get("NAV_TRAFF_AVOID", 0) >= _FIRST_AVOIDING_ACTION:
            found += f"; the autopilot also reacts, blind to the fleet ({self.parameters.quote('NAV_TRAFF_AVOID')})"
        yield advice("ADS-B", not avoids, found, "set it to 1, unless it should take the aircraft from the agent")

    def forwarding(self) -> Finding:
        """A message passes only between two ports that both forward. PX4 does not tell us which port is ours."""
        item, values = "warnings to pilot", self.parameters.values
        used = [f"MAV_{number}_FORWARD" for number in _INSTANCES if values.get(f"MAV_{number}_CONFIG")]
        if not used:
            remedy = "start MAVLink with -f on the companion's port and on the ground station's"
            return advice(item, False, "not known: no MAV_n_CONFIG names a port", remedy)
        closed = [name for name in used if not values.get(name)]
        if not closed:
            return Finding(item, True, f"forwarded to the ground station ({self.parameters.quote(*used)})")
        remedy = f"set {' and '.join(closed)} to 1, and restart the autopilot"
        if len(used) - len(closed) >= 2:
            return advice(item, False, f"not forwarded on every port ({self.parameters.quote(*used)})", remedy)
        return Finding(item, False, f"not forwarded to the ground station ({self.parameters.quote(*used)})", remedy)

    def _fence(self) -> Fence | Finding:
        values = self.parameters.values
        if silent := [name for name in ("GF_ACTION", "GF_MAX_HOR_DIST", "GF_MAX_VER_DIST") if name not in values]:
            return Finding("fence", False, f"no answer for {silent[0]}", "check the link, and try again")
        radius, ceiling = (
            Limit(name, values[name]) if values[name] > 0 else None for name in ("GF_MAX_HOR_DIST", "GF_MAX_VER_DIST")
        )
        return Fence(binds=values["GF_ACTION"] not in (0, 1), radius=radius, ceiling=ceiling)

    def _failsafes(self) -> Iterator[Finding]:
        parameters, values = self.parameters, self.parameters.values
        if values.get("COM_RC_IN_MODE") == _NO_STICKS:
            yield failsafe_row(failsafe.RC_LOST, failsafe.FLIES_ON_UNCHECKED, parameters, "COM_RC_IN_MODE")
        elif parameters.bit("COM_RCL_EXCEPT", _OFFBOARD_BIT):
            yield failsafe_row(failsafe.RC_LOST, failsafe.FLIES_ON_UNCHECKED, parameters, "COM_RCL_EXCEPT")
        else:
            yield simple_row(failsafe.RC_LOST, parameters, "NAV_RCL_ACT", _LINK_ACTIONS)
        if parameters.bit("COM_DLL_EXCEPT", _OFFBOARD_BIT):
            yield failsafe_row(failsafe.GROUND_LINK_LOST, failsafe.FLIES_ON, parameters, "COM_DLL_EXCEPT")
        else:
            actions = {0: failsafe.FLIES_ON, **_LINK_ACTIONS}
            yield simple_row(failsafe.GROUND_LINK_LOST, parameters, "NAV_DLL_ACT", actions)
        yield simple_row(failsafe.BATTERY_LOW, parameters, "COM_LOW_BAT_ACT", _BATTERY_ACTIONS)
        # Without a position PX4 takes the action for lost setpoints, and descends where that action needs a position.
        blind = {**_OFFBOARD_ACTIONS, **dict.fromkeys((3, 4, _HOLD), Action("descends, drifting with the wind"))}
        yield simple_row(failsafe.POSITION_LOST, parameters, "COM_OBL_RC_ACT", blind)
        yield simple_row(failsafe.FENCE_BREACHED, parameters, "GF_ACTION", _FENCE_ACTIONS)
        yield self._agent_loss()

    def _agent_loss(self) -> Finding:
        parameters = self.parameters
        found = action_of(parameters, "COM_OBL_RC_ACT", _OFFBOARD_ACTIONS).words
        remedies = []
        if parameters.values.get("COM_OBL_RC_ACT") != _HOLD:
            remedies.append(f"set COM_OBL_RC_ACT to {_HOLD} (Hold): peers expect a silent aircraft to stop where it is")
        if (wait_s := parameters.values.get("COM_OF_LOSS_T")) is not None:
            found = f"after {wait_s:g} s, {found}"
            if not _LEAST_LOSS_S <= wait_s <= SETPOINT_LIFE_S:
                remedies.append(f"set COM_OF_LOSS_T from {_LEAST_LOSS_S:g} to {SETPOINT_LIFE_S:g}")
        if quoted := parameters.quote("COM_OBL_RC_ACT", "COM_OF_LOSS_T"):
            found += f" ({quoted})"
        return Finding(failsafe.AGENT_LOST, not remedies, found, "; ".join(remedies))
