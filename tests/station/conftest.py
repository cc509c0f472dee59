from concurrent.futures import Executor, Future

import pytest
from msgspec.structs import replace

from sim.world import EPOCH_S
from station.live import virtual_aircraft
from station.live.exercise import Exercise
from station.live.setup import StationSetup
from uav_agent.field import load_field


class AtOnce(Executor):
    """A thread would answer at a moment that depends on the machine's load, and the flight with it."""

    def submit(self, function, /, *arguments, **options):
        done = Future()
        done.set_result(function(*arguments, **options))
        return done


@pytest.fixture
def repeatable_searches(monkeypatch):
    monkeypatch.setattr(virtual_aircraft, "ThreadPoolExecutor", lambda *_: AtOnce())


@pytest.fixture
def start(tmp_path, repeatable_searches):
    """Starts a live exercise of virtual aircraft, which the test steps by hand."""
    started = []

    def start(name="superconflict", **changes):
        (tmp_path / "logs").mkdir()
        started.append(Exercise(StationSetup(replace(load_field(name), **changes), tmp_path), EPOCH_S, tmp_path, None))
        return started[0]

    yield start
    started[0].close()
