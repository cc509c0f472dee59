import pytest
from msgspec.structs import replace

from sim.world import EPOCH_S
from station.live.exercise import Exercise
from station.live.setup import StationSetup
from uav_agent.field import load_field


@pytest.fixture
def start(tmp_path):
    """Starts a live exercise of virtual aircraft, which the test steps by hand."""
    started = []

    def start(name="superconflict", **changes):
        (tmp_path / "logs").mkdir()
        started.append(Exercise(StationSetup(replace(load_field(name), **changes), tmp_path), EPOCH_S, tmp_path, None))
        return started[0]

    yield start
    started[0].close()
