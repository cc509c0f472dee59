"""What `check` says of the links `mavlink:` and `modem:`."""

import contextlib
import random
import threading

import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from autopilot.wire import encoder
from radio.links import modem_settings
from radio.links.modem_settings import ModemReport, parse_report, read_settings
from sim.mavlink.routing import AutopilotPort
from tests.radio.modems import MULTIPOINT, Multipoint, TransparentModem
from tests.uav_agent.rig import Rig, write_field
from tests.uav_agent.test_check import inform
from tests.uav_agent.test_tunnel_links import Joined, tunnelled
from tests.waiting import until
from uav_agent.cli import main
from uav_agent.links import open_radio
from uav_agent.preflight.modem import modem_findings
from uav_agent.preflight.tunnel import tunnel_findings, unheard_remedy


@pytest.fixture
def stack():
    with contextlib.ExitStack() as stack:
        yield stack


@pytest.fixture
def quick_modem(monkeypatch):
    monkeypatch.setattr(modem_settings, "_GUARD_S", 0.2)


def fleet(tmp_path, aircraft=3, **radio):
    field = write_field(tmp_path)
    uavs = tuple(replace(field.uav[0], id=number + 1, role="real") for number in range(aircraft))
    return replace(field, uav=uavs, radio=replace(field.radio, **radio))


def complaints(rows):
    return {row.item: "warn" if row.ok else "FAIL" for row in rows if row.warns or not row.ok}


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, {}),
        ({"NODEID": None, "NODEDESTINATION": None}, {"modem broadcast": "FAIL"}),
        ({"NODEDESTINATION": 1}, {"modem broadcast": "FAIL"}),
        ({"NODEDESTINATION": None, "DESTID": 65_535}, {}),
        ({"AIR_SPEED": 12}, {"modem air rate": "FAIL"}),
        ({"DUTY_CYCLE": 10}, {"modem air rate": "FAIL"}),
        ({"ECC": 1}, {"modem air rate": "FAIL"}),
        ({"MAVLINK": 0}, {"modem framing": "warn"}),
        ({"AIR_SPEED": None}, {"modem": "warn"}),
    ],
)
def test_a_modems_settings_are_judged(tmp_path, changes, expected):
    settings = {name: value for name, value in (MULTIPOINT | changes).items() if value is not None}
    assert complaints(modem_findings(ModemReport(57_600, "SiK", settings), 57_600, fleet(tmp_path))) == expected


@given(st.binary(max_size=200), st.binary(max_size=200), st.integers(0, 6000))
def test_a_modems_answers_are_found_among_other_bytes(before, after, digits):
    answer = before + b"\r\nS2:AIR_SPEED=64\r\nS3:NETID=" + b"9" * digits + b"\r\n" + after
    assert parse_report(57_600, before, answer).settings["AIR_SPEED"] == 64


def test_a_modem_at_another_baud_rate_is_found_and_left_carrying_data(tmp_path, stack, quick_modem):
    modem = stack.enter_context(contextlib.closing(TransparentModem(tmp_path / "modem", baud=115_200)))
    stack.enter_context(Multipoint([modem]).running())
    report = read_settings(str(modem.path), (57_600, 115_200))
    assert report == ModemReport(115_200, "RFD SiK 2.86 on RFD900x", MULTIPOINT)
    [row] = modem_findings(report, 57_600, fleet(tmp_path))
    assert (row.ok, row.remedy[:17]) == (False, "give ?baud=115200")
    until(lambda: not modem.in_command_mode)


def test_the_command_checks_a_modem_and_sends_no_frame(tmp_path, stack, quick_modem):
    rig, done = stack.enter_context(Rig(tmp_path)), threading.Event()
    modem, sent = stack.enter_context(contextlib.closing(TransparentModem(tmp_path / "modem"))), bytearray()

    def peer():
        while not done.wait(0.05):
            sent.extend(modem.read())
            modem.write(tunnelled(inform(rig.field, 2, rig.authenticator, rig.now_s)))

    (thread := threading.Thread(target=peer)).start()
    result = CliRunner().invoke(main, [*rig.arguments("check"), "--radio", modem.url, "--listen", "1"])
    done.set()
    thread.join()
    printed = " ".join(result.output.split())
    for row in ("ok radio modem on", "ok modem RFD SiK", "ok modem broadcast", "ok radio baud", "ok peers heard 2"):
        assert row in printed, result.output
    assert b"\xfd" not in sent


