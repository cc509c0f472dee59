"""Slots, the outbox, and the neighbour report's layout."""

import itertools
from random import Random

import pytest
from msgspec.structs import replace

from radio.frames import decode, encode
from radio.neighbour_report import Entry, Hearing, NeighbourReport, that_fit
from radio.outbox import Outbox
from radio.schedule import Slots
from radio.settings import PRESETS, RadioSettings
from sim.world import World
from tests.fields import field_of, rotor
from tests.uav_agent.cockpit import AUTHENTICATOR, EPOCH_S
from tests.uav_agent.rig import FIELD, write_field
from uav_agent.field import schema

RADIO = RadioSettings()


def times_s(slots, for_s, borrowing=False):
    found = [slots.next_s(EPOCH_S, borrowing=borrowing)]
    while found[-1] < EPOCH_S + for_s:
        found.append(slots.next_s(found[-1] + 1e-3, borrowing=borrowing))
    return found[:-1]


@pytest.mark.parametrize("ids", [[7], [1, 2, 3, 4], range(5, 1000, 31)])
def test_no_two_slots_overlap_and_nobody_keeps_a_neighbour(ids):
    turns = sorted((t_s, who) for who in (0, *ids) for t_s in times_s(Slots(RADIO, ids, [who]), 30))
    assert min(later[0] - earlier[0] for earlier, later in itertools.pairwise(turns)) > RADIO.air_s() + 0.0039
    assert len({later[1] for earlier, later in itertools.pairwise(turns) if earlier[1] == ids[0]}) > len(ids) / 2


def test_borrowed_slots_are_shared_only_beyond_two_hops():
    ring, taken = range(1, 17), {}
    for who in ring:
        slots = Slots(RADIO, ring, [who])
        slots.distant = {other for other in ring if 4 < (other - who) % 16 < 12}
        taken[who] = {round(t_s, 4) for t_s in times_s(slots, 30, borrowing=True)}
        assert len(taken[who]) > 1.4 * len(times_s(slots, 30))
    assert not any(taken[who] & taken[(who + step - 1) % 16 + 1] for who in ring for step in (1, 2, 3, 4))


def test_the_most_urgent_frame_takes_the_slot_and_is_made_as_it_leaves():
    outbox = Outbox(RADIO, Slots(RADIO, range(1, 17), [1]))
    for key, within_s in ((b"routine", 1.0), (b"news", 0.0), (b"news", 0.1)):
        outbox.post(key, lambda now_s, key=key: b"%b %.3f" % (key, now_s), EPOCH_S, within_s)
    for key in (b"news", b"routine"):
        at_s = outbox.send_at_s
        assert (outbox.take(at_s - 0.001), outbox.take(at_s)) == ([], [b"%b %.3f" % (key, at_s)])
    assert outbox.send_at_s == float("inf")


@pytest.mark.parametrize(("schedule", "least", "most"), [("slots", 0, 0), ("random", 0.12, 0.4)])
def test_slots_hold_although_the_clocks_differ_by_more_than_a_slot(schedule, least, most):
    random = Random(1)
    fleet = [
        replace(rotor(k, (150 * k - 700, 0), (150 * k - 700, 20)), clock_offset_s=random.uniform(-0.1, 0.1))
        for k in range(1, 9)
    ]
    radio, safety = RadioSettings(loss=0.1, schedule=schedule), schema.SafetySettings(clock_error_s=0.1)
    world = World(field_of(*fleet, radio=radio, safety=safety), 1)
    world.advance_to(40)
    record = world.record().counted_from(15).since_start()
    assert least <= len(record.collided_s) / len(record.frames) <= most


def test_a_neighbour_report_of_any_fleet_fits_and_reads_back():
    random = Random(1)
    for count in (1, 2, 16, 45, 46, 300):
        for ids in (range(count), random.sample(range(1024), count)):
            entries = that_fit([Entry(one, random.choice(list(Hearing)), random.randrange(64)) for one in ids])
            report = NeighbourReport(5, EPOCH_S, 3, entries)
            assert len(entries) >= min(count, 13)
            assert decode(encode(report, AUTHENTICATOR), AUTHENTICATOR, EPOCH_S) == report


@pytest.mark.parametrize("preset", PRESETS)
def test_a_preset_gives_the_keys_that_the_file_leaves_out(tmp_path, preset):
    field = write_field(tmp_path, f'{FIELD}\n[radio]\npreset = "{preset.upper()}"\nlatency_s = 0.25')
    assert field.radio == RadioSettings(**PRESETS[preset] | {"latency_s": 0.25, "preset": preset})
