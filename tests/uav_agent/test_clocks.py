"""A clock error between peers is noticed from their frames: in flight, and in the preflight check."""

from random import Random

import pytest
from msgspec.structs import replace

from radio.authentication import Authenticator
from radio.frames import encode
from radio.messages import Alarm, Inform, Order, Standing, Status
from sim.world import fly
from tests.fields import ORIGIN, field_of, wing
from tests.sim.test_exercises import least_ratio
from tests.uav_agent.cockpit import AUTHENTICATOR, Cockpit, inform, straight
from uav_agent.events import Notice
from uav_agent.field import load_field
from uav_agent.field.schema import RadioSettings, SafetySettings
from uav_agent.preflight.fleet import fleet_findings

FIELD = field_of(wing(5, (-900, 0), (900, 0)))
GPS_ROLLOVER_S = 1024 * 7 * 86_400  # a whole number of turns of an INFORM's short stamp
WRONG_CLOCKS = [
    (1.0, "1.0 s ahead"),
    (-2.0, "2.0 s behind"),
    (60.0, "60.0 s ahead"),
    (-1800.0, "30.0 min behind"),
    (6 * 3600.0, "6.0 h ahead"),
    (-6 * 3600.0, "6.0 h behind"),
    (-1e9, "31.7 years behind"),
    (-GPS_ROLLOVER_S, "19.6 years behind"),
]


def frames_heard(field, ahead_s, for_s=12, authenticator=AUTHENTICATOR):
    """Flies UAV 5 while UAV 2 sends an INFORM each second and a STATUS every other. Returns it, and what it heard."""
    cockpit, random, heard = Cockpit(field, 5).fly(1), Random(1), []
    status, plan = cockpit.sent(Status)[0], straight(cockpit.now_s + ahead_s, (0, 1200), 90, 300)
    for second in range(for_s):
        sent_s = cockpit.now_s + ahead_s - field.radio.latency_s - random.uniform(0, field.radio.jitter_s)
        frames = [inform(2, sent_s, plan, authenticator=authenticator)] * 2
        if second % 2:
            frames.append(encode(replace(status, sender=2, sent_s=sent_s), authenticator))
        for frame in frames:
            cockpit.hear(frame)
            heard.append((cockpit.now_s, frame))
        cockpit.fly(1)
    return cockpit, heard


def failed_rows(field, cockpit, heard):
    aged = [(cockpit.now_s - heard_s, frame) for heard_s, frame in heard]
    return {row.item: str(row) for row in fleet_findings(aged, AUTHENTICATOR, cockpit.now_s, field, 5) if not row.ok}


@pytest.mark.parametrize(("ahead_s", "amount"), WRONG_CLOCKS)
def test_a_wrong_clock_is_named_and_measured_and_never_called_a_wrong_key(ahead_s, amount):
    cockpit, heard = frames_heard(FIELD, ahead_s)
    assert cockpit.status.alarms == Alarm.CLOCK
    (text,) = [notice.text for notice in cockpit.all(Notice) if (notice.topic, notice.peer_id) == ("clock", 2)]
    assert "UAV 2" in text and amount in text
    rows = failed_rows(FIELD, cockpit, heard)
    assert list(rows) == ["peers' clocks"]
    assert amount in rows["peers' clocks"]


def test_a_wrong_key_is_still_called_a_wrong_key():
    cockpit, heard = frames_heard(FIELD, 0.0, authenticator=Authenticator(b"guess", ORIGIN))
    assert cockpit.status.alarms == Alarm.WRONG_KEY
    assert list(failed_rows(FIELD, cockpit, heard)) == ["frames refused"]


@pytest.mark.parametrize(
    ("ahead_s", "changes"),
    [
        (0.3, {"radio": RadioSettings(latency_s=0.0)}),
        (-0.3, {}),
        (0.0, {"radio": RadioSettings(latency_s=2.0, jitter_s=2.0)}),
        (2.0, {"safety": SafetySettings(clock_error_s=1.0)}),
        (-2.0, {"safety": SafetySettings(clock_error_s=1.0)}),
    ],
)
def test_what_the_field_allows_for_raises_no_alarm(ahead_s, changes):
    field = replace(FIELD, **changes)
    cockpit, heard = frames_heard(field, ahead_s, for_s=30)
    assert "clock" not in cockpit.topics
    assert len({message.margin for message in cockpit.sent(Inform)}) == 1
    assert not failed_rows(field, cockpit, heard)


@pytest.mark.parametrize("ahead_s", [-600.0, -3.0, 3.0])
def test_one_stray_frame_raises_no_alarm(ahead_s):
    cockpit, heard = frames_heard(FIELD, 0.0)
    frame = inform(2, cockpit.now_s + ahead_s, straight(cockpit.now_s + ahead_s, (0, 1200), 90, 300))
    for _ in range(3):
        cockpit.hear(frame)
        heard.append((cockpit.now_s, frame))
        cockpit.fly(2)
    assert "clock" not in cockpit.topics
    assert not failed_rows(FIELD, cockpit, heard)


def test_the_margin_grows_by_the_error_times_our_speed_until_that_peer_has_landed():
    cockpit, _ = frames_heard(FIELD, 2.0)
    assert 10 + 2 * 15 <= cockpit.sent(Inform)[-1].margin.radius_m <= 10 + 2 * 15 + 5
    cockpit.hear(inform(2, cockpit.now_s + 2, straight(cockpit.now_s, (0, 1200), 90, 300), Standing.GONE))
    cockpit.fly(2).task(1, Order.ROUTE, FIELD.uav[0].start.position)
    assert cockpit.fly(3).sent(Inform)[-1].margin.radius_m == 10


@pytest.mark.parametrize("offsets_s", [(1, -1, 1, -1), (-2, 2, -2, 2), (0, 0, 4, 0)])
def test_zones_stay_apart_with_clocks_that_are_seconds_wrong(offsets_s):
    field = load_field("superconflict")
    uavs = tuple(replace(uav, clock_offset_s=offset_s) for uav, offset_s in zip(field.uav, offsets_s, strict=True))
    assert least_ratio(fly(replace(field, uav=uavs), 1)) >= 1