@pytest.mark.parametrize(
    ("heard", "radio", "expected"),
    [
        (tunnelled(b"frame") * 20, {}, {}),
        (random.Random(1).randbytes(900), {}, {"radio noise": "FAIL"}),
        ((tunnelled(b"frame") + b"\x55" * 40) * 20, {}, {"radio noise": "warn"}),
        (tunnelled(b"frame"), {"capacity_bytes_per_s": 6000}, {"radio baud": "FAIL"}),
        (tunnelled(b"frame"), {"overhead_bytes": 5}, {"frame overhead": "warn"}),
    ],
    ids=range(5),
)
def test_what_is_heard_on_a_modem_is_judged(tmp_path, stack, heard, radio, expected):
    modem = stack.enter_context(contextlib.closing(TransparentModem(tmp_path / "modem")))
    link = stack.enter_context(open_radio(modem.url, [].append, 1))
    until(lambda: link.up)
    modem.write(heard)
    until(lambda: link.splitter.skipped_bytes + link.splitter.bytes_from.total() > 0.7 * len(heard))
    assert complaints(tunnel_findings(link, fleet(tmp_path, **radio), 1, 5.0)) == expected


def judged(joined, field):
    return complaints(tunnel_findings(joined.run(8, b"frame").links[0], field, 1, 8.0))


def test_autopilots_that_forward_pass(tmp_path, stack):
    assert judged(Joined(stack), fleet(tmp_path)) == {}


@pytest.mark.parametrize(
    ("model", "parameters"),
    [
        (None, {"SERIAL1_OPTIONS": 1024}),
        (None, {"MAV3_OPTIONS": 2}),
        ("px4", {"MAV_0_FORWARD": 1, "MAV_1_FORWARD": 0}),
    ],
)
def test_our_autopilot_that_does_not_forward_fails(tmp_path, stack, model, parameters):
    joined = Joined(stack, model)
    joined.benches[0].autopilot.parameters |= parameters
    assert judged(joined, fleet(tmp_path)) == {"frames forwarded": "FAIL"}


def test_a_peer_whose_autopilot_does_not_forward_is_told_from_one_that_is_out_of_reach(tmp_path, stack):
    joined = Joined(stack)
    joined.benches[1].autopilot.parameters["SERIAL2_OPTIONS"] = 1024
    assert judged(joined, fleet(tmp_path)) == {"frames forwarded": "warn"}
    assert "their autopilots are heard" in unheard_remedy(joined.links[0])
    assert "MAVProxy does not relay" in unheard_remedy(Joined(stack, ids=(1,)).run(3).links[0])


@pytest.mark.parametrize(("peer_id", "mark"), [(1, "FAIL"), (9, "warn")])
def test_system_ids_that_could_be_mixed_up_are_named(tmp_path, stack, peer_id, mark):
    joined = Joined(stack, ids=(1, peer_id)).run(4)
    joined.links[1].send(b"the peer's")
    assert judged(joined, fleet(tmp_path))["MAVLink ids"] == mark


@pytest.mark.parametrize(("most", "key"), [(9, None), (7, bytes(32))], ids=["unsigned", "signed"])
def test_a_fleet_too_large_for_ardupilots_tables_fails(tmp_path, stack, most, key):
    joined = Joined(stack, key=key)
    assert judged(joined, fleet(tmp_path, most, overhead_bytes=30)) == {}
    rows = tunnel_findings(joined.links[0], fleet(tmp_path, most + 1, overhead_bytes=30), 1, 8.0)
    assert complaints(rows) == {"MAVLink routes": "FAIL"}


def test_telemetry_that_crowds_the_radio_warns(tmp_path, stack):
    joined = Joined(stack).run(2)
    chatter = encoder(lambda data: joined.benches[0].autopilot.receive(data, AutopilotPort.TELEMETRY), 2, 1)
    for _ in range(300):
        chatter.attitude_send(1, *[0.1] * 6)
    assert judged(joined, fleet(tmp_path)) == {"other traffic": "warn"}
