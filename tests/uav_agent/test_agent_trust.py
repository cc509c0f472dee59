"""Rule 8: trust nothing stale or foreign."""

import pytest
from msgspec.structs import replace

from planner import Position
from radio.authentication import Authenticator, Fault
from radio.messages import Alarm, Cause, Inform, Order, Standing
from tests.fields import ORIGIN, field_of, wing
from tests.uav_agent.cockpit import EPOCH_S, Cockpit, inform, straight
from uav_agent.events import Adopted, Dropped, Learned, Notice, Save, Search, Send, Steer

FIELD = field_of(wing(5, (-900, 0), (900, 0)))
CROSSING = straight(EPOCH_S, (0, -900), 0, 2000)
HARMLESS = straight(EPOCH_S, (0, 1200), 90, 300)
OVERTAKEN = inform(1, EPOCH_S + 8, CROSSING)
BAD_FRAMES = {
    "forged": (inform(1, EPOCH_S + 10, CROSSING, authenticator=Authenticator(b"guess", ORIGIN)), Fault.FORGED),
    "foreign": (
        inform(1, EPOCH_S + 10, CROSSING, authenticator=Authenticator(b"fleet", replace(ORIGIN, lat=50.001))),
        Fault.FOREIGN,
    ),
    "stale": (inform(2, EPOCH_S + 1, CROSSING), Fault.STALE),
    "from the future": (inform(2, EPOCH_S + 600, CROSSING), Fault.STALE),
    "reordered": (OVERTAKEN, Fault.REPEATED),
    "replayed": (inform(1, EPOCH_S + 9, HARMLESS), Fault.REPEATED),
    "an old goodbye": (inform(1, EPOCH_S + 7, HARMLESS, Standing.GONE), Fault.REPEATED),
    "our own id": (inform(5, EPOCH_S + 10, CROSSING), Fault.OWN_ID),
    "cut short": (OVERTAKEN[:9], Fault.MALFORMED),
}


def after_ten_seconds():
    cockpit = Cockpit(FIELD, 5).fly(10)
    cockpit.hear(inform(1, EPOCH_S + 9, HARMLESS))
    return cockpit


def doings(cockpit):
    return cockpit.fly(12).all(Steer | Search | Adopted | Learned | Save), cockpit.sent(Inform)


@pytest.mark.parametrize("kind", BAD_FRAMES)
def test_a_bad_frame_is_counted_and_changes_nothing(kind):
    frame, fault = BAD_FRAMES[kind]
    cockpit = after_ten_seconds()
    assert [command for command in cockpit.hear(frame) if not isinstance(command, Notice)] == [Dropped(fault)]
    assert doings(cockpit) == doings(after_ten_seconds())


def test_the_same_plan_in_a_good_frame_does_change_things():
    cockpit = after_ten_seconds()
    cockpit.hear(inform(1, cockpit.now_s, CROSSING))
    assert cockpit.fly(2).adopted.cause == Cause.CONFLICT


@pytest.mark.parametrize(
    ("kind", "alarm"),
    [
        ("foreign", Alarm.FOREIGN_ORIGIN),
        ("our own id", Alarm.DUPLICATE_ID),
        ("forged", Alarm.WRONG_KEY),
        ("stale", Alarm.CLOCK),
    ],
)
def test_alarms_are_told_once_and_reach_the_ground(kind, alarm):
    cockpit = after_ten_seconds()
    before = len(cockpit.topics)
    sender, age_s = 5 if kind == "our own id" else 3, 9 if kind == "stale" else 0
    signer = Authenticator(
        b"x" if kind == "forged" else b"fleet", replace(ORIGIN, lat=50.001 if kind == "foreign" else ORIGIN.lat)
    )
    for _ in range(9):
        cockpit.fly(0.2).hear(inform(sender, cockpit.now_s - age_s, CROSSING, authenticator=signer))
    assert len(cockpit.topics) == before + 1
    assert cockpit.fly(2.4).status.alarms == alarm


def test_an_echo_of_our_own_frames_is_no_duplicate_id():
    cockpit = Cockpit(FIELD, 5).fly(5)
    for send in cockpit.all(Send, cockpit.now_s - 3):
        cockpit.hear(send.frame)
    assert cockpit.fly(2.4).status.alarms == 0


def test_a_restarted_peer_is_heard_at_once():
    listener, peer = Cockpit(FIELD, 5), Cockpit(field_of(wing(1, (0, -900), (0, 900))), 1)
    for _ in range(2):
        listener.fly(6)
        listener.hear(peer.fly(6).all(Send)[-1].frame)
        peer.member.boot()
        since_s = peer.now_s
        first = peer.fly(0.2).all(Send, since_s)[0]
        news = listener.fly(0.2).hear(first.frame)
        assert [(n.peer_id, n.standing) for n in news if isinstance(n, Learned)] == [(1, Standing.JOINING)]


def test_a_restart_keeps_the_task_and_the_peers_and_refuses_what_was_heard_before():
    cockpit = after_ten_seconds()
    old_task = cockpit.task(1, Order.ROUTE, Position(0, -900, 100))
    old_plan = inform(1, cockpit.now_s, CROSSING)
    cockpit.hear(old_plan)
    cockpit.fly(0.4).hear(inform(1, cockpit.now_s, HARMLESS))
    cockpit.task(2, Order.ROUTE, Position(-900, 900, 100))
    cockpit.fly(1).member.boot()
    since_s = cockpit.now_s
    cockpit.fly(0.2)
    assert [cockpit.hear(frame) for frame in (old_task, old_plan)] == [[Dropped(Fault.STALE)]] * 2
    assert cockpit.fly(3).status.goal == Position(-900, 900, 100)
    assert [obstacle.trajectory for obstacle in cockpit.all(Search, since_s)[0].query.obstacles] == [HARMLESS]
