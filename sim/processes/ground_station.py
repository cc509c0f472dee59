"""The pilot's ground station and transmitter: the exercise's own end of the link to a real autopilot."""

import struct
from collections.abc import Callable

from autopilot.selector import SystemSelector
from autopilot.wire import Message, Splitter, encoder, mavlink

_SYSTEM = 255
_STICKS_EVERY_S = 0.2
_CENTRE_US = 1500
_THROW_US = 500
_RATES_HZ = {
    "GLOBAL_POSITION_INT": 10,
    "SIM_STATE": 10,
    "VFR_HUD": 5,
    "SYSTEM_TIME": 2,
    "GPS_RAW_INT": 2,
    "EXTENDED_SYS_STATE": 2,
    "EKF_STATUS_REPORT": 1,
}


class GroundStation:
    """`newest` holds the autopilot's last message of each type, and `texts` all that the pilot could read.

    `sticks` are the right stick's (right, forward), each from -1 to 1, with throttle and rudder centred. With None,
    the transmitter is left alone.
    """

    def __init__(self, write: Callable[[bytes], object], uav_id: int, system: int | None) -> None:
        self.mav = encoder(write, _SYSTEM, mavlink.MAV_COMP_ID_MISSIONPLANNER)
        self.t_s = 0.0
        self.newest: dict[str, Message] = {}
        self.texts: list[Message] = []
        self.sticks: tuple[float, float] | None = None
        self.rates_hz = dict(_RATES_HZ)
        self._selector = SystemSelector(uav_id, system)
        self._splitter = Splitter()
        self._beat_at_s = self._sticks_at_s = 0.0
        self._holds_sticks = False
        self._told: dict[str, float] = {}

    @property
    def target(self) -> tuple[int, int] | None:
        """The autopilot's system and component, once it has been heard."""
        return self._selector.chosen

    @property
    def is_px4(self) -> bool:
        return bool(self.newest["HEARTBEAT"].autopilot == mavlink.MAV_AUTOPILOT_PX4)

    @property
    def armed(self) -> bool:
        return bool(self.newest["HEARTBEAT"].base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)

    @property
    def mode(self) -> int:
        return int(self.newest["HEARTBEAT"].custom_mode)

    def receive(self, data: bytes) -> list[Message]:
        """Returns the messages in `data` that are the autopilot's own."""
        own = []
        for message in self._splitter.feed(data):
            kind = message.get_type()
            if kind == "HEARTBEAT":
                self._selector.heard(message, self.t_s)
            elif kind == "STATUSTEXT":
                self.texts.append(message)
            if (message.get_srcSystem(), message.get_srcComponent()) == self.target:
                self._selector.settled = True
                self.newest[kind] = message
                own.append(message)
        return own

    def step(self, dt_s: float, *, ask_for_reports: bool) -> None:
        self.t_s += dt_s
        if self.t_s >= self._beat_at_s:
            self._beat_at_s = self.t_s + 1
            self.mav.heartbeat_send(mavlink.MAV_TYPE_GCS, mavlink.MAV_AUTOPILOT_INVALID, 0, 0, 0)
            for name, hz in self.rates_hz.items() if ask_for_reports else ():
                self.command(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, getattr(mavlink, f"MAVLINK_MSG_ID_{name}"), 1e6 / hz)
        if self.target and self.t_s >= self._sticks_at_s:
            self._sticks_at_s = self.t_s + _STICKS_EVERY_S
            self._send_sticks(self.target)

    def command(self, command: int, *params: float) -> None:
        if self.target:
            self.mav.command_long_send(*self.target, command, 0, *params, *[0] * (7 - len(params)))

    def request_mode(self, mode: int) -> None:
        """`mode` is as the heartbeat gives it. PX4 takes it apart, as a main mode and a sub-mode."""
        parts = (mode >> 16 & 0xFF, mode >> 24) if self.is_px4 else (mode,)
        self.command(mavlink.MAV_CMD_DO_SET_MODE, mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, *parts)

    def set_parameter(self, name: str, value: float) -> None:
        """On PX4 the value must have the parameter's own type, int or float."""
        if self.target and self._told.get(name) != value:
            self._told[name] = value
            kind = mavlink.MAV_PARAM_TYPE_REAL32
            if isinstance(value, int) and self.is_px4:
                kind, (value,) = mavlink.MAV_PARAM_TYPE_INT32, struct.unpack("<f", struct.pack("<i", value))
            self.mav.param_set_send(*self.target, name.encode(), value, kind)

    def _send_sticks(self, target: tuple[int, int]) -> None:
        if self.sticks:
            right, forward = self.sticks
            if self.is_px4:
                self.mav.manual_control_send(target[0], round(1000 * forward), round(1000 * right), 500, 0, 0)
            else:
                roll_us, pitch_us = round(_CENTRE_US + _THROW_US * right), round(_CENTRE_US - _THROW_US * forward)
                self.mav.rc_channels_override_send(*target, roll_us, pitch_us, _CENTRE_US, _CENTRE_US, 0, 0, 0, 0)
        elif self._holds_sticks and not self.is_px4:
            self.mav.rc_channels_override_send(*target, *[0] * 8)
        self._holds_sticks = self.sticks is not None
