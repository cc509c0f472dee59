"""A real daemon process between a simulated autopilot and a simulated XBee, with a ground station listening."""

import os
import random
import subprocess
import sys
import threading
import time
from contextlib import ExitStack
from pathlib import Path

from radio.authentication import Authenticator
from radio.frames import BadFrame, decode
from radio.messages import GROUND_ID, Order, Status
from radio.tasker import Tasker
from sim.channel import Channel
from sim.mavlink import serve
from sim.xbee import XBeeNetwork
from tests.waiting import until
from uav_agent.field import load_field
from uav_agent.flight_log import read_log
from uav_agent.keys import write_key

ROOT = Path(__file__).parents[2]
SPEEDUP = 4
_UAV = """
[[uav]]
id = {id}
airframe = "fixed-wing"
airspeed_mps = {{ min = 12, cruise = 15, max = 22 }}
max_bank_deg = 35
max_climb_mps = 2
zone = {{ radius_m = 70, half_height_m = 10 }}
start = {{ east_m = {east_m}, north_m = -600, up_m = 100, heading_deg = 0 }}
goal = {{ east_m = {east_m}, north_m = 900, up_m = 100 }}
"""
FIELD = f"""
[field]
origin = {{ lat = 50.0, lon = 14.0, alt_m = 400.0 }}
floor_m = 50
ceiling_m = 180
fence = [[-1500, -1500], [1500, -1500], [1500, 1500], [-1500, 1500]]
{_UAV.format(id=1, east_m=0)}{_UAV.format(id=2, east_m=800)}"""


def write_field(directory, text=FIELD):
    (path := directory / "field.toml").write_text(text)
    return load_field(path)


class Rig(ExitStack):
    def __init__(self, directory):
        super().__init__()
        self.directory, self.field = directory, write_field(directory)
        self.key = write_key(directory / "fleet.key")
        self.authenticator = Authenticator(self.key, self.field.field.origin)
        self.lines, self.messages = [], []
        self._epoch_s = time.time()
        self.server = self.enter_context(serve(self.field.uav[0], self.field.field.origin, speedup=SPEEDUP))
        self.autopilot = self.server.autopilot
        channel = Channel(self.field.radio, random.Random(1))
        self.network = self.enter_context(XBeeNetwork(channel, lambda: self.server.t_s, speedup=SPEEDUP))
        self.modem = self.network.add(1, directory / "xbee")
        self.ground_sends = self.network.attach(GROUND_ID, self._hear)
        self._tasker = Tasker(self.authenticator)

    @property
    def now_s(self):
        return self._epoch_s + self.server.t_s

    @property
    def output(self):
        return "".join(self.lines)

    def arguments(self, command):
        return [
            *(command, str(self.directory / "field.toml"), "--id", "1"),
            *("--autopilot", self.server.url, "--radio", self.modem.url, "--speedup", str(SPEEDUP)),
            *("--key-file", str(self.directory / "fleet.key"), "--log-dir", str(self.directory / "logs")),
        ]

    def start(self, program=(sys.executable, "-m", "uav_agent"), options=(), **environment):
        self.process = process = subprocess.Popen(
            [*program, *self.arguments("run"), *options],
            stderr=subprocess.PIPE,
            text=True,
            cwd=ROOT,
            env=os.environ | environment,
        )
        reader = threading.Thread(target=lambda: [self.lines.append(line) for line in process.stderr], daemon=True)
        reader.start()
        for undo in (process.stderr.close, reader.join, process.wait, process.kill):
            self.callback(undo)

    def until(self, condition):
        return until(condition, timeout_s=60, explain=lambda: self.output)

    def says(self, words):
        self.until(lambda: words in self.output)

    def hears(self, kind, matching=lambda message: True):
        """The first such message from now on."""
        since = len(self.messages)
        return self.until(lambda: next((m for m in self.messages[since:] if isinstance(m, kind) and matching(m)), None))

    def steers_for(self, span_s):
        since_s = self.autopilot.boot_s
        self.until(lambda: self.autopilot.steered_s > since_s + span_s)

    def send_to(self, goal):
        """Returns once the aircraft has acknowledged the task, which takes the radio in both directions."""
        task = self._tasker.issue(self.now_s, 1, Order.ROUTE, (goal,))

        def acknowledged():
            for frame in self._tasker.due(self.now_s):
                self.ground_sends(frame)
            return next((m for m in self.messages if isinstance(m, Status) and m.task_number == task.number), None)

        self._tasker.heard(self.until(acknowledged))
        return task

    def logs(self):
        """The entries and the warnings of each log."""
        found = []
        for path in sorted((self.directory / "logs").glob("*.mcap")):
            warnings = []
            found.append((list(read_log(path, warnings.append)), warnings))
        return found

    def _hear(self, frame):
        try:
            self.messages.append(decode(frame, self.authenticator, self.now_s))
        except BadFrame as bad:
            self.messages.append(bad)
