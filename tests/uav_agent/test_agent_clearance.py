"""One agent's side of the clearance protocol: what it saves, and how it treats an aircraft of the first release."""

from msgspec.structs import replace

from planner import Obstacle, Zone, first_conflict_s
from radio.clearance_messages import Grants, Reservation
from radio.frames import encode, is_grants
from radio.messages import Standing, Vitals
from tests.fields import field_of, wing
from tests.uav_agent.cockpit import AUTHENTICATOR, EPOCH_S, Cockpit, straight
from uav_agent.events import Notice, Save, Send

FIELD = field_of(wing(5, (-900, 0), (900, 0)))
ZONE, MARGIN = Zone(70, 10), Zone(10, 5)
CROSSING = straight(EPOCH_S, (0, -900), 0, 2000)
FAR_NORTH = straight(EPOCH_S, (-900, 1500), 90, 1800)


def is_granted(cockpit, peer_id, trajectory):
    request = Reservation(peer_id, float(round(cockpit.now_s)), ZONE, MARGIN, trajectory)
    cockpit.hear(encode(request, AUTHENTICATOR))
    return any((peer_id, request.number) in one.granted for one in cockpit.fly(1).sent(Grants))


def test_it_grants_what_is_clear_of_its_own_clearance_and_of_what_it_has_granted():
    cockpit = Cockpit(FIELD, 5).fly(4)
    assert not is_granted(cockpit, 1, CROSSING)
    assert is_granted(cockpit, 2, FAR_NORTH)
    assert not is_granted(cockpit, 3, FAR_NORTH)


def test_a_grant_is_saved_before_it_is_sent_and_binds_after_a_restart():
    cockpit = Cockpit(FIELD, 5).fly(4)
    since_s = cockpit.now_s
    assert is_granted(cockpit, 2, FAR_NORTH)
    steps = [one for one in cockpit.all(Save | Send, since_s) if isinstance(one, Save) or is_grants(one.frame)]
    assert steps[0].binding
    cockpit.member.saved = steps[0].state
    cockpit.member.boot()
    assert not is_granted(cockpit.fly(1), 3, FAR_NORTH)


def test_an_aircraft_of_the_first_release_is_named_and_given_way_to_whatever_its_id():
    cockpit = Cockpit(field_of(wing(5, (-900, 0), (900, 0)), wing(9, (0, -900), (0, 900))), 5).fly(3)
    old_status = replace(cockpit.status, sender=9, sent_s=cockpit.now_s, vitals=Vitals())
    cockpit.hear(encode(old_status, AUTHENTICATOR))
    cockpit.peers[9] = (CROSSING, Standing.NORMAL)
    cockpit.fly(6)
    assert [one.peer_id for one in cockpit.all(Notice) if one.topic == "old-release"] == [9]
    assert first_conflict_s(cockpit.adopted.trajectory, ZONE, Obstacle(CROSSING, ZONE), cockpit.now_s) is None
    assert "unprotected" not in cockpit.topics
