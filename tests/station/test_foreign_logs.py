import csv
import re
import struct
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from benchmarks import synthetic_logs as made
from benchmarks.synthetic_logs import ALT_M, ORIGIN, RADIUS_M, START_UTC_S, circle
from planner import InputError
from station.inspection import inspect_file
from station.logs import read_flights
from tests.shared import SHARED, needs_shared

WRITERS = {
    "tlog v1": lambda fixes: b"".join(made.tlog_records(fix, version=1) for fix in fixes),
    "tlog v2": lambda fixes: b"".join(map(made.tlog_records, fixes)),
    "bin": lambda fixes: made.BIN_HEADER + b"".join(map(made.bin_records, fixes)),
    "text": lambda fixes: (made.TEXT_HEADER + "".join(map(made.text_records, fixes))).encode(),
    "ulog": lambda fixes: made.ULOG_HEADER + b"".join(map(made.ulog_records, fixes)),
}
tlog = WRITERS["tlog v2"]
FIXES = list(circle(30))


@pytest.fixture
def read(tmp_path):
    def read(data, **options):
        (tmp_path / "flight").write_bytes(data)
        return read_flights(tmp_path / "flight", **options)

    return read


def assert_on_the_circle(flight, fixes=FIXES, late_s=0.0):
    assert flight.utc_s == pytest.approx([fix.utc_s + late_s for fix in fixes], abs=0.01, rel=0)
    assert flight.lat == pytest.approx([fix.lat for fix in fixes], abs=1e-6)
    assert np.hypot(*flight.track(ORIGIN, flight.utc_s)[:, 1:3].T) == pytest.approx(RADIUS_M, abs=0.1)
    assert flight.alt_m == pytest.approx(ALT_M, abs=0.1)


@pytest.mark.parametrize("kind", WRITERS)
def test_every_format_gives_the_same_flight(read, kind):
    log = read(WRITERS[kind](FIXES))
    assert_on_the_circle(*log.flights)
    assert log.notes == []


@pytest.mark.parametrize("kind", WRITERS)
def test_rubbish_is_left_out_and_counted(read, kind):
    before = [replace(fix, lat=0.0003 * (k % 2), lon=0, fix_type=1) for k, fix in enumerate(FIXES[:10])]
    log = read(WRITERS[kind]([*before, *FIXES[10:50], replace(FIXES[50], lat=12.0), *FIXES[51:]]))
    assert_on_the_circle(*log.flights, FIXES[10:50] + FIXES[51:])
    assert log.notes[0].startswith("11 positions")


@pytest.mark.parametrize("kind", WRITERS)
def test_a_log_without_a_fix_is_refused(read, kind):
    with pytest.raises(InputError, match="flight: no GPS fix"):
        read(WRITERS[kind](replace(fix, fix_type=1) for fix in FIXES))


@pytest.mark.parametrize("kind", WRITERS)
def test_a_log_cut_at_any_byte_opens_up_to_the_cut(read, kind):
    data = WRITERS[kind](FIXES[:4])
    whole_up_to = [len(WRITERS[kind](FIXES[:count])) for count in range(1, 5)]
    unwarned = 0
    for length in range(len(data)):
        whole = sum(end <= length for end in whole_up_to)
        try:
            log = read(data[:length])
        except InputError:
            assert whole == 0
            continue
        assert whole <= len(log.flights[0].lat) <= whole + 1
        assert log.flights[0].alt_m == pytest.approx(ALT_M, abs=0.1)
        unwarned += not any("cut short" in note for note in log.notes)
    assert unwarned <= 4 * 3  # only between records, where nothing shows that more was to come


