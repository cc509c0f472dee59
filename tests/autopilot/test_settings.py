import math

import pytest

from autopilot.download import MissionDownload
from autopilot.preflight import findings
from autopilot.stored import MissionItem
from autopilot.uplink import Uplink
from autopilot.wire import Splitter, encoder, mavlink
from planner.airspace import Airspace
from planner.geometry import Position
from sim.mavlink.stored import StoredLists
from tests.autopilot.bench import ORIGIN, ROTOR, WING

FENCE = mavlink.MAV_MISSION_TYPE_FENCE
UAVS = {"arduplane": WING, "arducopter": ROTOR, "px4": ROTOR}


def box(west, south, east, north):
    return (west, south), (east, south), (east, north), (west, north)


FIELD = Airspace(box(-500, -500, 500, 500), 50, 180, keep_out=(box(200, 200, 400, 400),))


def item(command, first, east_m, north_m):
    lat_e7, lon_e7 = (round(degrees * 1e7) for degrees in ORIGIN.to_lat_lon(east_m, north_m))
    return MissionItem(0, command, mavlink.MAV_FRAME_GLOBAL, first, x=lat_e7, y=lon_e7)


def polygon(corners, includes=True):
    return [item(5001 if includes else 5002, len(corners), *corner) for corner in corners]


def circle(east_m, north_m, radius_m, includes=True):
    return [item(5003 if includes else 5004, radius_m, east_m, north_m)]


def table(b):
    rows = findings(b.run(12).bridge, FIELD, WING.start.position, 0.02)
    return {r.item: f"{'FAIL' if not r.ok else 'warn' if r.warns else 'ok'} {r.found} -> {r.remedy}" for r in rows}


def aircraft(bench, model, shapes=(), **parameters):
    b = bench(UAVS[model], model=model, airspace=FIELD)
    b.autopilot.home = Position(0, 0, 10)
    b.autopilot.parameters.update(parameters)
    b.autopilot.stored.items[FENCE] = list(shapes)
    return b


ON = {"FENCE_ENABLE": 1}


@pytest.mark.parametrize(
    ("model", "parameters", "row", "start"),
    [
        ("arducopter", {}, "fence", "warn none (FENCE_ENABLE 0)"),
        ("arducopter", ON, "fence", "FAIL FENCE_RADIUS is 300, but the field reaches 707 m from home; FENCE_ALT_MAX"),
        ("arducopter", {**ON, "FENCE_RADIUS": 710, "FENCE_ALT_MAX": 171}, "fence", "ok holds the field"),
        ("arducopter", {**ON, "FENCE_TYPE": 1, "FENCE_ALT_MAX": 700, "FENCE_ALT_MAX_TP": 0}, "fence", "FAIL"),
        ("arduplane", {"FENCE_AUTOENABLE": 1, "FENCE_TYPE": 8, "FENCE_ALT_MIN": 45}, "fence", "FAIL FENCE_ALT_MIN"),
        ("arduplane", ON, "fence", "warn none"),
        ("px4", {"GF_MAX_HOR_DIST": 600.0}, "fence", "FAIL GF_MAX_HOR_DIST is 600"),
        ("px4", {"GF_MAX_VER_DIST": 120.0, "GF_ACTION": 1}, "fence", "warn GF_MAX_VER_DIST is 120"),
        ("px4", {"COM_OBL_RC_ACT": 0}, "if the agent stops", "FAIL after 1 s, obeys the sticks"),
        ("px4", {"COM_OF_LOSS_T": 10.0}, "if the agent stops", "FAIL after 10 s"),
        ("px4", {"MAV_1_FORWARD": 0}, "warnings to pilot", "FAIL not forwarded"),
        ("px4", {"MAV_2_CONFIG": 1000, "MAV_2_FORWARD": 0}, "warnings to pilot", "warn"),
        ("px4", {"COM_RCL_EXCEPT": 4}, "if RC is lost", "warn the agent flies on"),
        ("px4", {"NAV_DLL_ACT": 3}, "if telemetry is lost", "ok lands"),
        ("px4", {"NAV_DLL_ACT": 99}, "if telemetry is lost", "warn takes an action that this check does not know"),
        ("arduplane", {"ARSPD_USE": 2}, "airspeed sensor", "FAIL"),
        ("arduplane", {"GUIDED_TIMEOUT": 10.0}, "if the agent stops", "FAIL after 10 s"),
        ("arduplane", {}, "if RC is lost", "warn the agent flies on"),
        ("arduplane", {"FS_SHORT_ACTN": 1}, "if RC is lost", "ok circles; after 5 s, returns home"),
        ("arduplane", {"FS_GCS_ENABL": 1, "FS_LONG_ACTN": 2}, "if telemetry is lost", "warn after 5 s, glides"),
        ("arduplane", {"Q_ENABLE": 1, "BATT_FS_LOW_ACT": 4}, "if the battery is low", "ok at 10.5 V, lands vertically"),
        ("arduplane", {"SERIAL2_OPTIONS": 1024}, "warnings to pilot", "warn forwarding is off"),
        ("arduplane", {"CAM_AUTO_ONLY": 1}, "camera", "warn takes no photos by distance"),
        ("arducopter", {"GUID_OPTIONS": 16}, "setpoints", "FAIL"),
        ("arducopter", {"GUID_OPTIONS": 4}, "setpoints", "ok"),
        ("arducopter", {"FS_OPTIONS": 4}, "if RC is lost", "warn the agent flies on"),
        ("arducopter", {}, "if position is lost", "ok lands"),
        ("arducopter", {"ADSB_TYPE": 1, "ADSB_LIST_RADIUS": 2000}, "ADS-B", "warn passes on traffic within 2000 m"),
    ],
)
def test_each_setting_is_judged_in_plain_words(bench, model, parameters, row, start):
    assert table(aircraft(bench, model, **parameters))[row].startswith(start)


