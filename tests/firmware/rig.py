"""One aircraft on real firmware, with a real daemon, a pilot, a ground radio and perhaps a simulated peer.

A test sees only what a field team could, and the simulation's truth: the radio frames, the pilot's STATUSTEXT and the
setpoints on the wire. So it judges any version of the agent, which CLADPP_AGENT may name.
"""

import contextlib
import functools
import math
import os
import shlex
import subprocess
from types import SimpleNamespace

from msgspec.structs import replace

from autopilot.wire import mavlink
from planner.geometry import CALM, Position
from radio.frames import BadFrame, decode
from radio.messages import Alarm, Inform, Order, Status
from sim.processes.child import Child
from sim.processes.daemon import UAV_AGENT
from sim.processes.fleet import Fleet
from tests.firmware.aircraft import OWN_ID, PEER_ID
from tests.firmware.truth import Truth
from uav_agent.field import load_field

SPEEDUP = float(os.environ.get("CLADPP_SPEEDUP", "4"))
AGENT = shlex.split(os.environ.get("CLADPP_AGENT", "")) or UAV_AGENT
_METRES_PER_DEGREE = 111_200


@functools.cache
def _clock_options():
    """The first release has no --speedup, and measures any clock's rate."""
    usage = subprocess.run([*AGENT, "run", "--help"], capture_output=True, text=True, check=True).stdout
    return ["--speedup", str(SPEEDUP)] if "--speedup" in usage else []


