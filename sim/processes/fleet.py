"""Everything that flies in an exercise: how it is started, stepped and ended."""

import contextlib
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from random import Random

from autopilot.ports import parse_url
from planner.errors import InputError
from planner.geometry import Position
from radio.authentication import Authenticator
from sim.field_file import dump_field
from sim.mavlink import make_autopilot
from sim.processes.ardupilot import ArduPilotVehicle
from sim.processes.attached import AttachedVehicle
from sim.processes.daemon import UAV_AGENT, DaemonProcess
from sim.processes.errors import ExerciseFailed
from sim.processes.firmware import FirmwareBinary, Kind
from sim.processes.pace import STEP_S, Pace
from sim.processes.px4 import Px4Vehicle
from sim.processes.radio_network import RadioNetwork
from sim.processes.vehicle import SimulatedVehicle, Vehicle
from sim.weather import Air
from uav_agent.field.schema import Field, Uav
from uav_agent.keys import write_key

_START_WITHIN_S = 120.0  # by the wall clock
_SETTLE_S = 1.5  # by the wall clock too: for a daemon to set up its radio and measure the pace
_CLOCKS_AGREE_S = 2.0


class Fleet:
    """All that it starts is ended when `stack` is. Only the aircraft that are `present` send and hear."""

    def __init__(self, field: Field, seed: int, speedup: float, work: Path, logs: Path, stack: contextlib.ExitStack):
        self.field = field
        self.vehicles: dict[int, Vehicle] = {}
        self.daemons: dict[int, DaemonProcess] = {}
        self._radio_urls: dict[int, str] = {}
        self.present: set[int] = set()
        self.air = {uav.id: Air(field.wind, Random(f"{seed} air {uav.id}")) for uav in field.uav}
        self.pace = Pace(round(time.time()), speedup, self.vehicles)
        self._seed, self._speedup, self._work, self._logs, self._stack = seed, speedup, work, logs, stack
        self.authenticator = Authenticator(write_key(work / "fleet.key"), field.field.origin)
        self.radio_network = RadioNetwork(field, self.authenticator, Random(f"{seed} channel"), self._place_of)
        stack.callback(self.radio_network.close)

    def start_vehicles(self, firmware: Mapping[int, FirmwareBinary]) -> None:
        """`firmware` is by aircraft id. Returns when every autopilot knows the time, still on the ground."""
        origin, pace = self.field.field.origin, self.pace
        real = [uav for uav in self.field.uav if uav.role == "sitl"]
        # Those that are running already come first, because everything else has to take its time from them.
        for uav in real:
            if uav.autopilot:
                self._add(uav, AttachedVehicle(uav, origin, *parse_url(uav.autopilot)))
        self._await_clocks(must_agree=True)
        utc_s = pace.t_s
        for uav in real:
            if uav.id in firmware:
                work, console = self._work / f"firmware-{uav.id}", self._logs / f"firmware-{uav.id}.txt"
                console.unlink(missing_ok=True)
                options = {"utc_s": utc_s, "speedup": self._speedup}
                kind = Px4Vehicle if firmware[uav.id].kind is Kind.PX4 else ArduPilotVehicle
                self._add(uav, kind(uav, origin, firmware[uav.id], work=work, console=console, **options))
        self._await_clocks(must_agree=False)
        for uav in self.field.uav:
            if uav.id not in self.vehicles:
                self._add(
                    uav, SimulatedVehicle(make_autopilot(uav, origin, pace.t_s, self.field.wind.mean, self._seed))
                )
        for uav in self.field.uav:
            self._radio_urls[uav.id] = self.radio_network.add_modem(uav.id, self._work / f"xbee-{uav.id}")

    def start_daemons(self) -> None:
        """Returns when every agent is running."""
        field_file = self._work / "field.toml"
        field_file.write_text(dump_field(self.field), encoding="utf-8")
        for uav in self.field.uav:
            seed = Random(f"{self._seed} agent {uav.id}").getrandbits(31)
            options = [field_file, *self.agent_options(uav.id), "--speedup", str(self._speedup), "--seed", str(seed)]
            self.add_daemon(uav.id, [*UAV_AGENT, "run", *options])
        for daemon in self.daemons.values():  # all at once, or the last would report that its links had gone silent
            self._stack.callback(daemon.ask_to_stop)
        self._await(lambda uav_id: self.daemons[uav_id].agent_started, lambda _: "its agent has not started")
        settled_s = time.monotonic() + _SETTLE_S
        while time.monotonic() < settled_s:
            self.step()

    def agent_options(self, uav_id: int) -> list[str | Path]:
        """What `uav-agent run` and `check` need, to find this aircraft's key and links."""
        links = ["--radio", self._radio_urls[uav_id], "--autopilot", self.vehicles[uav_id].companion_url]
        files: list[str | Path] = ["--key-file", self._work / "fleet.key", "--log-dir", self._work]
        return ["--id", str(uav_id), *links, *files]

    def add_daemon(self, uav_id: int, command: list[str | Path]) -> None:
        daemon = DaemonProcess(uav_id, command, self._work, self._logs)
        self.daemons[uav_id] = self._stack.enter_context(contextlib.closing(daemon))

    def step(self) -> None:
        # A daemon's start takes as long at any speed-up, so a reboot would otherwise outlast its event.
        lines = [self.vehicles[uav_id].line for uav_id in self.present]
        self.pace.advance(hurry=all(line.heard or line.cut for line in lines))
        t_s = self.pace.t_s
        for uav_id, vehicle in self.vehicles.items():
            vehicle.step(t_s, STEP_S, *self.air[uav_id].step(t_s, STEP_S))
        self.radio_network.step(t_s)
        self.pace.exchange()
        for daemon in self.daemons.values():
            daemon.check()

    def _place_of(self, uav_id: int) -> Position | None:
        vehicle = self.vehicles[uav_id]
        return vehicle.position if uav_id in self.present and not vehicle.line.cut else None

    def _add(self, uav: Uav, vehicle: Vehicle) -> None:
        self.vehicles[uav.id] = self._stack.enter_context(contextlib.closing(vehicle))

    def _await_clocks(self, *, must_agree: bool) -> None:
        self._await(
            lambda uav_id: self.vehicles[uav_id].own_time_s is not None, lambda uav_id: self.vehicles[uav_id].doing
        )
        clocks_s = [own_s for vehicle in self.vehicles.values() if (own_s := vehicle.own_time_s)]
        if must_agree and clocks_s and (apart_s := max(clocks_s) - min(clocks_s)) > _CLOCKS_AGREE_S:
            raise InputError(
                f"the attached autopilots' GPS clocks are {apart_s:.0f} s apart: start them together, at one speed-up"
            )
        self.pace.t_s = min(clocks_s, default=self.pace.t_s)

    def _await(self, ready: Callable[[int], bool], why_not: Callable[[int], str]) -> None:
        deadline_s = time.monotonic() + _START_WITHIN_S
        for uav_id in self.vehicles:
            while not ready(uav_id):
                if time.monotonic() > deadline_s:
                    raise ExerciseFailed(f"uav {uav_id} is not ready after {_START_WITHIN_S:.0f} s: {why_not(uav_id)}")
                self.step()
