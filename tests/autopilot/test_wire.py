import os
import random
import socket
import time

import pytest

from autopilot.clock import AutopilotClock
from autopilot.plain_messages import plain_form
from autopilot.ports import parse_url
from autopilot.uplink import COMPANION, Uplink
from autopilot.wire import Splitter, encoder, frame_for, mavlink
from planner.errors import InputError


def frames(count, **options):
    made = []
    mav = encoder(made.append, 1, 1)
    for number in range(count):
        mav.system_time_send(1, number, **options)
    return made


@pytest.mark.parametrize("version_1", [False, True])
def test_every_whole_frame_is_found_among_rubbish_however_it_is_cut(version_1):
    rng = random.Random(1)
    stream = b"".join(
        frame + frame[: rng.randrange(8)] + rng.randbytes(rng.randrange(40))
        for frame in frames(300, force_mavlink1=version_1)
    )
    stream += bytes(300)
    splitter = Splitter()
    found = [message for at in range(0, len(stream), 7) for message in splitter.feed(stream[at : at + 7])]
    assert [message.time_boot_ms for message in found] == list(range(300))


def test_signed_unwanted_and_foreign_frames_are_not_noise():
    made = []
    mav = encoder(made.append, 1, 1)
    mav.wind_send(1, 2, 3)
    made.append(made[0][:7] + (60_123).to_bytes(3, "little") + made[0][10:])
    mav.signing.secret_key, mav.signing.sign_outgoing = bytes(32), True
    mav.system_time_send(1, 5)
    splitter = Splitter({mavlink.MAVLINK_MSG_ID_SYSTEM_TIME})
    assert [message.time_boot_ms for message in splitter.feed(b"".join(made))] == [5]
    assert splitter.skipped_bytes == 0


@pytest.mark.parametrize(
    ("url", "name", "system"),
    [
        ("/dev/ttyAMA0", "/dev/ttyAMA0 at 57600 baud", None),
        ("serial:///dev/ttyS1:921600?system=3", "/dev/ttyS1 at 921600 baud", 3),
        ("/dev/serial/by-path/usb-0:1.2:1.0,115200", "/dev/serial/by-path/usb-0:1.2:1.0 at 115200 baud", None),
        ("udp:127.0.0.1:14550", "udpin:127.0.0.1:14550", None),
        ("tcp://localhost:5760", "tcp:localhost:5760", None),
        ("udp://:14540", "udpin:127.0.0.1:14540", None),
        ("tcpout://:5760", "tcp:127.0.0.1:5760", None),
        ("tcpin:5760", "tcpin:127.0.0.1:5760", None),
        ("127.0.0.1:14550?system=2", "udpin:127.0.0.1:14550", 2),
        ("udpout:[::1]:14550", "udpout:[::1]:14550", None),
        ("/dev/ttyS1?baud=115200&system=4", "/dev/ttyS1 at 115200 baud", 4),
    ],
)
def test_urls(url, name, system):
    port, named = parse_url(url)
    assert (port.name, named) == (name, system)


@pytest.mark.parametrize(
    "url",
    [
        "",
        "ttyS0",
        "tcp:127.0.0.1",
        "tcp:127.0.0.1:70000",
        "/dev/x:9600",
        "/dev/x?system=0",
        "ttyS0:57600",
        "5760",
        "/dev/x:57600?baud=57600",
        "tcp::5760?baud=57600",
    ],
)
def test_bad_urls(url):
    with pytest.raises(InputError, match="autopilot URL"):
        parse_url(url)


def read_until(port, condition):
    deadline_s, data = time.monotonic() + 30, b""
    while not condition(data := data + port.read()):
        assert time.monotonic() < deadline_s
        time.sleep(0.01)


def test_a_serial_port_that_is_unplugged_is_opened_again(tmp_path):
    port, _ = parse_url(str(device := tmp_path / "tty"))
    for _ in range(2):
        own, far = os.openpty()
        device.symlink_to(os.ttyname(far))
        read_until(port, lambda _: port.fileno() is not None)
        os.write(own, b"hello")
        read_until(port, lambda data: data == b"hello")
        assert port.read() == b""
        assert port.trouble is None
        device.unlink()
        os.close(own)
        os.close(far)
        read_until(port, lambda _: port.trouble and port.fileno() is None)


