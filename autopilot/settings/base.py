"""What is read from every firmware, and the comparisons that they share."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import ClassVar

from autopilot.download import TRANSFER_MESSAGES, MissionDownload
from autopilot.finding import Finding
from autopilot.parameters import Aliases, Parameters
from autopilot.settings.fence import Fence, fence_finding
from autopilot.settings.navigation import Navigation
from autopilot.telemetry import Telemetry
from autopilot.uplink import Uplink
from autopilot.wire import Message, mavlink
from planner.airframe import Airframe
from planner.airspace import Airspace
from planner.geometry import Position

SETTINGS_MESSAGES = TRANSFER_MESSAGES | {mavlink.MAVLINK_MSG_ID_PARAM_VALUE, mavlink.MAVLINK_MSG_ID_HOME_POSITION}
_ASK_HOME_EVERY_S = 2.0
_HOME_MOVED_M = 2.0  # a disarmed ArduPlane's home follows the noise of its GPS
_FENCE_RETRY_S = 30.0


def named(*names: str) -> dict[str, Aliases]:
    """Parameters that have had no other name."""
    return {name: {} for name in names}


class Settings(ABC):
    """`airframe` is what the field says of the aircraft; `parameters` and `home` are what the autopilot says."""

    wanted: ClassVar[Mapping[str, Aliases]]  # asked for in this order
    raw_integers: ClassVar[bool] = False
    slow_link_remedy: ClassVar[str]

    def __init__(self, uplink: Uplink, telemetry: Telemetry, airframe: Airframe) -> None:
        self.uplink = uplink
        self.telemetry = telemetry
        self.airframe = airframe
        self.parameters = Parameters(self.wanted, raw_integers=self.raw_integers)
        self.home: Position | None = None
        self.exact_home: Position | None = None  # `home` ignores small moves
        self._stored_fence = self._download = MissionDownload(uplink, mavlink.MAV_MISSION_TYPE_FENCE)
        self._download_again_s = math.inf
        self._ask_home_s = -math.inf
        self._judged: object = None
        self._failing: set[str] = set()

    def take(self, message: Message) -> None:
        """Give it every message from the autopilot."""
        kind = message.get_type()
        if kind == "PARAM_VALUE":
            self.parameters.take(message)
        elif kind == "HOME_POSITION":
            self._take_home(message)
        else:
            self._download.take(message)

    def step(self, t_s: float) -> None:
        """Asks for what is not a parameter. Both firmwares announce a change of home unasked."""
        if self.home is None and self.telemetry.located and t_s >= self._ask_home_s:
            self._ask_home_s = t_s + _ASK_HOME_EVERY_S
            self.uplink.command(mavlink.MAV_CMD_REQUEST_MESSAGE, mavlink.MAVLINK_MSG_ID_HOME_POSITION)
        if t_s >= self._download_again_s:
            self._download, self._download_again_s = (
                MissionDownload(self.uplink, mavlink.MAV_MISSION_TYPE_FENCE),
                math.inf,
            )
        self._download.step(t_s)
        if self._download.done:
            self._stored_fence = self._download
        if self._download.failure:
            self._download_again_s = min(self._download_again_s, t_s + _FENCE_RETRY_S)

    @property
    def done(self) -> bool:
        """Whether the stored fence has come, or has been given up for now."""
        return self._stored_fence.done

    @property
    def confirmed(self) -> bool:
        """Whether the autopilot is known to run this firmware. Until then its mode numbers mean nothing."""
        return True

    @property
    def refusal(self) -> str | None:
        """Set once the parameters show another firmware than the field needs."""
        return None

    @property
    def release(self) -> tuple[int, int] | None:
        """The firmware's major and minor version."""
        told = self.telemetry.newest.get("AUTOPILOT_VERSION")
        return None if told is None else (told.flight_sw_version >> 24, told.flight_sw_version >> 16 & 0xFF)

    def findings(self, airspace: Airspace | None) -> Iterator[Finding]:
        """With no `airspace`, the fence is not judged."""
        yield from self._steering()
        yield from self._messages()
        fence = self._fence()
        if isinstance(fence, Finding):
            yield fence
        elif airspace is not None:
            yield fence_finding(fence, self._stored_fence, self.home, self.telemetry.origin, airspace)
        yield from self._failsafes()

    def new_failures(self, airspace: Airspace | None) -> list[Finding]:
        """What fails now and did not at the last call. It costs little unless a setting or home has changed."""
        known = dict(self.parameters.values), self.home, self._stored_fence
        if known == self._judged or not self.confirmed:
            return []
        failures = [row for row in self.findings(airspace) if not row.ok]
        told, self._failing, self._judged = self._failing, {row.item for row in failures}, known
        return [row for row in failures if row.item not in told]

    @abstractmethod
    def forwarding(self) -> Finding:
        """Whether messages pass between the companion's port and the telemetry radio's."""

    @abstractmethod
    def navigation(self, home: Position, rally: Sequence[Position]) -> Navigation:
        """How the autopilot flies by itself."""

    @abstractmethod
    def _steering(self) -> Iterator[Finding]:
        """The field's limits against the autopilot's, and the settings that steering relies on."""

    @abstractmethod
    def _messages(self) -> Iterator[Finding]:
        """Whether our warnings reach the pilot, ADS-B traffic reaches us, and the camera obeys."""

    @abstractmethod
    def _fence(self) -> Fence | Finding:
        """The fence that is switched on, or the row that says why there is none to judge."""

    @abstractmethod
    def _failsafes(self) -> Iterator[Finding]:
        """What the aircraft does if each thing fails while the agent is flying it."""

    def _take_home(self, told: Message) -> None:
        origin, was = self.telemetry.origin, self.home
        east_m, north_m = origin.to_east_north_m(told.latitude / 1e7, told.longitude / 1e7)
        home = Position(float(east_m), float(north_m), told.altitude / 1e3 - origin.alt_m)
        self.exact_home = home
        if was is None or math.hypot(home.ground_distance_m(was), home.up_m - was.up_m) > _HOME_MOVED_M:
            self.home = home

    def _multirotor_limits(self, speed: str, lean: str, climb: str, sink: str) -> Iterator[Finding]:
        needs = self.airframe
        yield self._at_least("greatest speed", speed, needs.max_airspeed_mps, "airspeed_mps.max")
        yield self._at_least("lean", lean, math.degrees(needs.max_bank_rad), "max_bank_deg")
        yield self._at_least("climb", climb, needs.max_climb_mps, "max_climb_mps")
        yield self._at_least("sink", sink, needs.max_climb_mps, "max_climb_mps")

    def _at_least(self, item: str, name: str, needed: float, key: str) -> Finding:
        return self._compare(item, name, needed, key, 1)

    def _at_most(self, item: str, name: str, needed: float, key: str) -> Finding:
        return self._compare(item, name, needed, key, -1)

    def _compare(self, item: str, usual: str, needed: float, key: str, sign: int) -> Finding:
        parameters = self.parameters
        name, value = parameters.name(usual), parameters.values.get(usual)
        if value is None:
            return Finding(item, False, f"no answer for {name}", "check the wire to the autopilot's RX pin")
        has, needs = parameters.in_own_units(usual, value), parameters.in_own_units(usual, needed)
        change, other_way = ("raise", "lower") if sign > 0 else ("lower", "raise")
        remedy = f"{other_way} {key} in the field file, or, if the aircraft can fly it, {change} {name} to {needs:g}"
        return Finding(item, sign * (value - needed) > -1e-3, f"{name} is {has:g}; the field needs {needs:g}", remedy)

    def _setting(self, item: str, usual: str, good: tuple[float, ...], remedy: str) -> Iterator[Finding]:
        """Nothing, where this build has no such parameter."""
        if (value := self.parameters.values.get(usual)) is not None:
            yield Finding(item, value in good, f"{self.parameters.name(usual)} is {value:g}", remedy)
