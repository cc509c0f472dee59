"""A rehearsal's aircraft: real daemons on simulated autopilots and XBees, for a live station to command.

It is a process of its own, so that it flies on while the station is restarted, as real aircraft do. The station
talks to it through a Unix socket in their work directory, in lines of JSON.
"""

import contextlib
import heapq
import itertools
import math
import select
import shutil
import signal
import socket
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from random import Random
from typing import Literal

import msgspec
from msgspec import Struct

from planner.errors import InputError
from radio.authentication import Authenticator
from radio.messages import GROUND_ID
from radio.tasker import Tasker
from sim.channel import Channel
from sim.field_file import dump_field
from sim.mavlink import make_autopilot
from sim.processes.daemon import UAV_AGENT, DaemonProcess
from sim.processes.errors import ExerciseFailed
from sim.processes.pace import STEP_S
from sim.processes.vehicle import SimulatedVehicle
from sim.script import Script
from sim.weather import Air
from sim.xbee import XBeeNetwork
from uav_agent.field.schema import Field, FieldEvent, GustEvent
from uav_agent.keys import write_key

SETTINGS_NAME = "settings.json"
SOCKET_NAME = "socket"
KEY_NAME = "fleet.key"
OUTLIVES_STATION_S = 120.0  # by the wall clock

_CRITICAL_PERCENT = 10.0
_HAND_OVER_AGAIN_S = 15.0

AutopilotFaultKind = Literal["battery", "gps", "land"]


def task_socket(work: Path, uav_id: int) -> Path:
    return work / f"uav-{uav_id}.sock"


class RehearsalSettings(Struct, frozen=True):
    field: Field
    seed: int
    speedup: float
    logs: str


class AutopilotFault(Struct, frozen=True, tag_field="do", tag="autopilot"):
    """What only an aircraft with an autopilot can be put through. It is undone after `for_s`."""

    uav: int
    kind: AutopilotFaultKind
    for_s: float


class Welcome(Struct, frozen=True):
    radio_url: str | None  # of the station's XBee. None if another station has it


RehearsalFault = FieldEvent | AutopilotFault


