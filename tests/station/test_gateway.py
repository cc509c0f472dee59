"""The gateway and the fleet's clock, which have no I/O."""

from itertools import pairwise

import pytest

from planner import Zone
from radio.messages import Inform, Order, Standing, Task, TaskPart
from station.live.ground_radio import FleetClock, Gateway
from uav_agent.field.schema import RadioSettings

RADIO = RadioSettings(capacity_bytes_per_s=1000, overhead_bytes=18)


def offer(gateway, now_s, sender, count=0):
    frame = f"{sender} {count}".encode().ljust(62)
    gateway.offer(now_s, frame, Inform(sender, now_s, Standing.NORMAL, Zone(1, 1), Zone(1, 1), None))
    return frame


def flood(heard_per_s):
    """Eight aircraft offer far more than fits, for a minute."""
    sent = []
    gateway = Gateway(RADIO, sent.append)
    for step in range(1200):
        now_s = step / 20
        for sender in range(1, 9):
            offer(gateway, now_s, sender, step)
        if heard_per_s and step % (20 // heard_per_s) == 0:
            gateway.is_new(now_s, str(step).encode().ljust(62))
        gateway.send_queued(now_s)
    return sent


@pytest.mark.parametrize(("heard_per_s", "share"), [(0, 0.8), (5, 0.4), (20, 0.1)])
def test_it_takes_only_what_the_real_aircraft_leave_of_the_channel(heard_per_s, share):
    assert len(flood(heard_per_s)) * 80 / 60 / 1000 == pytest.approx(share, abs=0.06)


def test_under_overload_all_take_turns_and_send_only_their_newest():
    senders, counts = zip(*(map(int, frame.split()) for frame in flood(0)), strict=True)
    assert all(set(senders[at : at + 8]) == set(range(1, 9)) for at in range(len(senders) - 8))
    assert list(counts) == sorted(counts)


def test_orders_go_first():
    sent = []
    gateway = Gateway(RADIO, sent.append)
    for sender in range(1, 9):
        offer(gateway, 0, sender)
    gateway.offer(0, b"hold", TaskPart(0, 1, Task(1, Order.HOLD)))
    gateway.send_queued(0)
    assert sent[0] == b"hold"


def test_neither_our_own_frame_nor_a_copy_crosses():
    gateway = Gateway(RADIO, [].append)
    own = offer(gateway, 0, 3)
    assert [gateway.is_new(0, frame) for frame in (own, b"theirs", b"theirs")] == [False, True, False]


def test_the_clock_takes_the_least_delayed_frames_and_outvotes_a_wrong_one():
    clock = FleetClock()
    assert clock.now_s(0) is None
    for wall_s, delay_s in enumerate((0.9, 0.05, 0.4)):
        for sender, error_s in ((1, 3600), (2, 0), (3, 0)):
            clock.heard(sender, 1e9 + wall_s - delay_s + error_s, wall_s)
    assert clock.now_s(100) == pytest.approx(1e9 + 100, abs=0.06)


@pytest.mark.parametrize(("step_s", "followed_s"), [(0.3, 0.3), (-8, -8), (300, 300), (1e6, 0), (-1e6, 0)])
def test_the_clock_follows_the_fleet_within_reason_and_never_runs_backwards(step_s, followed_s):
    clock, readings_s = FleetClock(), []
    for wall_s in range(40):
        clock.heard(1, 1e9 + wall_s + (step_s if wall_s else 0), wall_s)
        readings_s.append(clock.now_s(wall_s))
    assert all(later > earlier for earlier, later in pairwise(readings_s))
    assert readings_s[-1] == pytest.approx(1e9 + 39 + followed_s, abs=0.01)
