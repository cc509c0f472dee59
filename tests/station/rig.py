"""A real `uav-station serve` process, and the ways to talk to it."""

import http.client
import json
import os
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

from tests.waiting import until

ROOT = Path(__file__).parents[2]
# A mission of two lines, in the shipped fields.
LINE = """QGC WPL 110
0 1 0 16 0 0 0 0 50.1128 14.0897 424 1
1 0 3 16 0 0 0 0 50.1150 14.0800 100 1
2 0 3 16 0 0 0 0 50.1190 14.0800 100 1
3 0 3 16 0 0 0 0 50.1190 14.0870 100 1
"""


class Served:
    def __init__(self, process, output):
        self.process, self._output = process, output
        self.url = until(lambda: [word for word in self.output.split() if "#token=" in word], 60, lambda: self.output)[
            0
        ]
        self.port, self.token = urlsplit(self.url).port, self.url.partition("#token=")[2]

    @property
    def output(self):
        return self._output.read_text()

    def request(self, method, path, body=None, **headers):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)
        try:
            connection.request(method, path, body, headers)
            response = connection.getresponse()
            content = response.read()
        finally:
            connection.close()
        return response.status, json.loads(content) if "json" in response.getheader("Content-Type", "") else content

    def post(self, body, **headers):
        return self.request("POST", "/api/command", body, **{"Authorization": f"Bearer {self.token}", **headers})

    def do(self, action, expect=200, **details):
        status, answer = self.post(json.dumps({"action": action, **details}))
        assert status == expect, answer
        return next(iter(answer.values()))

    def state(self, since=0):
        return self.request("GET", f"/api/state?since={since}")[1]

    def until(self, condition, timeout_s=90):
        """The first state of which the condition holds. Its aircraft are keyed by id."""

        def holds():
            state = self.state()
            state["aircraft"] = {one["id"]: one for one in state["aircraft"]}
            return condition(state) and state

        return until(holds, timeout_s, lambda: f"{self.output}\n{self.state() | {'samples': None}}")

    def interrupt(self):
        self.process.send_signal(signal.SIGINT)
        return self.process.wait(90)


@contextmanager
def served(directory, *arguments):
    """Its outputs and its token are kept in `directory`."""
    directory.mkdir(exist_ok=True)
    output = directory / "output.txt"
    command = [sys.executable, "-m", "station.cli", "serve", "--port", "0", "--out", directory / "out", *arguments]
    home = {"XDG_CONFIG_HOME": str(directory), "HOME": str(directory)}
    with output.open("w") as file:
        process = subprocess.Popen(map(str, command), stdout=file, stderr=file, cwd=ROOT, env=os.environ | home)
    try:
        yield Served(process, output)
    finally:
        process.kill()
        process.wait()


def place(east_m, north_m, up_m=100):
    return {"east_m": east_m, "north_m": north_m, "up_m": up_m}


def all_in_state(state, wanted):
    return all(one["state"] == wanted for one in state["aircraft"].values())
