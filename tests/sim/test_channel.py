"""The simulated channel is as harsh as it claims to be."""

import itertools
import math
from random import Random

import numpy as np
import pytest

from planner import Position
from radio.settings import RadioSettings
from sim.channel import Channel
from uav_agent.field import schema

FRAME = bytes(65)


def arrivals(channel, t_s, sender, radios=(1, 2, 3)):
    return [(each.at_s, who) for each in channel.send(t_s, sender, b"x", radios) for who in channel.receivers(each)]


def heard_by(settings, sends, east_m):
    """Who hears each of `sends`, which are (time, sender), among radios that stand in a row."""
    channel, places = Channel(settings, Random(1)), {who: Position(at_m, 0, 100) for who, at_m in east_m.items()}
    sent = [channel.send(t_s, sender, FRAME, places, places) for t_s, sender in sends]
    return [{who for each in one for who in channel.receivers(each)} for one in sent], channel


@pytest.mark.parametrize(("air_bytes_per_s", "frames_per_s"), [(27_667, 10), (27_667, 50), (5000, 30)])
def test_random_access_collides_as_the_aloha_formula_says(air_bytes_per_s, frames_per_s):
    random, senders, count = Random(2), 200, 20_000
    channel = Channel(RadioSettings(air_bytes_per_s=air_bytes_per_s), Random(1))
    times_s = itertools.accumulate(random.expovariate(frames_per_s) for _ in range(count))
    sent = [channel.send(t_s, 1 + random.randrange(senders), FRAME, [0]) for t_s in times_s]
    lost = sum(not channel.receivers(arrival) for (arrival,) in sent)
    air_s, others_per_s = 83 / air_bytes_per_s, frames_per_s * (1 - 1 / senders)
    assert lost / count == pytest.approx(1 - math.exp(-2 * air_s * others_per_s), abs=0.012)
    assert len(channel.collided_s) == lost


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        (RadioSettings(), [set(), set()]),
        (RadioSettings(range_m=600), [{2}, {5}]),  # 3 is in range of both, and each sender only of its own side
        (RadioSettings(capture_db=10), [{2}, {5}]),
        (RadioSettings(capture_db=30), [set(), set()]),
        (RadioSettings(collisions=False), [{2, 3, 4, 5}, {1, 2, 3, 5}]),
    ],
)
def test_an_overlap_is_judged_at_each_receiver(settings, expected):
    assert heard_by(settings, [(0.0, 1), (0.005, 4)], {1: 0, 2: -100, 3: 500, 4: 1000, 5: 1100})[0] == expected


def test_a_radio_that_is_sending_hears_nothing_however_strong():
    heard, channel = heard_by(RadioSettings(capture_db=1), [(0.0, 1), (0.005, 2), (0.1, 1)], {1: 0, 2: 10})
    assert (heard, len(channel.collided_s)) == ([set(), set(), {2}], 2)


@pytest.mark.parametrize(("apart_m", "least", "most"), [(40, 0.85, 1.0), (50, 0.0, 0.0)])
def test_a_radio_waits_only_for_a_sender_within_its_sense_range(apart_m, least, most):
    sends = [(second + late_s, sender) for second in range(200) for late_s, sender in ((0.0, 1), (0.01, 2))]
    heard, _ = heard_by(RadioSettings(sense_range_m=44), sends, {1: 0, 2: apart_m, 3: 500})
    assert least <= np.mean([3 in some for some in heard]) <= most


def test_a_radio_that_is_off_spoils_nothing():
    channel = Channel(RadioSettings(), Random(1))
    channel.apply(schema.RadioOffEvent(0, 2, 10))
    (first,), second = (channel.send(1.0, sender, FRAME, [1, 2, 3]) for sender in (1, 2))
    assert (channel.receivers(first), second) == ([3], [])


@pytest.mark.parametrize(("burst_s", "run_s"), [(0.0, 0.05 / 0.6), (2.0, 2.0)])
def test_losses_have_the_stated_share_and_length_for_each_listener(burst_s, run_s):
    channel = Channel(RadioSettings(loss=0.4, burst_s=burst_s), Random(1))
    heard = [{who for _, who in arrivals(channel, step / 20, 1)} for step in range(60_000)]
    runs = [len(list(run)) for lost, run in itertools.groupby(2 not in some for some in heard) if lost]
    assert sum(runs) / len(heard) == pytest.approx(0.4, abs=0.04)
    assert np.mean(runs) / 20 == pytest.approx(run_s, rel=0.15)
    assert heard.count(set()) / len(heard) == pytest.approx(0.4**2, abs=0.03)


def test_a_radios_own_frames_take_turns_and_are_lost_when_its_buffer_is_full():
    channel = Channel(RadioSettings(capacity_bytes_per_s=830, latency_s=0.05), Random(1))
    arrivals_s = [each.at_s for _ in range(50) for each in channel.send(0.0, 1, FRAME, [2])]
    assert arrivals_s[:3] == pytest.approx([0.15, 0.25, 0.35], abs=0.002)
    assert len(arrivals_s) < 25
    assert channel.send(100.0, 1, bytes(66), [2]) == []


def test_jitter_reorders_and_frames_can_come_twice():
    channel = Channel(RadioSettings(jitter_s=0.5, repeat=0.2), Random(1))
    copies = [arrivals(channel, step / 10, 1, [2]) for step in range(1000)]
    assert sum(later[0] < earlier[0] for earlier, later in itertools.pairwise(copies)) > 200
    assert sum(map(len, copies)) == pytest.approx(1200, abs=40)


@pytest.mark.parametrize(
    ("event", "cut"),
    [
        (schema.RadioOffEvent(5, 1, 10), {(1, 2), (1, 3), (2, 1), (3, 1)}),
        (schema.OneWayEvent(5, 1, (3,), 10), {(3, 1)}),
        (schema.PartitionEvent(5, 1, 10, (2,)), {(1, 3), (2, 3), (3, 1), (3, 2)}),
    ],
)
def test_radio_faults_cut_their_links_while_they_last(event, cut):
    channel, links = Channel(RadioSettings(), Random(1)), set(itertools.permutations((1, 2, 3), 2))
    channel.apply(event)
    for t_s, expected in ((4, links), (6, links - cut), (16, links)):
        assert {(a, b) for a in (1, 2, 3) for _, b in arrivals(channel, t_s + a / 10, a)} == expected
