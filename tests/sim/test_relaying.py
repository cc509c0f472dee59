"""Whole agents on a channel of limited range: what is passed on, and when nothing is."""

import pytest
from msgspec.structs import replace

from planner import Position
from radio.clearance_messages import Protection
from radio.frames import BadFrame, as_relayed, decode, original, relay_mark
from radio.messages import GROUND_ID, Order
from radio.settings import RadioSettings
from sim.measures import summary
from sim.world import EPOCH_S, World
from tests.fields import field_of, rotor
from uav_agent.events import Adopted, Learned, Notice, Reserved
from uav_agent.field import schema

CHAIN = [rotor(k, (300 * k, 0), (300 * k, 20)) for k in (1, 2, 3)]  # the ground is at 0


def flown(until_s, radio, fleet=CHAIN, **settings):
    world = World(field_of(*fleet, radio=radio, **settings), 1)
    world.sent = []
    world.on_frame = lambda t_s, sender, frame: world.sent.append((t_s, sender, frame))
    world.advance_to(until_s)
    return world


def said(world, kind):
    return [entry for entry in world.record().entries if isinstance(entry.what, kind)]


def alarms(world):
    return [entry for entry in said(world, Notice) if entry.what.level != "info"]


def test_a_task_reaches_an_aircraft_three_hops_from_the_station_and_is_acknowledged():
    world = flown(15, RadioSettings(range_m=400, loss=0.1))
    world.tasker.issue(EPOCH_S + 15, 3, Order.ROUTE, [Position(900, 100, 100)])
    world.advance_to(22)
    assert not world.tasker.pending
    world.advance_to(45)
    assert world.record().tracks[3][-1, 2] > 60
    assert not alarms(world)


def test_a_chain_whose_majorities_are_out_of_direct_range_is_cleared_and_arrives():
    chain = [rotor(k, (300 * k, 0), (300 * k, 100)) for k in range(1, 7)]
    world = flown(60, RadioSettings(range_m=400, loss=0.1), chain)
    cleared = {entry.uav_id for entry in said(world, Reserved) if entry.what.protection == Protection.CLEARED}
    assert cleared == {uav.id for uav in chain}
    assert all(track[-1, 2] > 90 for track in world.record().tracks.values())
    assert summary(world.record())["clearance_conflicts"] == 0


def test_by_relay_an_aircraft_goes_round_a_lower_priority_that_it_would_otherwise_displace():
    fleet = [rotor(k, (300 * k, 0), (300 * k, 20)) for k in range(1, 7)]
    world = flown(60, RadioSettings(range_m=400), fleet)
    world.tasker.issue(EPOCH_S + 60, 1, Order.ROUTE, [Position(1350, 20, 100)])
    world.advance_to(220)
    assert {entry.uav_id for entry in said(world, Adopted) if entry.t_s > 60} == {1}
    assert world.record().tracks[1][-1, 1] > 1250


def test_a_relayed_frame_is_its_senders_own_and_cannot_be_altered():
    world = flown(12, RadioSettings(range_m=400))
    own = {frame: sender for _, sender, frame in world.sent if relay_mark(frame) is None}
    copies = [(relay, frame) for _, relay, frame in world.sent if relay_mark(frame) is not None]
    assert len(copies) == summary(world.record())["frames_relayed"] > 0
    for relay, frame in copies:
        assert decode(frame, world.authenticator, EPOCH_S).sender == own[original(frame)] != relay
        assert as_relayed(original(frame), relay) == frame
        with pytest.raises(BadFrame):
            decode(frame[:9] + bytes([frame[9] ^ 1]) + frame[10:], world.authenticator, EPOCH_S)
    assert {entry.what.peer_id for entry in said(world, Learned) if entry.uav_id == 1} == {2, 3}


def test_the_station_relays_between_aircraft_on_either_side_of_it():
    world = flown(40, RadioSettings(range_m=400), [rotor(1, (-300, 0), (-300, 20)), rotor(2, (300, 0), (300, 20))])
    assert {sender for _, sender, frame in world.sent if relay_mark(frame) is not None} == {GROUND_ID}
    assert {(entry.uav_id, entry.what.peer_id) for entry in said(world, Learned)} == {(1, 2), (2, 1)}
    assert not alarms(world)


def test_a_one_way_link_is_bridged_before_it_raises_an_alarm_and_only_while_it_lasts():
    world = flown(60, RadioSettings(), event=(schema.OneWayEvent(5, 1, (3,), 35),))
    assert 8 < min(world.record().relayed_s) < max(world.record().relayed_s) < 43
    assert not alarms(world)


@pytest.mark.parametrize("radio", [RadioSettings(loss=0.3), RadioSettings(loss=0.5, burst_s=2, range_m=2000)])
def test_nothing_is_relayed_where_all_hear_all(radio):
    late = replace(rotor(4, (0, 300), (0, 320)), joins_at_s=20)
    world = flown(60, radio, [*CHAIN, late], event=(schema.RadioOffEvent(10, 2, 15),))
    assert world.record().relayed_s == []


@pytest.mark.parametrize("share", [0.0, 0.01])
def test_relaying_keeps_within_its_share(share):
    radio = RadioSettings(range_m=400, relay_share=share)
    sent = flown(75, radio).sent
    used_s = sum(radio.carry_s(len(frame)) for *_, frame in sent if frame[0] not in (0x10, 0x12, 0x13, 0x14))
    assert share * 75 / 4 <= used_s <= share * (75 + 75)
