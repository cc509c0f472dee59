"""A simulated autopilot that runs by itself, on a thread, for a daemon to connect to."""

import contextlib
import threading
import time
from collections.abc import Iterator

from autopilot.wire import encoder, mavlink
from planner.frame import Origin
from planner.geometry import CALM, Wind
from sim.mavlink.autopilot import SimulatedAutopilot
from sim.mavlink.line import Line
from sim.mavlink.models import make_autopilot
from sim.mavlink.routing import AutopilotPort
from uav_agent.field.schema import Uav

STEP_S = 0.05
_GROUND_STATION = (255, mavlink.MAV_COMP_ID_MISSIONPLANNER)
_STREAM_REQUEST_EVERY_S = 15.0


class Server:
    """One autopilot, its line, and whatever shares that line. While it is served, hold `lock` to call its methods.

    `neighbours` are other vehicles whose traffic is routed onto the line. With `ground_station` set, one is routed
    too, and now and then slows the autopilot's telemetry to 2 Hz, as real ones do. `telemetry` is the line
    to the autopilot's radio, if it has one.
    """

    def __init__(self, autopilot: SimulatedAutopilot, line: Line, wind: Wind = CALM) -> None:
        self.autopilot, self.line, self.wind = autopilot, line, wind
        self.neighbours: list[SimulatedAutopilot] = []
        self.ground_station = False
        self.telemetry: Line | None = None
        self.lock = threading.Lock()
        self.t_s = 0.0
        self._station = encoder(self._route, *_GROUND_STATION)
        self._station_beat_s = self._station_request_s = 0.0

    @property
    def url(self) -> str:
        return self.line.url

    def step(self) -> None:
        with self.lock:
            self.t_s += STEP_S
            data = self.line.read()
            for autopilot in (self.autopilot, *self.neighbours):
                autopilot.step(STEP_S, self.wind)
                autopilot.receive(data)
                self.line.write(autopilot.drain())
            if self.telemetry:
                self.autopilot.receive(self.telemetry.read(), AutopilotPort.TELEMETRY)
                self.telemetry.write(self.autopilot.drain(AutopilotPort.TELEMETRY))
            if self.ground_station and self.t_s >= self._station_beat_s:
                self._station_beat_s = self.t_s + 1
                self._station.heartbeat_send(mavlink.MAV_TYPE_GCS, mavlink.MAV_AUTOPILOT_INVALID, 0, 0, 0)
            if self.ground_station and self.t_s >= self._station_request_s:
                self._station_request_s = self.t_s + _STREAM_REQUEST_EVERY_S
                self._station.request_data_stream_send(self.autopilot.system, 1, mavlink.MAV_DATA_STREAM_ALL, 2, 1)

    def _route(self, data: bytes) -> None:
        self.autopilot.receive(data)
        self.line.write(data)


@contextlib.contextmanager
def serve(
    uav: Uav,
    origin: Origin,
    *,
    speedup: float = 1.0,
    link: str = "udp",
    model: str | None = None,
    wind: Wind = CALM,
    launched: bool = True,
) -> Iterator[Server]:
    """Its UTC starts at the wall clock's. If `launched`, it is flying at its start, in the guided mode."""
    server = Server(make_autopilot(uav, origin, time.time(), wind, model=model), Line(link), wind)
    if launched:
        server.autopilot.launch()
    stop, began_s = threading.Event(), time.monotonic()

    def run() -> None:
        while not stop.wait(began_s + (server.t_s + STEP_S) / speedup - time.monotonic()):
            server.step()

    thread = threading.Thread(target=run, name=f"autopilot {uav.id}", daemon=True)
    thread.start()
    try:
        yield server
    finally:
        stop.set()
        thread.join()
        server.line.close()
