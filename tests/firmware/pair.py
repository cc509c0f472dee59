"""Two daemons that meet head on, and a station, with nothing between them but a `mavlink:` or a `modem:` link.

The autopilots are real firmware if one is given, and else the simulated ones.
"""

import contextlib
import math
from queue import SimpleQueue
from types import SimpleNamespace

import numpy as np

from autopilot.ports import UdpPort
from radio.frames import BadFrame, decode
from radio.messages import GROUND_ID, Order, Progress, Standing, Status
from radio.tasker import Tasker
from sim.mavlink.line import LOOPBACK
from sim.mavlink.routing import AutopilotPort
from sim.processes import fleet as fleet_module
from sim.processes.ardupilot import ArduPilotVehicle
from sim.processes.fleet import Fleet
from tests.firmware.aircraft import OWN_ID, PEER_ID
from tests.radio.modems import Multipoint, TransparentModem
from uav_agent.events import Adopted, Dropped, Heard, Send, Stopping
from uav_agent.field import load_field
from uav_agent.flight_log import Step, read_log
from uav_agent.links import open_radio

IDS = (PEER_ID, OWN_ID)
_STREAMS = {f"{port}_{stream}": 2 for port in ("SR2", "MAV3") for stream in ("POSITION", "EXT_STAT", "EXTRA1")}
TELEMETRY_PORT = {"SERIAL2_PROTOCOL": 2, "SERIAL2_BAUD": 57, **_STREAMS}


class _ArduPilotWithRadio(ArduPilotVehicle):
    def _prepare(self, station_port, companion_port):
        self.telemetry_port = UdpPort(LOOPBACK, 0, listens=True)
        arguments, environment = super()._prepare(station_port, companion_port)
        arguments[arguments.index("--serial2") + 1] = f"udpclient:{LOOPBACK}:{self.telemetry_port.local_port}"
        return arguments, environment

    def close(self):
        super().close()
        self.telemetry_port.close()


def _telemetry_port(vehicle):
    if isinstance(vehicle, _ArduPilotWithRadio):
        return vehicle.telemetry_port
    autopilot, port = vehicle.autopilot, AutopilotPort.TELEMETRY
    return SimpleNamespace(read=lambda: autopilot.drain(port), write=lambda data: autopilot.receive(data, port))


class _Pair(Fleet):
    def __init__(self, field, speedup, folder, stack):
        (work := folder / "work").mkdir()
        super().__init__(field, 1, speedup, work, folder, stack)
        self.network, self.urls, self.statuses = Multipoint(), {}, {}
        self.tasker, self.ground, self.heard = Tasker(self.authenticator), None, SimpleQueue()

    def agent_options(self, uav_id):
        options = super().agent_options(uav_id)
        options[options.index("--radio") + 1] = self.urls[uav_id]
        return options

    def step(self):
        super().step()
        self.network.step()
        now_s = self.pace.t_s
        for frame in self.tasker.due(now_s):
            self.ground.send(frame)
        while not self.heard.empty():
            with contextlib.suppress(BadFrame):
                if isinstance(status := decode(self.heard.get(), self.authenticator, now_s), Status):
                    self.statuses[status.sender] = status
                    self.tasker.heard(status)

    def until(self, condition, within_s, what):
        """Until it holds for both aircraft."""
        end_s = self.pace.t_s + within_s
        while not all(condition(uav_id) for uav_id in IDS):
            assert self.pace.t_s < end_s, f"after {within_s} s, still waiting for {what}: {self.statuses}"
            self.step()

    def wait(self, seconds):
        end_s = self.pace.t_s + seconds
        self.until(lambda _: self.pace.t_s >= end_s, math.inf, "")

    def near(self, uav_id, place, radius_m):
        vehicle = self.vehicles[uav_id]
        return vehicle.steered and vehicle.position.ground_distance_m(place) < radius_m


