import pytest

from autopilot.bridge import Bridge
from autopilot.preflight import findings
from autopilot.wire import mavlink
from planner.airspace import Airspace
from planner.geometry import Position
from tests.autopilot.bench import ORIGIN, ROTOR, WING

AIRSPACE = Airspace(floor_m=50, ceiling_m=180, fence=((-1000, -1000), (1000, -1000), (0, 1000)))


def failures(b, start=WING.start.position):
    rows = findings(b.run(12).bridge, AIRSPACE, start)
    return {row.item: f"{row.found}; {row.remedy}" for row in rows if not row.ok}


@pytest.mark.parametrize(("uav", "model"), [(WING, "arduplane"), (ROTOR, "arducopter"), (ROTOR, "px4")])
def test_a_sound_aircraft_passes(bench, uav, model):
    b = bench(uav, model=model)
    assert failures(b) == {}
    assert b.bridge.discovered


@pytest.mark.parametrize(("baud", "failed"), [(57_600, set()), (38_400, {"link speed"})])
def test_px4_is_asked_for_no_more_than_its_minimal_mode_fits_into_57600_baud(bench, baud, failed):
    b = bench(ROTOR, model="px4")
    b.autopilot.parameters["MAV_1_RATE"] = baud // 20
    assert failures(b).keys() == failed


def test_an_arducopter_that_hears_nothing_is_not_said_to_lack_gps(bench, monkeypatch):
    b = bench(ROTOR, model="arducopter")
    monkeypatch.setattr(b.autopilot, "receive", lambda data: None)
    assert failures(b) == {"firmware": "it does not answer us; check the wire to the autopilot's RX pin"}
    assert not b.bridge.telemetry.located


def test_a_limit_is_given_in_the_name_and_units_of_an_old_firmware(bench):
    b = bench()
    del b.autopilot.parameters["ROLL_LIMIT_DEG"]
    b.autopilot.parameters["LIM_ROLL_CD"] = 3000
    (bank,) = failures(b).values()
    assert "LIM_ROLL_CD is 3000; the field needs 4500" in bank
    assert "lower max_bank_deg" in bank


def test_the_pilot_is_told_of_a_limit_even_without_a_check(bench, caplog):
    b = bench()
    b.autopilot.parameters["ROLL_LIMIT_DEG"] = 30.0
    b.run(12)
    assert list(b.autopilot.texts) == ["bank: ROLL_LIMIT_DEG is 30; the field needs 45"]
    assert caplog.text.count("lower max_bank_deg") == 1


def test_px4_integers_are_read_as_raw_bytes(bench):
    b = bench(ROTOR, model="px4")
    b.autopilot.parameters["COM_OBL_RC_ACT"] = 3
    assert "returns home (COM_OBL_RC_ACT 3," in failures(b)["if the agent stops"]


def test_a_px4_fixed_wing_is_refused_with_the_reason(bench):
    b = bench(ROTOR, model="px4", bridge_for=WING)
    b.autopilot.vehicle_type = mavlink.MAV_TYPE_FIXED_WING
    assert "cannot hold a timetable" in failures(b)["firmware"]
    assert b.state is None
    assert set(b.autopilot.received) <= {"HEARTBEAT", "TIMESYNC"}


def test_the_wrong_airframe_is_refused(bench):
    assert "as a fixed wing, but its autopilot is ArduCopter" in failures(bench(ROTOR, bridge_for=WING))["firmware"]


def test_a_build_without_the_guided_commands_is_refused(bench):
    b = bench()
    b.autopilot.has_slew_commands = False
    assert "no GUIDED_CHANGE_SPEED" in failures(b)["firmware"]


def test_no_fix_wrong_place_and_wrong_baud(bench):
    b = bench()
    b.autopilot.gps_fix = False
    assert list(failures(b)) == ["GPS fix"]
    assert "field.origin" in failures(bench(), Position(90_000, 0, 100))["place"]
    b = bench()
    b.line.noise = 1.0
    assert "baud rate" in failures(b)["autopilot"]


def test_a_missing_port_is_named(tmp_path):
    with Bridge(f"{tmp_path}/ttyACM0:115200", 1, ORIGIN, WING.limits) as bridge:
        bridge.poll()
        (row,) = findings(bridge, AIRSPACE, WING.start.position)
    assert not row.ok
    assert row.found == f"{tmp_path}/ttyACM0 at 115200 baud: No such file or directory"
