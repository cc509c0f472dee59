"""ArduCopter."""

import math
from typing import ClassVar

from autopilot.firmware.base import TARGET, Firmware
from autopilot.firmware.multirotor import ROTOR_RATES_HZ, Multirotor
from autopilot.settings.arducopter import ArduCopterSettings
from autopilot.state import Phase, Setpoint
from autopilot.wire import Message, mavlink
from planner.geometry import Position

# Our next setpoint wipes out a "fly to here", so it must be reported before then. While the copter follows our
# setpoints it reports no global target at all, so the high rate costs the link nothing.
_WATCHFUL_HZ = 100.0
_USUAL_HZ = 2.0
_ASK_AGAIN_S = 3.0  # a ground station's request for streams overrides ours


class ArduCopter(Multirotor):
    name = "ArduCopter"
    guided_mode = 4
    manual_modes = frozenset({0, 1, 2, 5, 11, 13, 14, 15, 16, 22, 24, 25, 28})
    phases: ClassVar = {3: Phase.MISSION, 4: Phase.HOLD, 6: Phase.RETURN, 9: Phase.LANDING, 27: Phase.MISSION}
    handover_reports = (*Firmware.handover_reports, mavlink.MAVLINK_MSG_ID_EKF_STATUS_REPORT)
    handover_wait_s = 0.3  # only the lack of a reported target shows that no click on a map selected the mode
    rates_hz: ClassVar = {**ROTOR_RATES_HZ, mavlink.MAVLINK_MSG_ID_EKF_STATUS_REPORT: 2}
    settings_kind = ArduCopterSettings
    _watchful_s = -math.inf

    def handed_over(self, *, resumed: bool) -> None:
        super().handed_over(resumed=resumed)
        self.uplink.command(mavlink.MAV_CMD_REQUEST_MESSAGE, TARGET)
        self.uplink.ask_for_rate(TARGET, _USUAL_HZ)

    def take_target(self, report: Message, t_s: float) -> Position | None:
        return self._new_target(report, t_s)

    def steer(self, setpoint: Setpoint, t_s: float) -> None:
        if t_s >= self._watchful_s + _ASK_AGAIN_S:
            self._watchful_s = t_s
            self.uplink.ask_for_rate(TARGET, _WATCHFUL_HZ)
        super().steer(setpoint, t_s)

    def release(self) -> None:
        self._watchful_s = -math.inf
        self.uplink.ask_for_rate(TARGET, _USUAL_HZ)
