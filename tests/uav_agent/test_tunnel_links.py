"""The links `mavlink:` and `modem:`."""

import contextlib
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from autopilot.ports import UdpPort
from autopilot.tunnel import MAX_PAYLOAD_BYTES, OVERHEAD_BYTES, TUNNEL, frame_in, send_frame
from autopilot.wire import Splitter, encoder
from planner import InputError
from radio.messages import MAX_ID
from sim.mavlink.routing import AutopilotPort
from sim.mavlink.signing import require_signing
from tests.autopilot.bench import ROTOR, Bench
from tests.radio.modems import Multipoint, TransparentModem
from tests.waiting import until
from uav_agent.links import open_radio, port_links
from uav_agent.links.port_links import mavlink_source

LONGEST_MESSAGE_BYTES = 280
FRAMES = st.binary(min_size=1, max_size=MAX_PAYLOAD_BYTES)


def tunnelled(frame, source=(1, 191)):
    made = []
    send_frame(encoder(made.append, *source), frame)
    return bytes(made[0])


def unpack(pieces):
    splitter, frames = Splitter({TUNNEL}), []
    splitter.lossy = True
    for piece in pieces:
        frames += filter(None, map(frame_in, splitter.feed(piece)))
        assert len(splitter._buffer) < LONGEST_MESSAGE_BYTES
    return frames


def cut(stream, size):
    return [stream[at : at + size] for at in range(0, len(stream), size)]


@pytest.fixture
def stack():
    with contextlib.ExitStack() as stack:
        yield stack


@given(FRAMES, st.integers(0, 20))
def test_a_frame_comes_out_as_it_went_in_with_its_trailing_zeros(frame, zeros):
    frame = (frame + bytes(zeros))[:MAX_PAYLOAD_BYTES]
    assert unpack(cut(tunnelled(frame), 1)) == [frame]
    assert len(tunnelled(frame)) <= len(frame) + OVERHEAD_BYTES


@given(st.lists(st.tuples(FRAMES, st.integers(0, 150), st.binary(max_size=40)), max_size=6), st.integers(1, 300))
def test_every_whole_frame_is_delivered_at_once_whatever_came_before(parts, size):
    stumps = [tunnelled(b"\x01" * 128)[: min(length, 140)] + rubbish for _, length, rubbish in parts]
    stream = b"".join(stump + tunnelled(frame) for stump, (frame, _, _) in zip(stumps, parts, strict=True))
    assert unpack(cut(stream, size)) == [frame for frame, _, _ in parts]


def test_damage_costs_only_the_frames_that_it_touches():
    chance, stream, whole = random.Random(1), b"", []
    for _ in range(1500):
        message = bytearray(tunnelled(frame := chance.randbytes(chance.randint(20, 65))))
        at, fate = chance.randrange(len(message) - 2), chance.randrange(6)
        if fate == 0:
            message[at] ^= chance.randrange(1, 256)
        elif fate == 1:
            del message[at : at + chance.randint(2, 60)]
        else:
            whole.append(frame)
        stream += message
    assert unpack(cut(stream, 37)) == whole


@pytest.mark.parametrize(
    "noise", [b"\xfd", b"\xfd\xff\x00", b"\xfe\xff", random.Random(1).randbytes(5000)], ids=range(4)
)
def test_noise_gives_no_frame_and_fills_no_buffer(noise):
    assert unpack([*cut((noise * 5000)[:5000], 500), tunnelled(b"after")]) == [b"after"]


def test_another_programs_tunnel_is_not_a_frame():
    made = []
    encoder(made.append, 1, 1).tunnel_send(0, 0, 200, 3, bytes(range(128)))
    assert unpack(made) == []


def test_every_member_has_a_mavlink_address_of_its_own():
    sources = {mavlink_source(member_id) for member_id in range(MAX_ID + 1)}
    assert len(sources) == MAX_ID + 1
    assert all(0 < system < 255 and 1 < component < 256 for system, component in sources)


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("mavlink:", "not a port that is known"),
        ("mavlink:autopilot", "a station has no autopilot"),
        ("mavlink:udpout:127.0.0.1:70000", "1 to 65535"),
        ("mavlink:tcp:127.0.0.1:5760?system=2", "no \\?system="),
        ("modem:", "expected a serial port"),
        ("modem:/dev/ttyUSB0?baud=3", "no modem runs at 3 baud"),
        ("modme:/dev/ttyUSB0", "modem:/dev/ttyUSB0, mavlink:autopilot"),
    ],
)
def test_a_bad_url_names_its_cause(url, cause):
    with pytest.raises(InputError, match=cause):
        open_radio(url, print, 0)


def test_the_autopilots_own_serial_port_is_not_opened_twice():
    with contextlib.closing(Bench(link="pty")) as bench, pytest.raises(InputError, match="give mavlink:autopilot"):
        open_radio(f"mavlink:{bench.line.url}", print, 7, bench.bridge)


