"""The station's radio on a made-up clock: its slots, its relaying, and whose word it takes for the time."""

from types import SimpleNamespace

import pytest
from msgspec.structs import replace

from radio.frames import as_relayed, decode, encode, is_task, relay_mark
from radio.messages import GROUND_ID, Order, Status, Task
from radio.neighbour_report import Entry, Hearing, NeighbourReport
from radio.schedule import Slots
from station.live import ground_radio
from station.live.exercise import Exercise
from station.live.setup import StationSetup
from tests.fields import field_of, wing
from tests.uav_agent.cockpit import AUTHENTICATOR, EPOCH_S, Cockpit, inform, straight

FIELD = field_of(
    *(
        wing(k, (600 * k - 1200, -500), (600 * k - 1200, 500), role=role)
        for k, role in enumerate(("real", "real", "virtual"), 1)
    )
)


@pytest.fixture
def bench(monkeypatch, tmp_path):
    bench = SimpleNamespace(t_s=0.0, sent=[], setup=StationSetup(FIELD, tmp_path, "unused", b"fleet"))
    sender = SimpleNamespace(send_in=lambda wait_s, frame: bench.sent.append((EPOCH_S + bench.t_s + wait_s, frame)))
    monkeypatch.setattr(ground_radio, "TimedSender", lambda _: sender)
    monkeypatch.setattr(ground_radio, "open_radio", lambda _, hear, *__, **___: SimpleNamespace(send=None, hear=hear))
    monkeypatch.setattr(ground_radio.GroundRadio, "_wall_s", lambda _: bench.t_s)
    bench.radio = ground_radio.GroundRadio(bench.setup, "unused")
    return bench


def test_one_recorded_status_does_not_set_the_stations_time(bench):
    status = Cockpit(FIELD, 1).fly(1).sent(Status)[0]
    for bench.t_s, sent_s in ((0, -60), (1, -60), (3, -60), (4, 4), (6, 6)):
        assert bench.radio.now_s() is None
        bench.radio.link.hear(encode(replace(status, sent_s=EPOCH_S + sent_s), AUTHENTICATOR))
        bench.radio.listen(None)
    assert bench.radio.now_s() == EPOCH_S + 6


def test_it_sends_only_in_its_own_slots_relays_and_knows_its_echoes(bench, tmp_path, repeatable_searches):
    exercise, hear = Exercise(bench.setup, EPOCH_S, tmp_path, bench.radio), bench.radio.link.hear
    plans = {k: straight(EPOCH_S, (600 * k - 1200, -500), 0, 900) for k in (1, 2)}
    for step in range(200):
        bench.t_s = step / 20
        sent_s = EPOCH_S + bench.t_s - 0.0625
        if step % 10 == 0:
            for k, plan in plans.items():
                hear(inform(k, sent_s, plan))
        if step % 40 == 5:
            hear(encode(NeighbourReport(1, sent_s, 1, (Entry(2, Hearing.OUT_OF_RANGE, 0),)), AUTHENTICATOR))
        if step == 100:
            exercise.order(1, Task(0, Order.HOLD))
        if bench.sent:
            hear(as_relayed(bench.sent[-1][1], 1) if bench.sent[-1][1][0] != 0x17 else b"")
        exercise.advance_to(bench.t_s)
    exercise.close()
    slots = Slots(FIELD.radio, (1, 2, 3), (GROUND_ID, 3))
    assert all(slots.next_s(t_s - 0.008) < t_s + 0.008 for t_s, _ in bench.sent)
    others = [(frame, decode(frame, AUTHENTICATOR, EPOCH_S)) for _, frame in bench.sent if not is_task(frame)]
    assert {(message.sender, relay_mark(frame)) for frame, message in others} == {(2, GROUND_ID), (3, None)}
    assert 4 <= len(bench.sent) - len(others) <= 6
    assert exercise.fleet.contacts[3].duplicate_id_s < 0
