"""What the bridge needs to know of any firmware."""

from abc import ABC, abstractmethod
from typing import ClassVar

from autopilot.settings.base import Settings
from autopilot.state import Setpoint
from autopilot.telemetry import Telemetry
from autopilot.uplink import Uplink
from autopilot.wire import mavlink
from planner.airframe import Airframe

COMMON_RATES_HZ: dict[int, float] = {
    mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT: 10,
    mavlink.MAVLINK_MSG_ID_GPS_RAW_INT: 2,
    mavlink.MAVLINK_MSG_ID_SYSTEM_TIME: 2,
    mavlink.MAVLINK_MSG_ID_EXTENDED_SYS_STATE: 1,
}
_RELEASE_KINDS = {0: "-dev", 64: "-alpha", 128: "-beta", 192: "-rc"}


class Firmware(ABC):
    """`airframe` is what the field says of the aircraft; `parameters` is what the autopilot says."""

    name: ClassVar[str]
    hovers: ClassVar[bool]
    guided_mode: ClassVar[int]  # as the heartbeat's custom_mode
    guided_name: ClassVar[str] = "GUIDED"
    rates_hz: ClassVar[dict[int, float]]
    settings_kind: ClassVar[type[Settings]]
    watched_commands: ClassVar[dict[int, str]] = {}

    def __init__(self, uplink: Uplink, telemetry: Telemetry, airframe: Airframe) -> None:
        self.uplink = uplink
        self.telemetry = telemetry
        self.airframe = airframe
        self.settings = self.settings_kind(uplink, telemetry, airframe)
        self.parameters = self.settings.parameters

    @property
    def version(self) -> str | None:
        told = self.telemetry.newest.get("AUTOPILOT_VERSION")
        if told is None:
            return None
        major, minor, patch, kind = told.flight_sw_version.to_bytes(4, "big")
        return f"{major}.{minor}.{patch}{_RELEASE_KINDS.get(kind, '')}"

    def is_guided(self, custom_mode: int) -> bool:
        return custom_mode == self.guided_mode

    @abstractmethod
    def steer(self, setpoint: Setpoint, t_s: float) -> None: ...

    def idle(self, t_s: float) -> None:  # noqa: B027
        """Called often while the position is known, whatever the mode."""

    def release(self) -> None:  # noqa: B027
        """The autopilot has left the guided mode, or may have, and so has forgotten our targets."""

    def probe(self) -> None:  # noqa: B027
        """Asks, harmlessly, whether this build has the commands that we need."""

    @property
    def probed(self) -> bool:
        return True

    @property
    def refusal(self) -> str | None:
        return None