class _Aircraft:
    """The simulated pilots launch at once, and hand over as soon as their daemons can see it."""

    def __init__(self, settings: RehearsalSettings, work: Path, stack: contextlib.ExitStack) -> None:
        field, seed, self._speedup = settings.field, settings.seed, settings.speedup
        self._began_s, self._flown_s = time.monotonic(), 0.0
        self._agenda: list[tuple[float, int, Callable[[], None]]] = []
        self._order = itertools.count()
        self._left: set[int] = set()
        channel = Channel(field.radio, Random(f"{seed} channel"))
        network = stack.enter_context(XBeeNetwork(channel, self._clock_s, speedup=self._speedup))
        self.station_radio_url = network.add(GROUND_ID, work / "xbee-station").url
        unused_tasker = Tasker(Authenticator(write_key(work / KEY_NAME), field.field.origin))
        self._script = Script(self, channel, unused_tasker, 0.0)
        (work / "field.toml").write_text(dump_field(field), encoding="utf-8")
        standing_in, utc_s = [uav for uav in field.uav if uav.role != "virtual"], time.time()
        self._air = {uav.id: Air(field.wind, Random(f"{seed} air {uav.id}")) for uav in standing_in}
        self._autopilots = {
            uav.id: make_autopilot(uav, field.field.origin, utc_s, field.wind.mean, seed) for uav in standing_in
        }
        self._vehicles: dict[int, SimulatedVehicle] = {}
        self._daemons: dict[int, DaemonProcess] = {}
        for uav_id, autopilot in self._autopilots.items():
            vehicle = self._vehicles[uav_id] = stack.enter_context(contextlib.closing(SimulatedVehicle(autopilot)))
            links = ["--radio", network.add(uav_id, work / f"xbee-{uav_id}").url, "--autopilot", vehicle.companion_url]
            files: list[str | Path] = [work / "field.toml", "--key-file", work / KEY_NAME, "--log-dir", work]
            command = [*UAV_AGENT, "run", *files, "--id", str(uav_id), *links, "--speedup", str(self._speedup)]
            command += ["--task-socket", task_socket(work, uav_id)]
            daemon = DaemonProcess(uav_id, command, work, Path(settings.logs))
            self._daemons[uav_id] = stack.enter_context(contextlib.closing(daemon))
            self._launch_when_ready(uav_id)
        for daemon in self._daemons.values():
            stack.callback(daemon.ask_to_stop)

    def fly(self) -> float:
        """Takes a step if one is due. Returns how long it is by the wall clock until the next."""
        if self._flown_s + STEP_S <= self._clock_s():
            self._flown_s += STEP_S
            while self._agenda and self._agenda[0][0] <= self._flown_s:
                heapq.heappop(self._agenda)[2]()
            for uav_id, vehicle in self._vehicles.items():
                vehicle.step(self._flown_s, STEP_S, *self._air[uav_id].step(self._flown_s, STEP_S))
                vehicle.exchange()
                del vehicle.track[:-1]  # nobody reads it, and a rehearsal may last for hours
                self._daemons[uav_id].check()
        return max(0.0, (self._flown_s + STEP_S - self._clock_s()) / self._speedup)

    def suffer(self, fault: RehearsalFault) -> None:
        if not isinstance(fault, AutopilotFault):
            self._script.begin(self._flown_s, fault)
            return
        autopilot, ends_s = self._autopilots[fault.uav], self._flown_s + fault.for_s
        if fault.kind == "gps":
            autopilot.gps_fix = False
            self.at(ends_s, partial(setattr, autopilot, "gps_fix", True))
            return
        self.at(ends_s, partial(setattr, autopilot.battery, "percent", 100.0))
        if fault.kind == "battery":
            autopilot.battery.percent = _CRITICAL_PERCENT
        else:
            autopilot.set_mode(autopilot.pilot_mode)
            autopilot.flying = False
            self.at(ends_s, autopilot.launch)

    def at(self, t_s: float, action: Callable[[], None]) -> None:
        heapq.heappush(self._agenda, (t_s, next(self._order), action))

    def has(self, uav_id: int) -> bool:
        return uav_id in self._vehicles and uav_id not in self._left

    def gust(self, event: GustEvent) -> None:
        self._air[event.uav].gust(event, event.at_s)

    def pilot(self, uav_id: int, heading_rad: float | None) -> None:
        self._vehicles[uav_id].pilot(heading_rad)

    def stop_agent(self, uav_id: int) -> None:
        self._daemons[uav_id].kill()

    def start_agent(self, uav_id: int) -> None:
        self._vehicles[uav_id].line.heard = False
        self._daemons[uav_id].start()
        self._see_that_it_resumes(uav_id)

    def leave(self, uav_id: int) -> None:
        self._daemons[uav_id].kill()
        self._left.add(uav_id)

    def _clock_s(self) -> float:
        return (time.monotonic() - self._began_s) * self._speedup

    def _launch_when_ready(self, uav_id: int) -> None:
        if self._daemons[uav_id].agent_started:
            self._vehicles[uav_id].launch()
        else:
            self.at(self._flown_s + 1.0, partial(self._launch_when_ready, uav_id))

    def _see_that_it_resumes(self, uav_id: int) -> None:
        """A daemon that was down for long does not take the aircraft again by itself."""
        vehicle = self._vehicles[uav_id]
        if not self.has(uav_id) or vehicle.steered or not self._autopilots[uav_id].flying:
            return
        if vehicle.line.heard:
            vehicle.hand_over_again()
        self.at(self._flown_s + _HAND_OVER_AGAIN_S, partial(self._see_that_it_resumes, uav_id))


def _serve(aircraft: _Aircraft, listener: socket.socket) -> socket.socket | None:
    """Returns the station's socket when it says goodbye with an empty line, or None if it has been gone too long."""
    station: socket.socket | None = None
    unread, ends_s = b"", time.monotonic() + OUTLIVES_STATION_S
    while time.monotonic() < ends_s:
        readable, _, _ = select.select([listener, *([station] if station else [])], [], [], aircraft.fly())
        if station and station in readable:
            try:
                data = station.recv(4096)
            except OSError:
                data = b""
            *lines, unread = (unread + data).split(b"\n")
            for line in lines:
                if not line:
                    return station
                aircraft.suffer(msgspec.json.decode(line, type=RehearsalFault))
            if not data:
                station.close()
                station, unread, ends_s = None, b"", time.monotonic() + OUTLIVES_STATION_S
        elif listener in readable:
            caller = listener.accept()[0]
            with contextlib.suppress(OSError):
                caller.sendall(msgspec.json.encode(Welcome(None if station else aircraft.station_radio_url)) + b"\n")
            if station:
                caller.close()
            else:
                station, ends_s = caller, math.inf
    return None


def main() -> None:
    """Its arguments are the work directory, which it removes at the end, and the descriptor of the listening socket."""
    work = Path(sys.argv[1])
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    with socket.socket(fileno=int(sys.argv[2])) as listener, contextlib.ExitStack() as stack:
        stack.callback(shutil.rmtree, work, ignore_errors=True)
        settings = msgspec.json.decode((work / SETTINGS_NAME).read_bytes(), type=RehearsalSettings)
        try:
            station = _serve(_Aircraft(settings, work, stack), listener)
        except (ExerciseFailed, InputError) as failure:
            sys.exit(str(failure))
        if station:
            stack.close()  # the station waits for its socket to close, and must then find the logs written
            station.close()


if __name__ == "__main__":
    main()
