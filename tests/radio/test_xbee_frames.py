import pytest
from digi.xbee.models.address import XBee16BitAddress, XBee64BitAddress
from digi.xbee.packets.common import ExplicitRXIndicatorPacket, ReceivePacket
from digi.xbee.packets.raw import RX16Packet, RX64Packet
from hypothesis import given
from hypothesis import strategies as st

from radio.links.xbee_frames import FrameSplitter
from radio.links.xbee_port import _PAYLOAD_OFFSETS

SPECIAL = b"\x7e\x7d\x11\x13"


def frame(payload, escaped=False):
    return bytes(RX16Packet(XBee16BitAddress(bytearray(2)), 40, 2, bytearray(payload)).output(escaped))


@given(st.lists(st.binary(min_size=1, max_size=65), max_size=8), st.booleans(), st.integers(1, 90))
def test_frames_survive_any_division_of_the_stream(payloads, escaped, size):
    payloads = [*payloads, SPECIAL * 3]
    stream = b"".join(frame(payload, escaped) for payload in payloads)
    splitter = FrameSplitter(escaped=escaped)
    found = [item for at in range(0, len(stream), size) for item in splitter.feed(stream[at : at + size])]
    assert found == [frame(payload) for payload in payloads]
    assert splitter.skipped_bytes == 0


@pytest.mark.parametrize("escaped", [False, True])
@pytest.mark.parametrize("value", [0x00, 0x01, 0x7D, 0x7E, 0xFF])
def test_damage_to_any_byte_costs_only_its_own_frame(escaped, value):
    payloads = [bytes([number]) * 20 + SPECIAL for number in range(1, 6)]
    first, *rest = (frame(payload, escaped) for payload in payloads)
    for at in range(len(first)):
        splitter = FrameSplitter(escaped=escaped)
        found = splitter.feed(first[:at] + bytes([value]) + first[at + 1 :] + b"".join(rest)) + splitter.line_idle()
        assert found[-4:] == [frame(payload) for payload in payloads[1:]]


@pytest.mark.parametrize("escaped", [False, True])
def test_a_frame_cut_short_does_not_take_the_next_with_it(escaped):
    splitter = FrameSplitter(escaped=escaped)
    found = splitter.feed(frame(b"a" * 60, escaped)[:12] + frame(b"next", escaped)) + splitter.line_idle()
    assert found == [frame(b"next")]
    assert splitter.skipped_bytes == 12


@given(st.binary(max_size=2000), st.booleans())
def test_a_frame_is_found_after_any_rubbish(rubbish, escaped):
    splitter = FrameSplitter(escaped=escaped)
    splitter.feed(rubbish)
    splitter.line_idle()
    assert splitter.feed(frame(b"hello", escaped)) == [frame(b"hello")]


def test_the_payload_is_where_digis_driver_puts_it():
    long, short, payload = XBee64BitAddress.BROADCAST_ADDRESS, XBee16BitAddress.BROADCAST_ADDRESS, bytearray(b"payload")
    packets = [
        RX64Packet(long, 40, 0, payload),
        RX16Packet(short, 40, 0, payload),
        ReceivePacket(long, short, 0, payload),
        ExplicitRXIndicatorPacket(long, short, 1, 2, 3, 4, 0, payload),
    ]
    frames = [packet.output() for packet in packets]
    assert [frame[_PAYLOAD_OFFSETS[frame[3]] : -1] for frame in frames] == [payload] * 4
