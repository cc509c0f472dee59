import logging
import random
import time

import pytest
from digi.xbee.devices import XBeeDevice
from digi.xbee.models.protocol import XBeeProtocol

from radio.links import open_link
from sim.channel import Channel
from sim.xbee import ModemSettings, XBeeNetwork
from tests.waiting import until
from uav_agent.field.schema import RadioSettings

AWKWARD = (b"\x7e\x7d\x11\x13" * 17)[:65]
either_thread = pytest.mark.parametrize("polled", [False, True])


class Bench:
    """One link on a simulated XBee, and a peer that has no modem."""

    def __init__(self, network, path, settings, url, polled):
        self.heard, self.peer_heard = [], []
        self.peer_sends = network.attach(2, self.peer_heard.append)
        self.modem = network.add(1, path, settings)
        self.link = open_link(url or self.modem.url, self.heard.append, polled=polled)

    def until(self, condition):
        return until(lambda: self.link.poll() or condition(), explain=lambda: self.link.problem)

    def talks_both_ways(self, payload):
        def once():
            self.link.send(payload)
            self.peer_sends(payload)
            return payload in self.heard and payload in self.peer_heard

        return self.until(once)


@pytest.fixture
def network():
    start_s = time.monotonic()
    # Both ends send at once here, on the wall clock. On a colliding channel, chance would decide which frames arrive.
    channel = Channel(RadioSettings(capacity_bytes_per_s=1e6, latency_s=0.0, collisions=False), random.Random(1))
    with XBeeNetwork(channel, lambda: time.monotonic() - start_s) as network:
        yield network


@pytest.fixture
def bench(network, tmp_path, caplog):
    caplog.set_level(logging.INFO)
    made = []

    def make(url=None, polled=False, **settings):
        made.append(Bench(network, tmp_path / "xbee", ModemSettings(**settings), url, polled))
        return made[-1]

    yield make
    for one in made:
        one.link.close()


@pytest.mark.parametrize("api_mode", [1, 2])
@pytest.mark.parametrize(
    ("family", "short_address"),
    [("802.15.4", True), ("802.15.4", False), ("802.15.4-s1", True), ("digimesh", False), ("900hp", False)],
)
def test_each_frame_crosses_once_and_intact(bench, family, short_address, api_mode):
    b = bench(family=family, short_address=short_address, api_mode=api_mode)
    until(lambda: b.link.up)
    frames = [AWKWARD, b"x", b"last"]
    for frame in frames:
        b.link.send(frame)
        b.peer_sends(frame)
    until(lambda: b"last" in b.heard and b"last" in b.peer_heard)
    assert b.heard == frames
    assert b.peer_heard == frames  # a DigiMesh module left alone would send four of each


@pytest.mark.parametrize(
    ("family", "protocol"),
    [
        ("802.15.4", XBeeProtocol.RAW_802_15_4),
        ("digimesh", XBeeProtocol.DIGI_MESH),
        ("zigbee", XBeeProtocol.ZIGBEE),
    ],
)
def test_digis_own_driver_takes_the_simulation_for_an_xbee(network, tmp_path, family, protocol):
    peer_sends = network.attach(2, lambda frame: None)
    modem = network.add(1, tmp_path / "xbee", ModemSettings(family=family, api_mode=2, short_address=False))
    device = XBeeDevice(str(modem.path), 115_200)
    device.set_sync_ops_timeout(1)  # it can miss a quick reply, and then waits this long before it looks again
    device.open()
    try:
        assert device.get_protocol() == protocol
        peer_sends(AWKWARD)
        assert until(device.read_data).data == AWKWARD
    finally:
        device.close()


@either_thread
def test_it_waits_for_a_radio_and_survives_an_unplug(bench, caplog, polled):
    b = bench(polled=polled)
    for round_number in range(2):
        b.modem.unplug()
        b.until(lambda: "cannot open" in (b.link.problem or ""))
        b.link.send(b"stale")
        b.modem.plug()
        b.talks_both_ways(b"round %d" % round_number)
    assert b"stale" not in b.peer_heard
    assert "has gone" in caplog.text
    assert "radio back" in caplog.text


@either_thread
def test_a_reset_modem_is_set_up_again(bench, caplog, polled):
    b = bench(family="digimesh", api_mode=2, polled=polled)
    b.talks_both_ways(b"before")
    b.modem.reset()
    b.until(lambda: b.modem.registers["MT"] == 0)
    b.talks_both_ways(b"after")
    assert "has reset" in caplog.text


@either_thread
def test_a_modem_that_hangs_never_blocks_the_sender(bench, polled):
    b = bench(polled=polled)
    b.talks_both_ways(b"before")
    b.modem.mute = True

    def flood():
        for _ in range(64):
            b.link.send(AWKWARD)
        return b.link.problem

    assert "stopped taking data" in b.until(flood) or "does not answer" in b.link.problem
    b.modem.mute = False
    b.talks_both_ways(b"after")


@pytest.mark.parametrize("api_mode", [1, 2])
@either_thread
def test_noise_costs_some_frames_but_not_the_link(bench, caplog, api_mode, polled):
    b = bench(api_mode=api_mode, polled=polled)
    b.until(lambda: b.link.up)
    b.modem.noise = 0.003  # a fifth of the frames
    frames = [bytes([number]) * 65 for number in range(100)]
    for frame in frames:
        b.peer_sends(frame)
    b.until(lambda: len(set(b.heard) & set(frames)) >= 65 and "noise on" in caplog.text)
    b.modem.noise = 0
    b.talks_both_ways(b"after")
    assert "radio lost" not in caplog.text


@either_thread
def test_a_frame_too_large_is_dropped_and_named(bench, caplog, polled):
    b = bench(family="digimesh", max_payload_bytes=65, polled=polled)
    b.until(lambda: b.link.up)
    b.link.send(bytes(66))
    b.talks_both_ways(bytes(65))
    assert "dropped 66 bytes; the XBee carries 65" in caplog.text


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"family": "zigbee"}, ["Zigbee", "load 802.15.4 or DigiMesh firmware"]),
        ({"family": "digimesh", "max_payload_bytes": 61}, ["carries 61 bytes", "65 are needed"]),
        ({"baud": 57_600}, ["runs at 57600 baud, not 115200", "BD=7"]),
        ({"api_mode": 0, "baud": 9600}, ["transparent mode", "AP=1", "BD=7"]),
    ],
)
def test_a_module_that_will_not_do_gets_its_remedy(bench, tmp_path, settings, words):
    b = bench(url=f"{tmp_path}/xbee", **settings)
    until(lambda: b.link.fault and b.link.fault.final)
    assert all(word in b.link.problem for word in words), b.link.problem


def test_a_port_in_use_is_named(bench):
    b = bench()
    until(lambda: b.link.up)
    with open_link(b.modem.url, print) as second:
        assert "stop the other program" in until(lambda: second.fault).remedy
    b.talks_both_ways(b"undisturbed")
