"""Settings of the autopilot that would defeat the agent are found by `uav-agent check`, and named."""

import hashlib

import pytest

from radio.messages import Alarm, Standing
from tests.firmware.aircraft import COPTER, PLANE, PX4, QUADPLANE, on

SIGNING_KEY = hashlib.sha256(b"a passphrase for this test").digest()


def names(rows, word):
    return any(word in row for row in rows)


def turn_signing_on(rig):
    rig.station.mav.setup_signing_send(*rig.station.target, SIGNING_KEY, 1)
    rig.until(lambda: rig.station.newest["HEARTBEAT"].get_msgbuf()[2], 10, "a signed heartbeat")


@on(PLANE, QUADPLANE, COPTER, PX4)
def test_the_settings_that_the_suite_flies_with_pass(switch_on, aircraft):
    failed, printed = switch_on(aircraft).check()
    assert not failed, printed


@on(PLANE, COPTER)
def test_without_the_signing_key_the_check_names_signing_and_no_plan_is_announced(switch_on, aircraft):
    rig = switch_on(aircraft)
    turn_signing_on(rig)
    failed, printed = rig.check()
    assert names(failed, "--signing-key-file"), printed
    rig.start_daemon()
    rig.take_off()
    rig.do(rig.pilot.hand_over())
    rig.wait(20)
    assert rig.standings() <= {Standing.UNCONTROLLED, Standing.GONE}
    assert not names(failed, "GPS"), printed
    assert "ignores all that we send" in (rig.folder / "uav-2.txt").read_text()
    if aircraft is PLANE:  # ArduCopter tells neither place nor time unasked, and without them no frame can be sent
        assert Alarm.COMMANDS_IGNORED in rig.alarms()


@on(PLANE, COPTER)
def test_with_the_signing_key_it_passes_the_check_and_flies(switch_on, aircraft, tmp_path):
    rig = switch_on(aircraft)
    turn_signing_on(rig)
    (key_file := tmp_path / "signing.key").write_text(SIGNING_KEY.hex())
    key_file.chmod(0o600)
    failed, printed = rig.check("--signing-key-file", key_file)
    assert "Ready" in printed
    assert not failed, printed
    rig.start_daemon("--signing-key-file", key_file)
    rig.take_off()
    rig.order()
    rig.hand_over()
    rig.arrive(rig.uav.goal, 120)


ARDUPILOT_FENCE = {"FENCE_ENABLE": 1, "FENCE_TYPE": 2, "FENCE_ACTION": 1}


@pytest.mark.parametrize("holds_the_field", [False, True])
@on(PLANE, COPTER, PX4)
def test_the_autopilots_fence_must_hold_the_field(switch_on, aircraft, holds_the_field):
    name, others = ("GF_MAX_HOR_DIST", {"GF_ACTION": 3}) if aircraft is PX4 else ("FENCE_RADIUS", ARDUPILOT_FENCE)
    rig = switch_on(aircraft, parameters={**others, name: aircraft.fence_m * (2 if holds_the_field else 0.5)})
    rig.wait(30)  # for its home position
    failed, printed = rig.check()
    assert names(failed, name) != holds_the_field, printed


@pytest.mark.parametrize(
    ("aircraft", "name", "value"),
    [(PX4, "COM_OBL_RC_ACT", 0), (PLANE, "ARSPD_USE", 2), (COPTER, "GUID_OPTIONS", 16)],
    ids=lambda one: getattr(one, "name", one),
)
def test_a_setting_that_defeats_steering_or_the_hold_fails(switch_on, aircraft, name, value):
    failed, printed = switch_on(aircraft, parameters={name: value}).check()
    assert names(failed, name), printed


@pytest.mark.parametrize("forwards", [0, 1])
def test_the_check_says_when_px4_keeps_warnings_from_the_pilot(switch_on, forwards):
    rig = switch_on(PX4, parameters={"MAV_1_FORWARD": forwards})
    _, printed = rig.check()
    rig.get_airborne()
    assert bool(rig.told()) == forwards
    (row,) = [row for row in printed.splitlines() if "warnings to pilot" in row]
    assert forwards or not row.startswith("ok"), printed


def test_px4_at_57600_baud_fails_with_advice_that_works(switch_on):
    rig = switch_on(PX4, parameters={"MAV_1_MODE": 2, "MAV_1_RATE": 57600 / 20})
    failed, printed = rig.check()
    assert names(failed, "MAV_n_MODE"), printed


def test_px4_at_57600_baud_passes_in_its_minimal_mode(switch_on):
    failed, printed = switch_on(PX4, parameters={"MAV_1_MODE": 7, "MAV_1_RATE": 57600 / 20}).check()
    assert not failed, printed
