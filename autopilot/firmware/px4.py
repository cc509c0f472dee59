"""PX4 on a multicopter. A "fly to here" selects Hold there, and so is the autopilot's to fly."""

import math
from typing import ClassVar

from autopilot.firmware.multirotor import FULL_TARGET, ROTOR_RATES_HZ, Multirotor, Ned
from autopilot.settings.px4 import Px4Settings
from autopilot.state import Phase
from autopilot.wire import Message, mavlink

VELOCITY_ONLY = 0xDC7
_KEEP_ALIVE_S = 0.3  # offboard mode needs more than 2 Hz
_STILL = (0.0, 0.0, 0.0)
# PX4 does not carry a setpoint forward, so at the agent's 5 Hz its lean would swing with each jump of the target.
_SETPOINT_EVERY_S = 0.045
_CARRIED_FOR_S = 0.6
_MAIN_MODE = 0xFF_0000  # the byte above is the sub-mode
_AUTO_SUB_MODES = {2: Phase.TAKE_OFF, 3: Phase.HOLD, 4: Phase.MISSION, 5: Phase.RETURN, 6: Phase.LANDING}


class Px4Multicopter(Multirotor):
    name = "PX4"
    guided_mode = 6 << 16
    guided_name = "OFFBOARD"
    manual_modes = frozenset(main << 16 for main in (1, 2, 3, 5, 7, 8, 9))
    phases: ClassVar = {4 << 16 | sub_mode << 24: phase for sub_mode, phase in _AUTO_SUB_MODES.items()}
    home_is_item_0 = False
    rates_hz: ClassVar = {
        **ROTOR_RATES_HZ,
        mavlink.MAVLINK_MSG_ID_ESTIMATOR_STATUS: 2,
        mavlink.MAVLINK_MSG_ID_HEARTBEAT: 5,  # unlike ArduPilot, it sends none early when its mode changes
    }
    # PX4 sends all waiting traffic at once. It also reserves room on the line for this rate, even with no traffic.
    traffic_hz = 5.0
    settings_kind = Px4Settings
    _following: tuple[float, Ned, Ned, Ned] | None = None

    def is_guided(self, custom_mode: int) -> bool:
        return custom_mode & _MAIN_MODE == self.guided_mode

    def is_manual(self, custom_mode: int) -> bool:
        return super().is_manual(custom_mode & _MAIN_MODE)

    def may_resume_guided(self, heartbeat: Message) -> bool:
        return bool(heartbeat.system_status == mavlink.MAV_STATE_CRITICAL)

    def idle(self, t_s: float, *, offered: bool) -> None:
        """PX4 lets the pilot select offboard mode only while setpoints flow, so "stand still" is sent meanwhile.

        It is withheld in a failsafe: it would end that, and take the aircraft from the pilot.
        """
        if self._following and t_s - self._following[0] > _CARRIED_FOR_S:
            self._following = None
        if self._following:
            if self.due_in_s(t_s) <= 0:
                self._carry_forward(t_s, *self._following)
        elif t_s - self._target_sent_s >= _KEEP_ALIVE_S:
            heartbeat = self.telemetry.newest["HEARTBEAT"]
            if offered or not (self.may_resume_guided(heartbeat) or self.is_guided(heartbeat.custom_mode)):
                self._send_target(VELOCITY_ONLY, _STILL, _STILL, _STILL, t_s)

    def due_in_s(self, t_s: float) -> float:
        return self._target_sent_s + _SETPOINT_EVERY_S - t_s if self._following else math.inf

    def release(self) -> None:
        self._following = None

    def _follow(self, position: Ned, velocity: Ned, accel: Ned, t_s: float) -> None:
        super()._follow(position, velocity, accel, t_s)
        self._following = (t_s, position, velocity, accel)

    def _carry_forward(self, t_s: float, given_s: float, position: Ned, velocity: Ned, accel: Ned) -> None:
        age_s = t_s - given_s
        moved = [position[axis] + (velocity[axis] + accel[axis] * age_s / 2) * age_s for axis in range(3)]
        self._send_target(FULL_TARGET, moved, [velocity[axis] + accel[axis] * age_s for axis in range(3)], accel, t_s)