def test_a_tcp_peer_that_hangs_up_is_called_again():
    with socket.create_server(("127.0.0.1", 0)) as server:
        port, _ = parse_url(f"tcp:127.0.0.1:{server.getsockname()[1]}")
        for _ in range(2):
            read_until(port, lambda _: port.fileno() is not None)
            with server.accept()[0] as peer:
                peer.sendall(b"hello")
                read_until(port, lambda data: data == b"hello")
            read_until(port, lambda _: port.fileno() is None)
            assert "closed the connection" in port.trouble


def test_a_listening_tcp_port_serves_one_caller_after_another():
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = free.getsockname()
    port, _ = parse_url(f"tcpin::{address[1]}")
    for _ in range(2):
        port.read()
        read_until(port, lambda _: port.trouble is None)
        with socket.create_connection(address) as peer:
            peer.sendall(b"hello")
            read_until(port, lambda data: data == b"hello")
            port.write(b"back")
            assert peer.recv(4) == b"back"
        read_until(port, lambda _: port.trouble)
    port.close()


@pytest.mark.parametrize("drift", [-1e-4, 1e-4])
def test_a_real_clock_is_followed_through_delays_and_drift(drift):
    rng, clock = random.Random(2), AutopilotClock()
    clock.set_utc(0, 1000)
    wall_s = told_s = 0.0
    for step in range(1, 12_000):
        held_s = max(0.0, 1.5 - step % 600 / 10)  # once a minute the link stands still for 1.5 s
        wall_s = max(wall_s, step / 10 + held_s + rng.uniform(0.005, 0.06))
        clock.stamped(wall_s, step / 10 * (1 + drift))
        now_s = clock.now_s(wall_s)
        assert now_s >= told_s
        assert step < 50 or now_s == pytest.approx(1000 + wall_s * (1 + drift), abs=0.02)
        told_s = now_s


def test_a_simulator_that_has_lost_time_is_found_out_by_timesync(caplog):
    clock = AutopilotClock()
    clock.set_utc(0, 1000)
    clock.stamped(0, 50)
    clock.stamped(2, 51)
    clock.answered(clock.ask(2.0), 2.02, 51.01)
    assert clock.now_s(5) == pytest.approx(1054, abs=0.01)
    for wall_s in (6, 7, 8):
        clock.answered(clock.ask(wall_s), wall_s + 0.9, wall_s + 49.5)
    assert "the autopilot link lags by 0.9 s" in caplog.text


def test_plain_messages_have_what_pymavlink_would_decode():
    chance, compared = random.Random(1), 0
    for kind in mavlink.mavlink_map.values():
        if plain_form(kind):
            payload = bytes(chance.randrange(64) for _ in range(kind.unpacker.size - 1)) + b"\0"
            frame = frame_for(mavlink.MAVLink(None, 7, 9), kind, *kind.unpacker.unpack(payload))
            [ours], theirs = Splitter().feed(frame), mavlink.MAVLink(None).decode(bytearray(frame))
            for name in kind.fieldnames:
                assert getattr(ours, name) == getattr(theirs, name)
            for getter in ("get_type", "get_msgId", "get_msgbuf", "get_seq", "get_srcSystem", "get_srcComponent"):
                assert getattr(ours, getter)() == getattr(theirs, getter)()
            compared += 1
    assert compared > 100


def test_setpoints_are_the_bytes_that_pymavlink_would_send():
    ours, theirs = [], []
    uplink, mav = Uplink(ours.append, 7), encoder(theirs.append, 7, COMPANION)
    uplink.command_at(192, -1, 0, 80.5, True, lat=-35.3, lon=149.1, alt_m=700.0)
    uplink.set_attitude([0.9, 0.1, 0, 0], 0xFE)
    mav.command_int_send(7, 1, mavlink.MAV_FRAME_GLOBAL, 192, 0, 0, -1, 0, 80.5, 1, -353000000, 1491000000, 700.0)
    mav.set_attitude_target_send(0, 7, 1, 0xFE, [0.9, 0.1, 0, 0], 0, 0, 0, 0)
    assert ours == theirs
