"""The bridge keeps a copy of the autopilot's mission."""

import pytest

from autopilot.wire import Splitter, encoder
from sim.mavlink.stored import MISSION
from sim.processes.mission_upload import numbered_for
from tests.autopilot.bench import ROTOR, WING
from tests.stored import fly_to, numbered

UAVS = {"arduplane": WING, "arducopter": ROTOR, "px4": ROTOR}


def store(b, model, *heights_m):
    items = numbered(*(fly_to(100 * k, 0, up_m) for k, up_m in enumerate(heights_m)))
    b.autopilot.stored.items[MISSION] = numbered_for(items, px4=model == "px4")


def heights_m(b):
    return [item.z for item in b.bridge.missions.stored.items]


@pytest.mark.parametrize("model", UAVS)
def test_an_edit_that_keeps_the_count_is_noticed(bench, model):
    b = bench(UAVS[model], model=model)
    store(b, model, 50, 60, 70)
    assert heights_m(b.run(12)) == [50, 60, 70]
    store(b, model, 50, 65, 70)
    assert heights_m(b.run(4 if model == "px4" else 20)) == [50, 65, 70]
    store(b, model, 50)
    assert heights_m(b.run(12)) == [50]


def test_px4_is_asked_only_when_its_checksum_changes(bench):
    b = bench(ROTOR, model="px4")
    store(b, "px4", 50, 60)
    asked = b.run(12).autopilot.received["MISSION_REQUEST_LIST"]
    assert b.run(30).autopilot.received["MISSION_REQUEST_LIST"] == asked


def test_a_ground_station_that_asks_in_the_middle_of_our_download_is_served_at_its_first_retry(bench):
    b = bench(ROTOR, model="px4")
    store(b, "px4", *range(30, 130))
    while b.autopilot.stored.serving is None or b.autopilot.stored.serving[2] != MISSION:
        b.run(0.05)
    station, ours = encoder(b.autopilot.receive, 255, 190), b.autopilot.stored.serving
    station.mission_request_list_send(b.autopilot.system, 1, MISSION)
    assert b.autopilot.stored.serving == ours
    b.run(1.5)
    station.mission_request_list_send(b.autopilot.system, 1, MISSION)
    assert [one.count for one in Splitter().feed(b.autopilot.drain())] == [100]
    station.mission_ack_send(b.autopilot.system, 1, 0, MISSION)
    assert len(heights_m(b.run(20))) == 100
