"""Neither chance loss nor one recorded frame raises an alarm; a real fault does."""

from random import Random

import pytest
from msgspec.structs import replace

from radio.authentication import Authenticator
from radio.frames import BadFrame, Fault, decode, encode
from radio.neighbour_report import NeighbourReport
from radio.reception import Reception
from radio.settings import RadioSettings
from tests.fields import ORIGIN, field_of, wing
from tests.uav_agent.cockpit import AUTHENTICATOR, EPOCH_S, Cockpit, inform, straight

FIELD = field_of(wing(5, (-300, 0), (900, 0)))
PLAN = straight(EPOCH_S, (0, 900), 90, 500)
ELSEWHERE = Authenticator(b"fleet", replace(ORIGIN, lat=ORIGIN.lat + 1))
ALARMS = {"foreign-origin", "wrong-key", "clock"}


def flipped(frame, bit):
    return (int.from_bytes(frame) ^ 1 << bit).to_bytes(len(frame))


@pytest.mark.parametrize("age_s", [0, 60])
@pytest.mark.parametrize("bits", [[0] * 40, range(16), range(16, 48)])
def test_one_recorded_frame_raises_nothing_however_its_tag_is_altered(age_s, bits):
    cockpit = Cockpit(FIELD, 5).fly(1)
    recorded = inform(2, cockpit.now_s - age_s, PLAN)
    for bit in bits:
        cockpit.fly(0.2).hear(flipped(recorded, bit))
    assert not ALARMS & set(cockpit.topics)


def test_altered_copies_of_a_live_peers_frames_do_not_put_it_at_another_origin():
    cockpit = Cockpit(FIELD, 5)
    cockpit.peers[2] = (PLAN, 0)
    for _ in range(15):
        cockpit.fly(1).hear(flipped(inform(2, cockpit.now_s, PLAN), 0))
    assert not ALARMS & set(cockpit.topics)


@pytest.mark.parametrize(
    ("signer", "topic"), [(ELSEWHERE, "foreign-origin"), (Authenticator(b"x", ORIGIN), "wrong-key")]
)
def test_a_stranger_is_reported_within_seconds(signer, topic):
    cockpit = Cockpit(FIELD, 5)
    for _ in range(4):
        cockpit.fly(1).hear(inform(2, cockpit.now_s, PLAN, authenticator=signer))
    assert ALARMS & set(cockpit.topics) == {topic}


def test_a_frame_of_a_new_kind_cannot_be_moved_to_another_origin_without_the_key():
    here, there = (inform(2, EPOCH_S, PLAN, authenticator=each) for each in (AUTHENTICATOR, ELSEWHERE))
    frame = encode(NeighbourReport(2, EPOCH_S, 1, ()), ELSEWHERE)
    moved = (int.from_bytes(frame) ^ int.from_bytes(here) ^ int.from_bytes(there)).to_bytes(len(frame))
    with pytest.raises(BadFrame, match=Fault.FOREIGN):
        decode(moved, AUTHENTICATOR, EPOCH_S)


def test_a_silent_peer_is_reported_once_and_so_is_its_return():
    cockpit = Cockpit(FIELD, 5)
    cockpit.peers[2] = (PLAN, 0)
    cockpit.fly(3).peers.clear()
    assert "peer-silent" not in cockpit.fly(6).topics
    cockpit.fly(6).peers[2] = (PLAN, 0)
    assert [topic for topic in cockpit.fly(3).topics if topic.startswith("peer-")] == ["peer-silent", "peer-heard"]


def test_the_alarm_waits_longer_on_a_link_that_is_worse_than_the_field_says():
    reception, random = Reception(RadioSettings(), 4, 0.02), Random(1)
    for t_s in range(600):
        for peer_id, loss in ((1, 0.0), (2, 0.4)):
            if random.random() >= loss:
                reception.hear(t_s, peer_id, t_s, is_inform=True)
    assert [reception.is_silent(peer_id, 10) for peer_id in (1, 2)] == [True, False]
    assert reception.is_silent(2, 25)


def test_a_relayed_peer_that_comes_into_range_is_not_silent_while_its_plan_is_awaited():
    reception = Reception(RadioSettings(), 16, 0.02)
    reception.hear_relayed(100, 2, 99)
    reception.hear(110, 2, 110, is_inform=False)
    assert reception.is_relayed(110, 2)
    assert not reception.is_silent(2, 10)


@pytest.mark.parametrize(("sent_s", "is_alive"), [(101, False), (104, True)])
def test_the_relayed_last_frame_of_a_dead_agent_does_not_put_off_its_silence(sent_s, is_alive):
    reception = Reception(RadioSettings(), 16, 0.02)
    reception.hear(100, 2, 100, is_inform=True)
    reception.hear_relayed(104.5, 2, sent_s)
    assert reception.is_relayed(106, 2) == is_alive
    assert reception.is_silent(2, 30) != is_alive


def test_a_peer_that_has_just_left_a_spread_out_fleets_range_gets_time_for_its_first_refresh():
    reception = Reception(RadioSettings(), 16, 0.02)
    reception.hear(100, 2, 100, is_inform=True)
    silent_s = next(unheard_s for unheard_s in range(60) if reception.is_silent(2, unheard_s))
    reception.hear_relayed(105, 3, 104)
    assert not reception.is_silent(2, silent_s)
    assert reception.is_silent(2, silent_s + reception.refresh_s)


@pytest.mark.parametrize(("age_s", "is_in_range"), [(0.05, True), (2.0, False)])
def test_grants_show_a_peer_to_be_in_range_unless_they_are_old_enough_to_have_been_passed_on(age_s, is_in_range):
    reception = Reception(RadioSettings(), 16, 0.02)
    reception.hear(100, 2, 100, is_inform=True)
    for t_s in range(101, 130):
        reception.hear_grants(t_s, 2, t_s - age_s)
    assert reception.is_present(130, 2) == is_in_range
