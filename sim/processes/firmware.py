"""The user's own firmware binaries: what each is, and which aircraft flies it."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import Self

from planner.errors import InputError
from uav_agent.field.schema import Field, GustEvent, Uav
from uav_agent.text_file import MEGABYTE, decode, read_bytes

_PARAMETER_NAME = re.compile(r"\w{1,16}", re.ASCII)


class Kind(StrEnum):
    ARDUPLANE = "ArduPlane"
    ARDUCOPTER = "ArduCopter"
    PX4 = "PX4"
    UNKNOWN = "ArduPilot"  # such as a script that starts it: it is given every aircraft


_MARKS = {b"PX4_SIM_SPEED_FACTOR": Kind.PX4, b"ArduPlane V": Kind.ARDUPLANE, b"ArduCopter V": Kind.ARDUCOPTER}


@dataclass(frozen=True)
class FirmwareBinary:
    """`wing_model` is ArduPilot's name for the airframe that a fixed wing is simulated as."""

    binary: Path
    kind: Kind
    parameters: Mapping[str, float]
    wing_model: str = "plane"

    @classmethod
    def load(cls, binary: Path, parameter_file: Path | None = None, wing_model: str = "plane") -> Self:
        if not binary.is_file() or not os.access(binary, os.X_OK):
            raise InputError(f"{binary}: not a program that can be run; --firmware takes ArduPilot's or PX4's SITL")
        program = read_bytes(binary, 1000 * MEGABYTE)
        kind = next((kind for mark, kind in _MARKS.items() if mark in program), Kind.UNKNOWN)
        return cls(binary, kind, _read_parameters(parameter_file) if parameter_file else {}, wing_model)

    def flies(self, uav: Uav) -> bool:
        return self.kind is Kind.UNKNOWN or uav.limits.hovers != (self.kind is Kind.ARDUPLANE)


def assign_firmware(field: Field, binaries: Sequence[FirmwareBinary]) -> dict[int, FirmwareBinary]:
    """By aircraft id: every aircraft of role "sitl" with no autopilot of its own gets the binary for its airframe."""
    assigned = {}
    for uav in field.uav:
        if binaries and uav.role == "sitl" and not uav.autopilot:
            fitting = [firmware for firmware in binaries if firmware.flies(uav)]
            if not fitting:
                given = " and ".join(f"{firmware.binary} is {firmware.kind}" for firmware in binaries)
                wanted = "ArduCopter or PX4" if uav.limits.hovers else "ArduPlane"
                raise InputError(f"uav {uav.id} is a {uav.airframe}, and {given}: add a --firmware that is {wanted}")
            if len(fitting) > 1:
                raise InputError(f"{fitting[0].binary} and {fitting[1].binary} could both fly uav {uav.id}: give one")
            assigned[uav.id] = fitting[0]
    for firmware in binaries:
        if firmware not in assigned.values():
            raise InputError(
                f'{firmware.binary}: no aircraft would fly it; give role = "sitl" to one that suits {firmware.kind} '
                "and has no `autopilot` URL"
            )
    return assigned


def caveats(field: Field, binaries: Sequence[FirmwareBinary]) -> Iterator[str]:
    """What the field asks for and the firmware's simulation cannot give."""
    for uav_id, firmware in assign_firmware(field, binaries).items():
        gusted = any(isinstance(event, GustEvent) and event.uav == uav_id for event in field.event)
        if firmware.kind is Kind.PX4 and (field.wind.speed_mps or field.wind.gust_mps or gusted):
            yield f"uav {uav_id} flies in calm air, because PX4's built-in simulator has no wind"


def _read_parameters(path: Path) -> dict[str, float]:
    """Lines of a name and a value, as ArduPilot, Mission Planner and QGroundControl write them."""
    parameters = {}
    for number, line in enumerate(decode(read_bytes(path, MEGABYTE), path)[0].splitlines(), 1):
        if words := line.partition("#")[0].replace(",", " ").replace("=", " ").split():
            if words[0].isdigit():  # QGroundControl starts each line with the system and the component
                words = words[2:]
            try:
                name, value = words[:2]
                if not _PARAMETER_NAME.fullmatch(name):
                    raise ValueError(name)
                parameters[name] = float(int(value, 16) if value.startswith("0x") else value)
            except ValueError:
                raise InputError(f"{path}, line {number}: expected a parameter's name and a number") from None
    return parameters
