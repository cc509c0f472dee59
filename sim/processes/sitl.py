"""The user's own ArduPilot binary, flown in software in the loop."""

import math
import os
import socket
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from autopilot.ports import UdpPort
from planner.errors import InputError
from planner.frame import Origin
from planner.geometry import Wind
from sim.mavlink.line import LOOPBACK
from sim.processes.attached import AttachedVehicle
from sim.processes.child import Child
from uav_agent.field.schema import Uav
from uav_agent.text_file import MEGABYTE, decode, read_bytes

_PACE_EVERY_S = 0.5
_CATCH_UP_S = 2.0
_UNUSED_SERIALS = (1, 2, 5, 6, 7, 8)  # each would listen on a TCP port of every interface

# Enough to fly the stock simulated airframes with no parameter file. A version ignores the names that it lacks.
_BASICS = {"ARMING_CHECK": 0, "ARMING_SKIPCHK": -1, "ARSPD_USE": 1, "FRAME_CLASS": 1, "FRAME_TYPE": 0}


@dataclass(frozen=True)
class Firmware:
    binary: Path
    parameters: Mapping[str, float]

    @classmethod
    def load(cls, binary: Path, parameter_file: Path | None) -> Self:
        if not binary.is_file() or not os.access(binary, os.X_OK):
            raise InputError(f"{binary}: not a program that can be run; --firmware takes ArduPilot's SITL binary")
        return cls(binary, _read_parameters(parameter_file) if parameter_file else {})


def _read_parameters(path: Path) -> dict[str, float]:
    """Lines of a name and a value, as ArduPilot and Mission Planner write them."""
    parameters = {}
    for number, line in enumerate(decode(read_bytes(path, MEGABYTE), path)[0].splitlines(), 1):
        if words := line.partition("#")[0].replace(",", " ").replace("=", " ").split():
            try:
                parameters[words[0]] = float(int(words[1], 16) if words[1].startswith("0x") else words[1])
            except (IndexError, ValueError):
                raise InputError(f"{path}, line {number}: expected a parameter's name and a number") from None
    return parameters


class SitlVehicle(AttachedVehicle):
    """It starts on the ground under its start, at the origin's height. Its clock is paced by the exercise."""

    def __init__(
        self, uav: Uav, origin: Origin, firmware: Firmware, *, utc_s: float, speedup: float, work: Path, console: Path
    ) -> None:
        port = UdpPort(LOOPBACK, 0, listens=True)
        super().__init__(uav, origin, port, min(uav.id, 254))
        self._speedup = speedup
        self._pace_at_s = 0.0
        work.mkdir()
        parameters = {**_BASICS, **firmware.parameters, **_field_parameters(uav)}
        (work / "defaults.parm").write_text("".join(f"{name} {value:.10g}\n" for name, value in parameters.items()))
        lat, lon = origin.to_lat_lon(uav.start.east_m, uav.start.north_m)
        options = {
            "model": "quad" if uav.limits.hovers else "plane",
            "home": f"{lat:.8f},{lon:.8f},{origin.alt_m},{uav.start.heading_deg % 360}",
            "defaults": "defaults.parm",
            "sysid": min(uav.id, 254),
            "speedup": speedup,
            "start-time": round(utc_s),
            "rc-in-port": _free_port(),
            "serial0": f"udpclient:{LOOPBACK}:{port.local_port}",
            **{f"serial{number}": "none" for number in _UNUSED_SERIALS},
        }
        words = [word for name, value in options.items() for word in (f"--{name}", str(value))]
        try:
            self._child = Child([firmware.binary.resolve(), *words], console, work)
        except OSError as error:
            super().close()
            raise InputError(f"{firmware.binary}: cannot be run: {error.strerror}") from None
        self._binary = firmware.binary

    def step(self, t_s: float, dt_s: float, wind: Wind, updraft_mps: float) -> None:
        super().step(t_s, dt_s, wind, updraft_mps)
        if (own_s := self.own_time_s) is not None and t_s >= self._pace_at_s:
            self._pace_at_s = t_s + _PACE_EVERY_S
            pace = min(max(1 + (t_s - own_s) / _CATCH_UP_S, 0.2), 2.0)
            self.set_parameter("SIM_SPEEDUP", round(self._speedup * pace, 2))

    def exchange(self) -> None:
        if (status := self._child.status) is not None:
            said = f"{self._child.last_words} (see {self._child.console})"
            raise InputError(f"{self._binary}: ended with status {status} as uav {self.uav.id}: {said}")
        super().exchange()

    def close(self) -> None:
        self._child.kill()
        super().close()


def _field_parameters(uav: Uav) -> dict[str, float]:
    """The field's limits come last, and so override the user's: the referee holds the aircraft to them."""
    speeds, climb_mps = uav.airspeed_mps, uav.max_climb_mps
    common = {"SIM_CAN_TYPE1": 0, "SIM_CAN_TYPE2": 0}  # a simulated CAN bus is multicast on the network
    if uav.limits.hovers:
        in_si = {
            "WP_SPD": speeds.max,
            "WP_SPD_UP": climb_mps,
            "WP_SPD_DN": climb_mps,
            "ATC_ANGLE_MAX": uav.max_bank_deg,
        }
        older = zip(("WPNAV_SPEED", "WPNAV_SPEED_UP", "WPNAV_SPEED_DN", "ANGLE_MAX"), in_si.values(), strict=True)
        return {**common, **in_si, **{name: 100 * value for name, value in older}}
    return {
        **common,
        "AIRSPEED_MIN": math.floor(speeds.min),
        "AIRSPEED_CRUISE": speeds.cruise,
        "AIRSPEED_MAX": math.ceil(speeds.max),
        "ROLL_LIMIT_DEG": uav.max_bank_deg,
    }


def _free_port() -> int:
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind((LOOPBACK, 0))
        return int(probe.getsockname()[1])