def fly_pair(aircraft, link, folder, monkeypatch, *, speedup, firmware=None):
    """Flies them past each other, judges the flight, and returns its figures."""
    monkeypatch.setattr(fleet_module, "ArduPilotVehicle", _ArduPilotWithRadio)
    (folder / "field.toml").write_text(aircraft.field_text(with_peer=True).replace('"virtual"', '"sitl"'))
    field, radius_m = load_field(folder / "field.toml"), 2 * aircraft.arrival_radius_m
    with contextlib.ExitStack() as stack:
        pair = _Pair(field, speedup, folder, stack)
        pair.start_vehicles(dict.fromkeys(IDS, firmware) if firmware else {})
        members = {number: TransparentModem(folder / f"radio-{number}") for number in (GROUND_ID, *IDS)}
        for modem in members.values():
            stack.callback(modem.close)
        if link == "modem":
            pair.urls = {number: modem.url for number, modem in members.items()}
            pair.network = Multipoint(members.values(), packet_bytes=120, loss=0.08, corruption=0.002)
        else:
            pair.urls = {GROUND_ID: f"mavlink:{members[GROUND_ID].path}"} | dict.fromkeys(IDS, "mavlink:autopilot")
            ports = [_telemetry_port(vehicle) for vehicle in pair.vehicles.values()]
            pair.network = Multipoint([members[GROUND_ID], *ports], loss=0.1)
        pair.ground = stack.enter_context(open_radio(pair.urls[GROUND_ID], pair.heard.put, GROUND_ID))
        pair.start_daemons()
        for uav_id in IDS:
            pair.present.add(uav_id)
            pair.vehicles[uav_id].launch()
        pair.until(lambda n: pair.near(n, field.uav_with_id(n).start.position, radius_m), 400, "both to be staged")
        pair.until(lambda n: n in pair.statuses and pair.statuses[n].peers_heard, 30, "each to hear the other")
        if link == "modem":
            members[OWN_ID].close()
            pair.wait(2)
            members[OWN_ID].plug()
        pair.wait(8)

        go_s = pair.pace.t_s
        for uav_id in IDS:
            pair.tasker.issue(go_s, uav_id, Order.GO)
        pair.until(lambda n: pair.near(n, field.uav_with_id(n).goal, radius_m), 300, "both to arrive")
        pair.until(lambda n: pair.statuses[n].progress is Progress.ARRIVED, 60, "the station to hear of it")
        end_s = pair.pace.t_s
    assert not {sender for _, sender, _ in pair.radio_network.sent} & set(IDS)  # neither used its simulated XBee
    return _judge(pair, go_s, end_s)


def _judge(pair, go_s, end_s):
    times_s, zone = np.arange(go_s, end_s, 0.1), pair.field.uav[0].zone
    tracks = [np.array(pair.vehicles[uav_id].track) for uav_id in IDS]
    east_m, north_m, up_m = (
        np.subtract(*(np.interp(times_s, track[:, 0], track[:, axis]) for track in tracks)) for axis in (1, 2, 3)
    )
    ratio = np.maximum(np.hypot(east_m, north_m) / (2 * zone.radius_m), abs(up_m) / (2 * zone.half_height_m)).min()
    assert 1 <= ratio < 3  # they fly one line at one height, so only giving way parts them

    sent, heard, plans = set(), set(), []
    for uav_id in IDS:
        for step in read_log(pair.daemons[uav_id].log):
            if isinstance(step, Step) and go_s <= step.event.t_s and not isinstance(step.event, Stopping):
                sent |= {(uav_id, command.frame) for command in step.commands if isinstance(command, Send)}
                plans += [command for command in step.commands if isinstance(command, Adopted)]
                if isinstance(step.event, Heard):
                    heard.add((sum(IDS) - uav_id, step.event.frame))
                    assert Dropped("forged") not in step.commands  # no damaged frame gets as far as the agent
    assert {plan.standing for plan in plans} == {Standing.NORMAL}
    assert pair.network.lost_packets > 10
    return {"least_separation_ratio": round(float(ratio), 2), "frames_heard": round(len(sent & heard) / len(sent), 2)}
