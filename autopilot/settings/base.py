"""What is read from every firmware, and the comparisons that they share."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from typing import ClassVar

from autopilot.finding import Finding
from autopilot.parameters import Aliases, Parameters
from autopilot.telemetry import Telemetry
from autopilot.uplink import Uplink
from autopilot.wire import Message, mavlink
from planner.airframe import Airframe
from planner.airspace import Airspace

SETTINGS_MESSAGES = frozenset({mavlink.MAVLINK_MSG_ID_PARAM_VALUE})


class Settings(ABC):
    """`airframe` is what the field says of the aircraft; `parameters` is what the autopilot says."""

    wanted: ClassVar[Mapping[str, Aliases]]
    raw_integers: ClassVar[bool] = False

    def __init__(self, uplink: Uplink, telemetry: Telemetry, airframe: Airframe) -> None:
        self.uplink = uplink
        self.telemetry = telemetry
        self.airframe = airframe
        self.parameters = Parameters(self.wanted, raw_integers=self.raw_integers)

    def take(self, message: Message) -> None:
        """Give it every message from the autopilot."""
        if message.get_type() == "PARAM_VALUE":
            self.parameters.take(message)

    def step(self, t_s: float) -> None:  # noqa: B027
        """Asks for what is not a parameter."""

    @property
    def done(self) -> bool:
        """Whether all that `step` asks for has come, or has been given up."""
        return True

    @property
    def confirmed(self) -> bool:
        """Whether the autopilot is known to run this firmware. Until then its mode numbers mean nothing."""
        return True

    @property
    def refusal(self) -> str | None:
        """Set once the parameters show another firmware than the field needs."""
        return None

    @abstractmethod
    def findings(self, airspace: Airspace | None) -> Iterator[Finding]:
        """The field's limits against the autopilot's, and the settings that steering relies on."""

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
