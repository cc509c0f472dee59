"""Two daemons as real aircraft, on simulated autopilots and XBees, and two virtual ones behind the station's XBee."""

import json
import math
import subprocess
import sys
import threading
import time
from collections import Counter
from contextlib import ExitStack
from pathlib import Path
from random import Random

import pytest
from click.testing import CliRunner

from planner.geometry import CALM
from radio.authentication import Authenticator
from radio.clearance_messages import ClearanceMessage
from radio.frames import decode, relay_mark
from radio.messages import GROUND_ID, Status, TaskPart
from sim.channel import Channel
from sim.mavlink import Line, Server, make_autopilot
from sim.xbee import XBeeNetwork
from station.cli import main
from tests.station.rig import ROOT, all_in_state, served
from tests.waiting import until
from uav_agent.field import load_field
from uav_agent.keys import write_key

FIELD = "mixed-reality"
SPEEDUP = 4
GPS_EPOCH_S = 2_000_000_000.0  # in 2033: the station's own clock is years off


class RealFleet(ExitStack):
    """All that is not the station. `distances_m` is the truth between the two aircraft, at every step."""

    def __init__(self, directory):
        super().__init__()
        self.field = field = load_field(FIELD)
        self.key_file = directory / "fleet.key"
        self.authenticator = Authenticator(write_key(self.key_file), field.field.origin)
        self.real = [uav for uav in field.uav if uav.role == "real"]
        self.servers = [
            Server(make_autopilot(uav, field.field.origin, GPS_EPOCH_S, CALM), Line("udp")) for uav in self.real
        ]
        self.distances_m, self.on_air = [], []
        self.network = self.enter_context(
            XBeeNetwork(Channel(field.radio, Random(1)), lambda: self.t_s, speedup=SPEEDUP)
        )
        self.network.on_frame = lambda *sent: self.on_air.append(sent)
        self.station_radio = self.network.add(GROUND_ID, directory / "xbee-0").url
        for uav, server in zip(self.real, self.servers, strict=True):
            self.callback(server.line.close)
            server.autopilot.launch()
            modem = self.network.add(uav.id, directory / f"xbee-{uav.id}")
            options = ["--id", uav.id, "--autopilot", server.url, "--radio", modem.url, "--key-file", self.key_file]
            command = [
                sys.executable,
                "-m",
                "uav_agent",
                "run",
                FIELD,
                *options,
                "--speedup",
                SPEEDUP,
                "--log-dir",
                directory / "aboard",
            ]
            daemon = subprocess.Popen(map(str, command), cwd=ROOT)
            self.callback(daemon.wait)
            self.callback(daemon.kill)
        self._stop = threading.Event()
        flight = threading.Thread(target=self._fly, daemon=True)
        flight.start()
        self.callback(flight.join)
        self.callback(self._stop.set)

    @property
    def t_s(self):
        return self.servers[0].t_s

    def at_their_starts(self):
        pairs = zip(self.real, self.servers, strict=True)
        return all(server.autopilot.position.ground_distance_m(uav.start.position) < 150 for uav, server in pairs)

    def _fly(self):
        began_s = time.monotonic()
        while not self._stop.wait(began_s + self.t_s / SPEEDUP - time.monotonic()):
            for server in self.servers:
                server.step()
            one, other = (server.autopilot.position for server in self.servers)
            self.distances_m.append(one.ground_distance_m(other))


@pytest.fixture
def fleet(tmp_path):
    with RealFleet(tmp_path) as real:
        yield real


def test_a_mixed_exercise_keeps_apart_and_outlives_its_station(fleet, tmp_path):
    arguments = (FIELD, "--radio", fleet.station_radio, "--key-file", fleet.key_file, "--speedup", SPEEDUP)
    with served(tmp_path / "station", *arguments) as station:
        state = station.until(lambda state: all_in_state(state, "staged"))
        assert [one["kind"] for one in state["aircraft"].values()] == ["real", "real", "virtual", "virtual"]
        assert state["utc_s"] == pytest.approx(GPS_EPOCH_S + fleet.t_s, abs=10)
        assert "keeps the fleet's time" in station.do("pause", expect=409)
        assert "REAL aircraft. Tell Plane1, Plane2" in station.do("go", expect=202)
        assert station.state()["phase"] == "staging"

        station.do("go", confirm=True)
        station.until(lambda state: all(one["state"] == "under way" for one in state["aircraft"].values()))
        state = station.until(lambda state: all_in_state(state, "arrived"))
        causes = ("Plane2 replanned for", "Plane2 gave way", "Plane2 tried again")  # a report tells only the newest
        assert any(event["text"].startswith(causes) for event in state["events"])
        station.do("end", confirm=True)
        out_dir = Path(station.until(lambda state: state["report"])["out_dir"])
        summary = json.loads((out_dir / "summary.json").read_text())
        assert (summary["aircraft"], summary["all_arrived"]) == (4, True)
        assert 1 <= summary["min_separation_ratio"] < 2

        # Back to the starts is the same conflict again. Each virtual start now has a real aircraft circling it.
        station.do("new")
        station.until(lambda state: "Plane1 is clear of its start" in state["aircraft"][3]["state"])
        station.until(lambda state: all(state["aircraft"][uav_id]["position"] for uav_id in (1, 2)))
        station.do("stage", confirm=True)
        station.until(lambda state: all(state["aircraft"][one]["order"]["status"] == "accepted" for one in (1, 2)))
        station.until(lambda state: [state["aircraft"][uav_id]["state"] for uav_id in (3, 4)] == ["staged"] * 2)
        station.process.kill()
        killed_at = len(fleet.distances_m)

    until(fleet.at_their_starts, 90)
    zones_m = sum(uav.zone.radius_m for uav in fleet.real)
    assert zones_m <= min(fleet.distances_m[killed_at:]) < 2 * zones_m, "they must pass each other with no station"
    assert min(fleet.distances_m) >= zones_m

    with served(tmp_path / "station", *arguments) as restarted:
        state = restarted.until(lambda state: all_in_state(state, "staged"))
        assert restarted.token == station.token
        assert math.dist(state["aircraft"][1]["position"][:2], (500, 500)) < 150

    sent = [(modem, frame, decode(frame, fleet.authenticator, GPS_EPOCH_S + t_s)) for t_s, modem, frame in fleet.on_air]
    # Any aircraft may repeat a clearance frame, in the same bytes, and relay a frame that a peer has missed.
    relayed = [each for each in sent if relay_mark(each[1]) is not None]
    assert len(relayed) < len(sent) / 10
    sent = [each for each in sent if not (relay_mark(each[1]) is not None or isinstance(each[2], ClearanceMessage))]
    from_station = {
        message.sender for modem, _, message in sent if modem == GROUND_ID and not isinstance(message, TaskPart)
    }
    assert from_station == {3, 4}, "the gateway carries the virtual aircraft, and echoes nobody"
    heard = {message.sender for _, _, message in sent if isinstance(message, Status) and message.peers_heard == 3}
    assert heard == {1, 2, 3, 4}, "each aircraft hears the other three"
    assert max(Counter(frame for _, frame, _ in sent).values()) == 1

    replayed = CliRunner().invoke(
        main, ["replay", str(out_dir), "--out", str(tmp_path / "again"), "--no-report", "--verify"]
    )
    assert replayed.exit_code == 0, replayed.output
    assert json.loads((tmp_path / "again" / "summary.json").read_text())["aircraft"] == 4
