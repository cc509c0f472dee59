"""The autopilot's parameters, under whichever names its version gives them."""

import math
import struct
from collections.abc import Mapping

from autopilot.wire import Message, mavlink

Aliases = Mapping[str, float]  # other names of a parameter, each with the factor that converts from its units

_RAW_FORMATS = {mavlink.MAV_PARAM_TYPE_INT32: "<i", mavlink.MAV_PARAM_TYPE_UINT32: "<I"}


class Parameters:
    """With `raw_integers`, as on PX4, an integer travels as its own bytes inside the float field."""

    def __init__(self, wanted: Mapping[str, Aliases], *, raw_integers: bool = False) -> None:
        self.values: dict[str, float] = {}
        self._names = {
            name: (usual, factor) for usual, aliases in wanted.items() for name, factor in {usual: 1, **aliases}.items()
        }
        self._usual_names = frozenset(wanted)
        self._found_as: dict[str, str] = {}
        self._raw_integers = raw_integers

    @property
    def complete(self) -> bool:
        return self._usual_names <= self.values.keys()

    @property
    def missing(self) -> list[str]:
        """Every name still worth asking for. An autopilot does not answer for a name that it lacks."""
        return [name for name, (usual, _) in self._names.items() if usual not in self.values]

    def name(self, usual: str) -> str:
        """What this autopilot calls it."""
        return self._found_as.get(usual, usual)

    def bit(self, usual: str, number: int) -> bool:
        """False too where the autopilot has no such parameter."""
        return bool(int(self.values.get(usual, 0)) >> number & 1)

    def quote(self, *usuals: str) -> str:
        """Those that the autopilot has, with their values, as its ground station shows them."""
        had = [usual for usual in usuals if usual in self.values]
        return ", ".join(f"{self.name(usual)} {self.in_own_units(usual, self.values[usual]):g}" for usual in had)

    def in_own_units(self, usual: str, value: float) -> float:
        return value / self._names[self.name(usual)][1]

    def take(self, message: Message) -> None:
        if message.param_id not in self._names:
            return
        value = message.param_value
        if self._raw_integers and message.param_type in _RAW_FORMATS:
            (value,) = struct.unpack(_RAW_FORMATS[message.param_type], struct.pack("<f", value))
        usual, factor = self._names[message.param_id]
        if math.isfinite(value):
            self.values[usual] = value * factor
            self._found_as[usual] = message.param_id