class Rig:
    """It begins with the autopilot switched on at `home`, by default under its start, and no daemon. Times are UTC."""

    def __init__(self, aircraft, folder, stack, *, parameters=None, peer=False, home=None):
        firmware = aircraft.firmware(parameters or {})
        self.aircraft, self.folder = aircraft, folder
        self._field_file = folder / "field.toml"
        self._field_file.write_text(aircraft.field_text(peer))
        self.field = load_field(self._field_file)
        self.uav = self.field.uav_with_id(OWN_ID)
        east_m, north_m = home or (self.uav.start.east_m, 0)
        placed = replace(self.uav, start=replace(self.uav.start, east_m=east_m, north_m=north_m))
        (work := folder / "work").mkdir()
        self.fleet = Fleet(replace(self.field, uav=(placed, *self.field.uav[1:])), 1, SPEEDUP, work, folder, stack)
        self.fleet.start_vehicles({OWN_ID: firmware})
        self.fleet.present.add(OWN_ID)
        self.vehicle = self.fleet.vehicles[OWN_ID]
        self.station, self.pilot = self.vehicle.station, self.vehicle.safety_pilot
        self.station.rates_hz["VFR_HUD"] = 5
        self.truth = Truth(self.vehicle)
        self._frames, self._texts = [], []
        self._frames_read = self._texts_read = 0
        stack.callback(self._write_story)
        self.until(lambda: self.truth.samples, 30, "the simulation's truth")

    # Time

    @property
    def now_s(self):
        return self.fleet.pace.t_s

    def wait(self, seconds):
        end_s = self.now_s + seconds
        while self.now_s < end_s:
            self._step()

    def until(self, condition, within_s, what):
        end_s = self.now_s + within_s
        while not condition():
            assert self.now_s < end_s, f"after {within_s} s, still waiting for {what}; see {self.folder}"
            self._step()

    # The companion computer

    def start_daemon(self, *options, uav_id=OWN_ID):
        """A restart has the options of the first start."""
        if uav_id in self.fleet.daemons:
            self.fleet.daemons[uav_id].start()
        else:
            self.fleet.add_daemon(uav_id, self._agent_command("run", uav_id, options))
        line = self.fleet.vehicles[uav_id].line
        line.heard = False
        self.until(lambda: line.heard, 60, "the daemon to start")

    def kill_daemon(self):
        self.fleet.daemons[OWN_ID].kill()
        self._step()

    def check(self, *options):
        """The rows that `uav-agent check` fails, each with its remedy, and all that it printed."""
        (console := self.folder / "check.txt").unlink(missing_ok=True)
        child = Child(self._agent_command("check", OWN_ID, ("--listen", "1", *options)), console)
        try:
            self.until(lambda: child.status is not None, 120 * SPEEDUP, "the check to end")
        finally:
            child.kill()
        printed = console.read_text()
        assert "autopilot" in printed, printed
        assert "Traceback" not in printed, printed
        rows = printed.replace("\n      ", " ").splitlines()
        return [row for row in rows if row.startswith("FAIL")], printed

    # The pilot and the operator

    def do(self, procedure, within_s=200):
        self.pilot.follow(procedure)
        self.until(lambda: not self.pilot.busy, within_s, "the pilot")

    def begin_take_off(self, up_m=None):
        self.pilot.follow(self.pilot.take_off(self.field.field.origin.alt_m + (up_m or self.aircraft.up_m)))

    def take_off(self, up_m=None):
        self.begin_take_off(up_m)
        self.until(lambda: not self.pilot.busy, 200, "the take-off")

    def select(self, mode):
        self.do(self.pilot.select(mode), 20)

    def hand_over(self):
        self.do(self.pilot.hand_over(), 30)
        self.until(lambda: self.vehicle.steered, 40, "the agent to steer")

    def get_airborne(self):
        """The usual start of a flight, which leaves the agent holding at the aircraft's start."""
        self.start_daemon()
        self.take_off()
        self.hand_over()
        self.wait(10 if self.aircraft.hovers else 30)

    def launch_peer(self):
        self.start_daemon(uav_id=PEER_ID)
        self.until(lambda: self.fleet.daemons[PEER_ID].agent_started, 60, "the peer's agent")
        self.wait(2 * SPEEDUP)
        self.fleet.present.add(PEER_ID)
        self.fleet.vehicles[PEER_ID].launch()

    def order(self, order=Order.GO, *waypoints, uav_id=OWN_ID):
        self.fleet.radio_network.tasker.issue(self.now_s, uav_id, order, waypoints)

    def fly_to_here(self, place):
        """A click on the ground station's map, which also selects the mode that it needs."""
        origin = self.field.field.origin
        lat, lon = origin.to_lat_lon(place.east_m, place.north_m)
        command = mavlink.MAV_FRAME_GLOBAL, mavlink.MAV_CMD_DO_REPOSITION, 0, 0
        params = -1, mavlink.MAV_DO_REPOSITION_FLAGS_CHANGE_MODE, 0, math.nan
        where = round(lat * 1e7), round(lon * 1e7), origin.alt_m + place.up_m
        self.station.mav.command_int_send(*self.station.target, *command, *params, *where)

    # Faults. ArduPilot renamed these parameters in 4.7, and ignores the names that it lacks.

    def set_updraft(self, up_mps):
        self.fleet.air[OWN_ID] = SimpleNamespace(step=lambda *_: (CALM, up_mps))

    def set_gps(self, works):
        if self.station.is_px4:
            self.station.set_parameter("SIM_GPS_USED", 10 if works else 0)
        else:
            self.station.set_parameter("SIM_GPS_DISABLE", not works)
            self.station.set_parameter("SIM_GPS1_ENABLE", works)

    def shift_gps(self, north_m):
        for name in ("SIM_GPS_GLITCH_X", "SIM_GPS1_GLTCH_X"):
            self.station.set_parameter(name, north_m / _METRES_PER_DEGREE)

    # What can be seen and heard

    @property
    def place(self):
        return self.vehicle.position

    def at(self, east_m, north_m):
        return Position(east_m, north_m, self.aircraft.up_m)

    def arrive(self, place, within_s):
        radius_m = self.aircraft.arrival_radius_m * 1.5
        self.until(lambda: self.place.ground_distance_m(place) < radius_m, within_s, f"it to reach {place}")

    def informs(self, since_s=0.0, sender=OWN_ID):
        return self._heard(Inform, since_s, sender)

    def statuses(self, since_s=0.0, sender=OWN_ID):
        return self._heard(Status, since_s, sender)

    def standings(self, since_s=0.0):
        return {inform.standing for inform in self.informs(since_s)}

    def alarms(self, since_s=0.0, sender=OWN_ID):
        return functools.reduce(Alarm.__or__, (status.alarms for status in self.statuses(since_s, sender)), Alarm(0))

    def told(self, since_s=0.0):
        """All that the agent has said on the pilot's ground station, as one text in lower case."""
        agent = mavlink.MAV_COMP_ID_ONBOARD_COMPUTER
        return "\n".join(text for t_s, source, text in self._texts if t_s >= since_s and source == agent).lower()

    def _heard(self, kind, since_s, sender):
        return [one for t_s, one in self._frames if t_s >= since_s and isinstance(one, kind) and one.sender == sender]

    def _agent_command(self, verb, uav_id, options):
        return [*AGENT, verb, self._field_file, *self.fleet.agent_options(uav_id), *_clock_options(), *options]

    def _step(self):
        self.fleet.step()
        self.truth.sample()
        frames, texts = self.fleet.radio_network.heard_on_ground, self.station.texts
        for t_s, frame in frames[self._frames_read :]:
            with contextlib.suppress(BadFrame):  # as from a clock that is hours out
                self._frames.append((t_s, decode(frame, self.fleet.authenticator, t_s)))
        for text in texts[self._texts_read :]:
            source = text.get_srcComponent()
            begun = [row for row in self._texts if row[1] == source] if text.chunk_seq else None
            if begun:
                begun[-1][2] += text.text
            else:
                self._texts.append([self.now_s, source, text.text])
        self._frames_read, self._texts_read = len(frames), len(texts)

    def _write_story(self):
        """For whoever has to find out why a test failed: flight.png and story.txt."""
        if not self.truth.samples:
            return
        lines = [(t_s, f"component {source} says: {text}") for t_s, source, text in self._texts]
        changing = [(one.t_s, "mode", f"{one.mode:#x}, steered: {one.steered}") for one in self.truth.samples]
        for t_s, one in self._frames:
            if isinstance(one, Inform):
                changing.append((t_s, f"uav {one.sender} announces", f"{one.standing.name}, {one.margin}"))
            elif isinstance(one, Status):
                changing.append((t_s, f"uav {one.sender} reports", f"{one.progress.name}, {one.alarms!r}"))
        last = {}
        for t_s, what, value in changing:
            if last.get(what) != value:
                last[what] = value
                lines.append((t_s, f"{what} {value}"))
        began_s = self.truth.samples[0].t_s
        story = "".join(f"{t_s - began_s:7.1f}  {line}\n" for t_s, line in sorted(lines))
        (self.folder / "story.txt").write_text(story)
        peer = self.fleet.vehicles.get(PEER_ID)
        self.truth.plot(self.folder / "flight.png", self.field.field.fence, peer.track if peer else ())