def passes(sender, heard, frame):
    until(lambda: sender.send(frame) or frame in heard)


def test_a_modem_is_waited_for_and_opened_again(tmp_path, stack):
    modems = [stack.enter_context(contextlib.closing(TransparentModem(tmp_path / name))) for name in "ab"]
    modems[0].close()
    modems[1].in_command_mode = True  # as a setup tool leaves it
    stack.enter_context(Multipoint(modems, packet_bytes=16).running())
    heard = [], []
    one, other = (stack.enter_context(open_radio(modems[n].url, heard[n].append, n)) for n in (0, 1))
    for attempt in (b"first", b"second"):
        until(lambda: not one.up and "No such file" in str(one.problem))
        one.send(b"stale")
        modems[0].plug()
        passes(one, heard[1], attempt)
        passes(other, heard[0], attempt)
        assert (one.up, one.problem) == (True, None)
        modems[0].close()
    assert b"stale" not in heard[1]


def test_a_router_that_stops_is_reported_and_found_again(stack, monkeypatch):
    monkeypatch.setattr(port_links, "_SILENT_AFTER_S", 0.3)
    monkeypatch.setattr(port_links, "_HEARTBEAT_EVERY_S", 0.05)
    endpoints = [stack.enter_context(contextlib.closing(UdpPort("127.0.0.1", 0, listens=True))) for _ in "ab"]
    urls = [f"mavlink:udpout:127.0.0.1:{endpoint.local_port}" for endpoint in endpoints]
    heard = [], []
    one, other = (stack.enter_context(open_radio(urls[n], heard[n].append, n)) for n in (0, 1))
    for attempt in (b"first", b"second"):
        until(lambda: not one.up and "no MAVLink is heard" in str(one.problem))
        with Multipoint(endpoints).running():
            passes(one, heard[1], attempt)
            passes(other, heard[0], attempt)
            until(lambda: one.up)


def test_our_own_frames_are_not_heard_when_they_come_back(tmp_path, stack, caplog):
    modem = stack.enter_context(contextlib.closing(TransparentModem(tmp_path / "modem")))
    link = stack.enter_context(open_radio(modem.url, (heard := []).append, 1))
    stack.enter_context(Multipoint([modem, modem]).running())
    until(lambda: link.send(b"ours") or "our own frames come back" in caplog.text)
    modem.write(tunnelled(b"a twin's", link.source))
    assert until(lambda: heard) == [b"a twin's"]


class Joined:
    """Two autopilots whose telemetry ports hear each other, each with a bridge and its `mavlink:autopilot`."""

    def __init__(self, stack, model=None, key=None, ids=(1, 2)):
        self.benches = [Bench(replace(ROTOR, id=uav_id), model=model, signing_key=key) for uav_id in ids]
        self.heard, self.links = [[] for _ in ids], []
        for bench, heard in zip(self.benches, self.heard, strict=True):
            stack.callback(bench.close)
            if key:
                require_signing(bench.autopilot.mav, key)
            self.links.append(open_radio("mavlink:autopilot", heard.append, bench.autopilot.system, bench.bridge))

    def run(self, seconds, frame=None):
        for _ in range(round(seconds * 4)):
            for bench, link in zip(self.benches, self.links, strict=True):
                if frame:
                    link.send(frame + bytes([bench.autopilot.system]))
                data = bench.run(0.25).autopilot.drain(AutopilotPort.TELEMETRY)
                link.poll()
                for other in self.benches:
                    if other is not bench:
                        other.autopilot.receive(data, AutopilotPort.TELEMETRY)
        return self


@pytest.mark.parametrize(("model", "key"), [(None, None), (None, bytes(range(32))), ("px4", None)], ids=range(3))
def test_frames_pass_through_the_autopilots_and_each_bridge_keeps_to_its_own(stack, model, key):
    joined = Joined(stack, model, key)
    for bench in joined.benches:
        bench.autopilot.parameters |= {"MAV_0_FORWARD": 1, "MAV_1_FORWARD": 1} if model else {}
    joined.run(4).run(1, b"from ").run(1)
    assert joined.heard == [[b"from \x02"] * 4, [b"from \x01"] * 4]
    assert [(link.up, link.source[0]) for link in joined.links] == [(True, 1), (True, 2)]


def test_the_shared_link_is_down_while_the_autopilot_is_silent(stack):
    joined = Joined(stack).run(4)
    joined.benches[0].line.cut = True
    assert "is not heard" in joined.run(4).links[0].problem
    joined.benches[0].line.cut = False
    joined.benches[0].autopilot.restart()
    assert joined.run(4).run(1, b"again").links[0].up
    assert b"again\x01" in joined.heard[1]