@pytest.mark.parametrize("kind", WRITERS)
def test_damage_costs_only_what_it_hits(read, kind):
    data, rng = WRITERS[kind](FIXES), np.random.default_rng(1)
    for at in rng.integers(len(data) // 4, len(data), 30):
        flight = read(data[:at] + rng.bytes(6) + data[at + 6 :]).flights[0]
        assert len(flight.lat) >= (len(FIXES) // 5 if kind == "ulog" else len(FIXES) - 4)
        assert np.hypot(*flight.track(ORIGIN, flight.own_s)[:, 1:3].T).max() < RADIUS_M + 200
        assert np.all(np.diff(flight.utc_s) > 0)


@pytest.mark.parametrize("topic", ["sensor_gnss", "vehicle_gnss"])
def test_a_ulog_with_the_newest_topics_keeps_its_date(read, topic):
    def message(kind, body):
        return struct.pack("<HB", len(body), ord(kind)) + body

    receiver = b"uint64_t time_utc_usec;double latitude;double longitude;double altitude_msl;uint8_t fix_type;"
    data = made.ULOG_HEADER[:16] + message("F", b"sensor_gnss:uint64_t timestamp;" + receiver)
    data += message("F", b"vehicle_gnss:uint64_t timestamp;sensor_gnss receiver;")
    data += message("A", bytes(3) + topic.encode())
    for fix in FIXES:
        boot_us, place = round(fix.boot_s * 1e6), (fix.lat, fix.lon, fix.gps_alt_m, fix.fix_type)
        selected = struct.pack("<Q", boot_us + 50_000) if topic == "vehicle_gnss" else b""
        data += message("D", bytes(2) + selected + struct.pack("<QQdddB", boot_us, round(fix.utc_s * 1e6), *place))
    assert_on_the_circle(*read(data).flights)


def test_a_ulog_cut_inside_a_damaged_header_is_refused(read):
    with pytest.raises(InputError, match="cut short"):
        read(made.ULOG_HEADER[:16] + b"\xff\x00" * 200)


def test_a_tlog_holds_several_vehicles_and_a_radio_is_not_one(read):
    other = list(circle(30, phase_rad=2))
    radio = made.tlog_record(mavlink.MAVLink_radio_status_message(*[1] * 7), START_UTC_S, 51)
    beat = made.tlog_record(mavlink.MAVLink_heartbeat_message(6, 8, 0, 0, 0, 3), START_UTC_S, 255)
    records = (
        made.tlog_records(a, 7) + radio + b"text" + made.tlog_records(b, 2) for a, b in zip(FIXES, other, strict=True)
    )
    two, seven = read(beat + made.tlog_records(FIXES[1], 255)[:-20] + b"".join(records)).flights
    assert (two.system, seven.system) == (2, 7)
    assert_on_the_circle(two, other)
    assert_on_the_circle(seven)


def test_heights_logged_before_home_is_set_are_brought_to_sea_level(read):
    log = read(tlog(replace(fix, alt_m=0.0) if k < 100 else fix for k, fix in enumerate(FIXES)))
    assert_on_the_circle(*log.flights)
    assert "524 m" in log.notes[0]


def test_a_reboot_does_not_fold_time(read):
    assert_on_the_circle(*read(tlog(replace(f, boot_s=f.boot_s - 70 * (k >= 75)) for k, f in enumerate(FIXES))).flights)


def test_a_vehicle_clock_wrong_by_months_gives_way_to_the_stamps(read):
    data = tlog(replace(fix, utc_s=fix.utc_s - 6e6) for fix in FIXES)
    log = read(data)
    assert_on_the_circle(*log.flights, late_s=0.05)
    assert "69 days behind" in log.notes[0]
    assert_on_the_circle(*read(data, clock="vehicle").flights, late_s=-6e6)


@pytest.mark.parametrize("error_s", [3600, 1000 - START_UTC_S])
def test_a_wrong_laptop_clock_gives_way_to_gps(read, error_s):
    assert_on_the_circle(*read(tlog(replace(fix, stamp_s=fix.stamp_s + error_s) for fix in FIXES)).flights)


@pytest.mark.parametrize("encoding", ["ascii", "utf-16"])
def test_an_old_text_log_has_no_date_and_may_cross_the_end_of_the_week(read, encoding):
    rows = (f"GPS, 3, {(604_790_000 + 200 * k) % 604_800_000}, {f.lat}, {f.lon}, 3, 524" for k, f in enumerate(FIXES))
    lines = ["1", "", "ArduCopter V3.0.1", "FMT, 130, 35, GPS, BILLee, Status,Time,Lat,Lng,RelAlt,Alt", *rows, ""]
    log = read("\r\n".join(lines).encode(encoding))
    (flight,) = log.flights
    assert (flight.utc_s, flight.hovers, log.notes) == (None, True, ["the log does not tell the date"])
    assert np.diff(flight.own_s) == pytest.approx([0.2] * 150)


def samples(*folders):
    if not SHARED.is_dir():
        return []
    with (SHARED / "samples" / "SOURCES.tsv").open(encoding="utf-8") as file:
        rows = [(row["file"], row["reader_finds"]) for row in csv.DictReader(file, delimiter="\t")]
    return [
        pytest.param(str(SHARED / "samples" / name), finds, id=name) for name, finds in rows if name.startswith(folders)
    ]


@needs_shared
@pytest.mark.parametrize(("path", "finds"), samples("tlog", "bin", "log", "ulg"))
def test_real_logs_agree_with_their_catalogue(path, finds):
    if "; 0 fixes" in finds:
        with pytest.raises(InputError, match="no GPS fix"):
            inspect_file(path)
        return
    (vehicle,) = inspect_file(path)["vehicles"]
    duration_s, lat, lon = map(float, re.search(r"over (\d+) s; first (\S+),(\S+),", finds).groups())
    assert vehicle["duration_s"] == pytest.approx(duration_s, abs=2)
    assert vehicle["first"][:2] == pytest.approx([lat, lon], abs=5e-5)
    if farthest := re.search(r"max (\d+) m from first; alt span (\d+) m", finds):
        assert vehicle["farthest_m"] == pytest.approx(float(farthest[1]), abs=2)
        assert vehicle["height_span_m"] == pytest.approx(15 if "dronekit" in path else float(farthest[2]), abs=3)
    if stated := re.search(r"UTC (first fix|start) (\S+Z)", finds):
        late = datetime.fromisoformat(vehicle["first_fix_utc"]) - datetime.fromisoformat(stated[2])
        assert -1 <= late.total_seconds() <= (1 if stated[1] == "first fix" else 110)


@needs_shared
@pytest.mark.parametrize(
    ("name", "fence", "keep_outs", "route"),
    [
        ("plan/fixed_wing_px4.plan", 0, 0, 4),
        ("plan/survey.plan", 0, 0, 8),
        ("plan/structure_scan.plan", 0, 0, 0),
        ("plan/fence_polygon_circles.plan", 12, 6, 13),
        ("waypoints/obc2016_plane.txt", 0, 0, 43),
        ("waypoints/plane_commented.txt", 0, 0, 68),
        ("waypoints/glider_plockton.waypoints", 0, 0, 10),
        ("fence/obc2016_fence.txt", 13, 0, 0),
        ("fence/wpl_fence.waypoints", 5, 0, 1),
        ("fence/obstacles.poly", 7, 0, 0),
        ("area/qgc_polygon.kml", 4, 0, 0),
        ("area/obc_lines.kml", 0, 0, 0),
        ("area/freetown_aoi.geojson", 4, 0, 0),
    ],
)
def test_real_missions_and_fences(name, fence, keep_outs, route):
    found = inspect_file(str(SHARED / "samples" / name))
    assert [len(found.get(key, [])) for key in ("fence", "keep_out", "route")] == [fence, keep_outs, route]
