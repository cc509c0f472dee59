import hashlib

import pytest

from autopilot.bridge import Bridge
from autopilot.signing import Signing
from autopilot.wire import Splitter, encoder
from planner.errors import InputError
from sim.mavlink.signing import require_signing
from tests.autopilot.bench import ORIGIN, WING
from tests.autopilot.test_settings import table
from uav_agent.keys import read_signing_key

KEY = hashlib.sha256(b"open field").digest()


@pytest.mark.parametrize(
    ("theirs", "ours", "start"),
    [
        (KEY, KEY, "ok on"),
        (KEY, None, "FAIL the autopilot signs its frames and ignores ours"),
        (KEY, bytes(32), "FAIL the autopilot signs with another key"),
        (None, KEY, "FAIL we have a key, but the autopilot does not sign"),
    ],
)
def test_the_check_names_signing_and_not_the_wire(bench, theirs, ours, start):
    b = bench(signing_key=ours)
    if theirs:
        require_signing(b.autopilot.mav, theirs)
    rows = table(b)
    assert rows.pop("signing").startswith(start)
    assert not [row for row in rows.values() if row.startswith("FAIL")]


def test_a_restarted_daemon_is_obeyed_without_a_clock(bench):
    b = bench(signing_key=KEY)
    require_signing(b.autopilot.mav, KEY)
    b.run(10).bridge.close()
    b.bridge = Bridge(b.line.url, WING.id, ORIGIN, WING.limits, lambda: b.server.t_s, signing_key=KEY)
    assert b.run(2).bridge.firmware.version == "4.7.0"


def test_a_frame_that_is_replayed_altered_or_unsigned_is_dropped():
    made = []
    mav = encoder(made.append, 1, 1)
    mav.system_time_send(1, 0)
    require_signing(mav, KEY)
    for number in (1, 2, 3):
        mav.system_time_send(1, number)
    unsigned, first, second, third = made
    stream = unsigned + first + first + second[:-1] + bytes([second[-1] ^ 1]) + third
    assert [one.time_boot_ms for one in filter(Signing(KEY).accepts, Splitter().feed(stream))] == [1, 3]


@pytest.mark.parametrize("content", [b"open field", "open field\r\n".encode("utf-16"), KEY.hex().encode() + b" \n"])
def test_a_key_file_holds_a_passphrase_or_hex(tmp_path, content):
    (path := tmp_path / "key").write_bytes(content)
    assert read_signing_key(path) == KEY


@pytest.mark.parametrize("content", [b"\n", b"hush\nhush", b"hush\xff", b"cladpp-key-1:hush", b"hush" * 2000])
def test_a_bad_key_file_is_refused_and_not_shown(tmp_path, content):
    (path := tmp_path / "key").write_bytes(content)
    with pytest.raises(InputError) as refusal:
        read_signing_key(path)
    assert "hush" not in str(refusal.value).removeprefix(str(path))
