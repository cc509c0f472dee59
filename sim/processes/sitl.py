"""Firmware that the exercise starts itself, in software in the loop (SITL)."""

import socket
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from pathlib import Path

from autopilot.ports import UdpPort
from autopilot.wire import Splitter, encoder, mavlink
from planner.errors import InputError
from planner.frame import Origin
from planner.geometry import Wind
from sim.mavlink.line import LOOPBACK
from sim.processes.attached import AttachedVehicle
from sim.processes.child import Child
from sim.processes.firmware import FirmwareBinary
from uav_agent.field.schema import Uav

_MOST_AHEAD_S = 0.1


class SitlVehicle(AttachedVehicle):
    """It starts on the ground under its start, at the origin's height. It is paused while its clock is ahead.

    As on an aircraft, the ground station and the daemon each have a port of their own. The UTC that the daemon is
    told is wrong by `clock_offset_s`.
    """

    def __init__(
        self,
        uav: Uav,
        origin: Origin,
        firmware: FirmwareBinary,
        *,
        utc_s: float,
        speedup: float,
        work: Path,
        console: Path,
    ) -> None:
        station, companion = (UdpPort(LOOPBACK, 0, listens=True) for _ in range(2))
        self._system = min(uav.id, 254)
        super().__init__(uav, origin, station, self._system, companion)
        self.clock_offset_s = uav.clock_offset_s
        self._firmware, self._speedup, self._work = firmware, speedup, work
        self._exercise_s = utc_s
        self._times = Splitter({mavlink.MAVLINK_MSG_ID_SYSTEM_TIME})
        try:
            work.mkdir()
            arguments, environment = self._prepare(station.local_port, companion.local_port)
            self._child = Child([firmware.binary.resolve(), *arguments], console, work, environment)
        except OSError as error:
            super().close()
            raise InputError(f"{firmware.binary}: cannot be run: {error.strerror}") from None

    @property
    def simulated(self) -> bool:
        return True

    def step(self, t_s: float, dt_s: float, wind: Wind, updraft_mps: float) -> None:
        self._exercise_s = t_s
        super().step(t_s, dt_s, wind, updraft_mps)

    def exchange(self) -> None:
        if (status := self._child.status) is not None:
            said = f"{self._child.last_words} (see {self._child.console})"
            raise InputError(f"{self._firmware.binary}: ended with status {status} as uav {self.uav.id}: {said}")
        super().exchange()
        self._child.pause((self.own_time_s or 0.0) > self._exercise_s + _MOST_AHEAD_S)

    def close(self) -> None:
        self._child.kill()
        super().close()

    @abstractmethod
    def _prepare(self, station_port: int, companion_port: int) -> tuple[Sequence[str | Path], Mapping[str, str]]:
        """Writes the files that the firmware needs, and returns its arguments and environment variables."""

    def _with_our_utc(self, data: bytes) -> bytes:
        """Rewrites each SYSTEM_TIME. A datagram holds whole frames, so none is split between two calls."""
        for told in self._times.feed(data):
            utc_s = 0.0
            if self._utc_at_boot_s is not None:
                utc_s = self._utc_at_boot_s + told.time_boot_ms / 1e3 + self.clock_offset_s
            frame = bytearray()
            sender = encoder(frame.extend, told.get_srcSystem(), told.get_srcComponent())
            sender.seq = told.get_seq()
            sender.system_time_send(round(utc_s * 1e6), told.time_boot_ms)
            data = data.replace(told.get_msgbuf(), frame)
        return data


def free_port() -> int:
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind((LOOPBACK, 0))
        return int(probe.getsockname()[1])
