"""What the bridge needs to know of any firmware."""

import math
from abc import ABC, abstractmethod
from typing import ClassVar

from autopilot.settings.base import Settings
from autopilot.state import Phase, Setpoint
from autopilot.telemetry import Telemetry, on_earth
from autopilot.uplink import Uplink
from autopilot.wire import Message, mavlink
from planner.airframe import Airframe
from planner.geometry import Position

COMMON_RATES_HZ: dict[int, float] = {
    mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT: 10,
    mavlink.MAVLINK_MSG_ID_GPS_RAW_INT: 2,
    mavlink.MAVLINK_MSG_ID_SYSTEM_TIME: 2,
    mavlink.MAVLINK_MSG_ID_EXTENDED_SYS_STATE: 2,
    mavlink.MAVLINK_MSG_ID_SYS_STATUS: 1,
}
TARGET = mavlink.MAVLINK_MSG_ID_POSITION_TARGET_GLOBAL_INT
_SAME_TARGET_M = 1.0
_TARGET_REMEMBERED_S = 1.0
_RELEASE_KINDS = {0: "-dev", 64: "-alpha", 128: "-beta", 192: "-rc"}


class Firmware(ABC):
    """`airframe` is what the field says of the aircraft; `parameters` is what the autopilot says."""

    name: ClassVar[str]
    hovers: ClassVar[bool]
    guided_mode: ClassVar[int]  # as the heartbeat's custom_mode
    guided_name: ClassVar[str] = "GUIDED"
    manual_modes: ClassVar[frozenset[int]]
    phases: ClassVar[dict[int, Phase]]  # of the modes in which the autopilot's own path can be foreseen
    home_is_item_0: ClassVar[bool] = True
    handover_reports: ClassVar[tuple[int, ...]] = (mavlink.MAVLINK_MSG_ID_EXTENDED_SYS_STATE,)
    handover_wait_s: ClassVar[float] = 0.0
    rates_hz: ClassVar[dict[int, float]]
    traffic_hz: ClassVar[float] = 25.0  # ArduPilot passes on one ADS-B aircraft at a time, from a list of 25
    settings_kind: ClassVar[type[Settings]]
    watched_commands: ClassVar[dict[int, str]] = {}

    def __init__(self, uplink: Uplink, telemetry: Telemetry, airframe: Airframe) -> None:
        self.uplink = uplink
        self.telemetry = telemetry
        self.airframe = airframe
        self.settings = self.settings_kind(uplink, telemetry, airframe)
        self.parameters = self.settings.parameters
        self._target: tuple[float, Position] | None = None  # the last reported, and when
        self._reported_target: tuple[int, int, float] | None = None

    @property
    def version(self) -> str | None:
        told = self.telemetry.newest.get("AUTOPILOT_VERSION")
        if told is None:
            return None
        major, minor, patch, kind = told.flight_sw_version.to_bytes(4, "big")
        return f"{major}.{minor}.{patch}{_RELEASE_KINDS.get(kind, '')}"

    def is_guided(self, custom_mode: int) -> bool:
        return custom_mode == self.guided_mode

    def is_manual(self, custom_mode: int) -> bool:
        return custom_mode in self.manual_modes

    def may_resume_guided(self, heartbeat: Message) -> bool:
        """Whether the firmware is in a failsafe, from which it may go back to the guided mode by itself."""
        return False

    @property
    def returns_to_fence(self) -> bool:
        """Whether the firmware is using the guided mode to come back inside its own fence."""
        return False

    def handed_over(self, *, resumed: bool) -> None:
        """The pilot has just selected the guided mode, or had before this daemon started."""
        self._target = None

    def take_target(self, report: Message, t_s: float) -> Position | None:
        """Reads a POSITION_TARGET_GLOBAL_INT. Returns the place, once, if somebody else has asked to fly there."""
        return None

    @abstractmethod
    def steer(self, setpoint: Setpoint, t_s: float) -> None: ...

    def idle(self, t_s: float, *, offered: bool) -> None:  # noqa: B027
        """Called often while the position is known. `offered` is whether the pilot has handed over."""

    def due_in_s(self, t_s: float) -> float:
        """How soon `idle` must be called."""
        return math.inf

    @property
    def awaits_report(self) -> bool:
        """Whether a command must follow the next report of the target without delay."""
        return False

    def release(self) -> None:  # noqa: B027
        """The agent has stopped steering, and the autopilot may have forgotten our targets."""

    def probe(self) -> None:  # noqa: B027
        """Asks, harmlessly, whether this build has the commands that we need."""

    @property
    def probed(self) -> bool:
        return True

    @property
    def refusal(self) -> str | None:
        return None

    def _new_target(self, report: Message, t_s: float) -> Position | None:
        """The reported target, unless it is the one that was reported a moment ago."""
        if not (report.lat_int or report.lon_int) or not on_earth(report.lat_int, report.lon_int):
            return None
        reported = report.lat_int, report.lon_int, report.alt
        is_repeat = reported == self._reported_target
        target = self._target[1] if is_repeat and self._target else self.telemetry.place(*reported)
        self._reported_target = reported
        known, self._target = self._target, (t_s, target)
        same = known and t_s - known[0] < _TARGET_REMEMBERED_S and is_same_place(known[1], target)
        return None if same or not math.isfinite(target.up_m) else target


def is_same_place(one: Position, other: Position) -> bool:
    return max(one.ground_distance_m(other), abs(one.up_m - other.up_m)) < _SAME_TARGET_M