HALVES = polygon(box(-600, -600, 50, 600)) + polygon(box(-50, -600, 600, 600))


@pytest.mark.parametrize("model", ["arduplane", "px4"])
@pytest.mark.parametrize(
    ("shapes", "mark"),
    [
        (polygon(FIELD.fence) + polygon(FIELD.keep_out[0], False), "ok"),
        (circle(0, 0, 710) + circle(300, 300, 90, False), "ok"),
        (circle(0, 0, 700), "FAIL"),
        (circle(-100, 50, 3, False), "FAIL"),
        (polygon(box(-900, -900, 900, 900), False), "FAIL"),
        (polygon(box(-900, 11, 900, 12), False), "FAIL"),
        (polygon(((-600, -600), (600, -600), (600, 600), (0, 450), (-600, 600))), "FAIL"),
        (HALVES, "FAIL"),
        (polygon(FIELD.fence)[:3], "FAIL"),
    ],
)
def test_the_stored_fence_must_hold_the_field(bench, model, shapes, mark):
    assert table(aircraft(bench, model, shapes, **ON))["fence"].startswith(mark)


def test_inclusion_shapes_may_add_up(bench):
    assert table(aircraft(bench, "arduplane", HALVES, FENCE_OPTIONS=2, **ON))["fence"].startswith("ok")


def test_the_pilot_is_told_once_when_a_new_home_puts_the_field_outside_the_fence(bench):
    b = aircraft(bench, "px4", GF_MAX_HOR_DIST=750.0).run(12)
    assert not [text for text in b.autopilot.texts if "fence" in text]
    b.autopilot.home = Position(300, 0, 10)
    b.autopilot.send_home()
    (told,) = [text for text in b.run(25).autopilot.texts if "fence" in text]
    assert told == "fence: GF_MAX_HOR_DIST is 750, but the field reaches 943 m from home"


def test_old_ardupilot_is_judged_by_its_version(bench):
    b = bench()
    b.autopilot.version, b.autopilot.boot_s = (4, 3, 7), 1800.0
    rows = table(b)
    assert rows["if the agent stops"].startswith("FAIL circles at WP_LOITER_RAD")
    assert rows["clock drift"].startswith("warn up to 0.036 s")


def test_px4_is_given_its_own_remedy_for_a_slow_link(bench):
    assert "MAV_n_MODE" in table(aircraft(bench, "px4"))["link speed"]


@pytest.mark.parametrize(
    ("uav", "says", "field", "start"),
    [
        (WING, mavlink.MAV_TYPE_QUADROTOR, WING, "ok ArduPlane"),
        (WING, mavlink.MAV_TYPE_QUADROTOR, ROTOR, "FAIL the field has this aircraft as a multirotor"),
        (ROTOR, 19, ROTOR, "ok ArduCopter"),
        (ROTOR, 19, WING, "FAIL the field has this aircraft as a fixed wing"),
    ],
)
def test_parameters_tell_the_firmware_where_the_heartbeat_misleads(bench, uav, says, field, start):
    b = bench(uav, bridge_for=field)
    b.autopilot.vehicle_type = says
    assert table(b)["firmware"].startswith(start)


def test_a_firmware_that_is_not_confirmed_is_never_given_the_aircraft(bench):
    b = bench(ROTOR)
    del b.autopilot.parameters["FRAME_CLASS"]
    assert table(b.flying())["firmware"].startswith("FAIL")
    assert b.autopilot.guided
    assert b.state.control != "guided"


def transfer(types, lose=lambda step: False, stranger_until_s=0.0):
    """Downloads from a store that serves one reader at a time. Returns them, the store, and when we first asked."""
    up, down = bytearray(), bytearray()
    autopilot = encoder(down.extend, 1, 1)
    store = StoredLists(autopilot, one_at_a_time=True)
    uplink, first_s = Uplink(up.extend, 1), math.inf
    downloads = [MissionDownload(uplink, kind) for kind in types]
    for kind in types:
        store.items[kind] = [MissionItem(number, 16, 0, kind, x=number) for number in range(9)]
    for step in range(900):
        if step / 10 < stranger_until_s and step % 10 == 0:
            autopilot.mission_count_send(255, 190, 3, 0)
        for message in Splitter().feed(b"" if lose(step) else bytes(down)):
            for download in downloads:
                download.take(message)
        down.clear()
        for download in downloads:
            download.step(step / 10)
        for message in Splitter().feed(bytes(up)):
            first_s = min(first_s, step / 10)
            store.take(message)
        up.clear()
    return downloads, store, first_s


def test_downloads_wait_for_a_ground_station_take_turns_and_survive_loss():
    downloads, store, first_s = transfer([0, 1, 2], lambda step: step % 7 == 3 and step > 100, stranger_until_s=10)
    assert first_s > 10
    for kind, download in enumerate(downloads):
        assert [(one.param1, one.x) for one in download.items] == [(kind, number) for number in range(9)]
    assert store.serving is None


def test_a_download_that_fails_frees_the_autopilot():
    (download,), store, _ = transfer([FENCE], lambda step: step > 24)
    assert (download.items, download.failure, store.serving) == (None, "the autopilot does not answer", None)
