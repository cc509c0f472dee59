import threading

import msgspec
import pytest
from click.testing import CliRunner

from planner import Trajectory, Zone
from radio.authentication import Authenticator
from radio.frames import encode
from radio.messages import Inform, Standing
from sim.xbee import ModemSettings
from tests.uav_agent.rig import Rig, write_field
from uav_agent.cli import main
from uav_agent.preflight.computer import log_space
from uav_agent.preflight.fleet import fleet_findings

NOW_S = 1_800_000_000.0
KEY = bytes(range(32))


def inform(field, sender, authenticator, now_s):
    uav = field.uav_with_id(sender)
    trajectory = Trajectory.starting(uav.limits, now_s, uav.start.position, 0.0)
    return encode(Inform(sender, now_s, Standing.NORMAL, uav.zone, Zone(10.0, 4.0), trajectory), authenticator)


def rows(output):
    """Each row's mark by its item, apart from the planner's speed, which depends on the computer."""
    marks = {line[6:].split("  ")[0]: line[:4].strip() for line in output.splitlines() if line[:4] in ("ok  ", "FAIL")}
    assert marks.pop("planner speed")
    return marks


def test_a_fit_aircraft_passes_and_hears_its_peer(tmp_path):
    with Rig(tmp_path) as rig:
        done = threading.Event()

        def peer():
            while not done.wait(0.1):
                rig.ground_sends(inform(rig.field, 2, rig.authenticator, rig.now_s))

        thread = threading.Thread(target=peer)
        thread.start()
        result = CliRunner().invoke(main, [*rig.arguments("check"), "--listen", "1"])
        done.set()
        thread.join()
    marks = rows(result.output)
    assert {"firmware", "GPS fix", "radio", "radio baud", "duplicate ids", "frames refused"} <= marks.keys()
    marks.pop("link speed")  # a busy computer slows the simulated autopilot
    assert set(marks.values()) == {"ok"}, result.output
    assert "peers heard 2" in " ".join(result.output.split())
    assert not rig.messages
    assert rig.autopilot.steered_s < 0


def test_each_failure_has_its_remedy_beside_it(tmp_path):
    with Rig(tmp_path) as rig:
        rig.server.line.cut = True
        rig.modem.settings = ModemSettings(family="zigbee")
        rig.modem.reset()
        arguments = rig.arguments("check")
        at = arguments.index("--key-file")
        result = CliRunner().invoke(main, arguments[:at] + arguments[at + 2 :])
    assert result.exit_code == 1
    assert rows(result.output) == {"fleet key": "FAIL", "autopilot": "FAIL", "radio": "FAIL", "log disk": "ok"}
    lines = result.output.splitlines()
    assert all(" -> " in lines[at + 1] for at, line in enumerate(lines) if line.startswith("FAIL"))
    assert "load 802.15.4 or DigiMesh firmware" in result.output


@pytest.mark.parametrize(
    ("senders", "failures"),
    [
        ([(2, KEY)], set()),
        ([], set()),
        ([(1, KEY), (2, KEY)], {"duplicate ids"}),
        ([(2, KEY[::-1])] * 5, {"frames refused"}),
    ],
)
def test_what_is_heard_decides_the_fleets_rows(tmp_path, senders, failures):
    field = write_field(tmp_path)
    field = msgspec.structs.replace(field, uav=tuple(msgspec.structs.replace(uav, role="real") for uav in field.uav))
    origin = field.field.origin
    frames = [
        (0.0, inform(field, sender, Authenticator(key, origin), NOW_S - 0.1 * number))
        for number, (sender, key) in enumerate(senders)
    ]
    found = fleet_findings(frames, Authenticator(KEY, origin), NOW_S, field, 1)
    assert {row.item for row in found if not row.ok} == failures
    assert [row.item for row in found if row.warns] == ["peers heard"] * ((2, KEY) not in senders)


def test_a_log_directory_that_cannot_be_made_fails(tmp_path):
    (tmp_path / "file").touch()
    assert not log_space(tmp_path / "file/logs").ok
