import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from planner import Hold, InputError, Leg, Position, Trajectory, Wind, Zone
from planner._kernel import LEG_ROOM_BITS
from planner.frame import Origin
from radio.authentication import Authenticator
from radio.frames import BadFrame, Fault, decode, encode, status_sender
from radio.messages import Alarm, Cause, Inform, Order, Progress, Reason, Standing, Status, Task, TaskPart
from radio.tasker import Tasker

NOW_S = 1_800_000_000.0
ORIGIN = Origin(50.0, 14.0, 400.0)
AUTHENTICATOR = Authenticator(b"fleet", ORIGIN)
PLACE = Position(-1200.5, 340.0, 101.5)
PLAN = Trajectory(
    NOW_S - 3, PLACE, 1.0, 15.0, 4.125, Hold.LOITER_LEFT, (Leg(0.5, 700, 15), Leg(-1, 90, 18, 20))
).on_grid()
INFORM = Inform(7, NOW_S, Standing.NORMAL, Zone(70, 10), Zone(10, 4), PLAN)
STATUS = Status(
    sender=1023,
    sent_s=NOW_S,
    position=PLACE,
    east_mps=-12.25,
    north_mps=3.5,
    up_mps=0.25,
    task_number=2**35,
    refusal=Reason.IN_KEEP_OUT,
    goal=PLACE,
    waypoints_left=447,
    progress=Progress.WAITING,
    wait_reason=Reason.GOAL_OCCUPIED,
    wait_peer=3,
    replans=255,
    cause=Cause.PILOT,
    cause_peer=2,
    peers_heard=31,
    beat=9,
    alarms=Alarm.CLOCK | Alarm.NO_GPS,
)

legs = st.builds(
    Leg,
    st.floats(-6.28, 6.28),
    st.floats(0, 8191),
    st.sampled_from([0.0, 15.0, 15.0, 63.75]),
    st.sampled_from([0.0, 0.0, -255.5, 12.3]),
    st.floats(0, 2047),
)
trajectories = st.builds(
    Trajectory,
    st.floats(NOW_S - 7000, NOW_S + 5),
    st.builds(Position, st.floats(-32_000, 32_000), st.floats(-32_000, 32_000), st.floats(-200, 1800)),
    st.floats(-7, 7),
    st.floats(0, 63),
    st.floats(0.5, 15),
    st.sampled_from(Hold),
    st.lists(legs, max_size=10).map(tuple),
    st.builds(Wind, st.floats(-30, 30), st.floats(-30, 30)),
).map(Trajectory.on_grid)


def fault_of(frame, authenticator=AUTHENTICATOR, now_s=NOW_S):
    with pytest.raises(BadFrame) as caught:
        decode(frame, authenticator, now_s)
    return caught.value.fault


@given(trajectories)
def test_what_the_planner_counts_as_fitting_fits_and_arrives_exactly(trajectory):
    inform = replace(INFORM, trajectory=trajectory)
    if trajectory._path.leg_bits <= LEG_ROOM_BITS:
        frame = encode(inform, AUTHENTICATOR)
        assert len(frame) <= 65
        assert decode(frame, AUTHENTICATOR, NOW_S) == inform
    else:
        with pytest.raises(ValueError, match="a frame has 65"):
            encode(inform, AUTHENTICATOR)


def test_version_1_frames_keep_their_bytes():
    assert (
        encode(INFORM, AUTHENTICATOR).hex()
        == "1001e90000023050a123fa1ed3f02a825b28c3c42808008a30af3486ba016a28a380c85481f6"
    )
    assert (
        encode(STATUS, AUTHENTICATOR).hex()
        == "12ffc035a4e900007b4fc0aa096dcf83a017b4fc0aa096e000000000b7ea007ff20103e12030c89238068867"
    )


def test_a_status_and_a_task_decode_whatever_the_clock_says():
    part = TaskPart(NOW_S, 5, Task(2**35, Order.PATROL, (PLACE,) * 7), 63, 64)
    assert [decode(encode(message, AUTHENTICATOR), AUTHENTICATOR, 0.0) for message in (STATUS, part)] == [STATUS, part]
    assert (status_sender(encode(STATUS, AUTHENTICATOR)), status_sender(encode(INFORM, AUTHENTICATOR))) == (1023, None)


def test_a_zone_is_never_sent_smaller():
    assert decode(encode(replace(INFORM, zone=Zone(70.1, 9.2)), AUTHENTICATOR), AUTHENTICATOR, NOW_S).zone == Zone(
        71, 10
    )


def test_a_margin_too_wide_for_its_bits_goes_into_the_zone():
    heard = decode(encode(replace(INFORM, margin=Zone(225, 70)), AUTHENTICATOR), AUTHENTICATOR, NOW_S)
    assert heard.zone + heard.margin == Zone(295, 80)


@given(st.binary(max_size=80))
def test_arbitrary_bytes_are_refused(frame):
    assert fault_of(frame) in Fault


@given(st.sampled_from([0x10, 0x11, 0x12]), st.binary(max_size=52))
def test_arbitrary_bytes_under_a_true_tag_give_a_usable_message_or_a_fault(kind, payload):
    stamp = int(NOW_S * 128)
    body = bytes([kind]) + ((stamp % 2**22).to_bytes(4) if kind == 0x10 else stamp.to_bytes(7)) + payload
    try:
        message = decode(body + AUTHENTICATOR.tag(body, stamp), AUTHENTICATOR, NOW_S)
    except BadFrame as bad:
        assert bad.fault == Fault.MALFORMED
        return
    assert message.sent_s == NOW_S
    if isinstance(message, Inform):
        assert math.isfinite(message.trajectory.state_at(NOW_S + 10).east_m)


def test_no_single_bit_can_be_changed():
    frame = encode(INFORM, AUTHENTICATOR)
    faults = {fault_of((int.from_bytes(frame) ^ 1 << bit).to_bytes(len(frame))) for bit in range(8 * len(frame))}
    assert Fault.FORGED in faults


def test_another_key_another_origin_and_another_version_are_told_apart():
    frame = encode(INFORM, AUTHENTICATOR)
    assert fault_of(frame, Authenticator(b"other", ORIGIN)) == Fault.FORGED
    assert fault_of(frame, Authenticator(b"fleet", replace(ORIGIN, alt_m=401.0))) == Fault.FOREIGN
    assert fault_of(b"\x20" + frame[1:]) == Fault.VERSION


def test_a_frame_cannot_be_replayed_when_its_short_stamp_comes_round():
    assert fault_of(encode(INFORM, AUTHENTICATOR), now_s=NOW_S + 2**22 / 128) == Fault.FORGED


def test_a_task_is_repeated_in_parts_until_it_is_acknowledged():
    tasker, route = Tasker(AUTHENTICATOR), [Position(i, 0, 100) for i in range(16)]
    task = tasker.issue(NOW_S, 1023, Order.ROUTE, route)
    parts = [decode(frame, AUTHENTICATOR, NOW_S) for step in range(16) for frame in tasker.due(NOW_S + step / 4)]
    assert [part.part for part in parts[:6]] == [0, 1, 2, 0, 1, 2]
    assert [point for part in parts[:3] for point in part.task.waypoints] == route
    tasker.heard(replace(STATUS, task_number=task.number - 1))
    assert tasker.pending
    tasker.heard(replace(STATUS, task_number=task.number))
    assert tasker.due(NOW_S + 10) == []


def test_tasks_given_in_one_moment_keep_their_order():
    tasker = Tasker(AUTHENTICATOR)
    assert tasker.issue(NOW_S, 1, Order.HOLD).number < tasker.issue(NOW_S, 1, Order.GO).number


@pytest.mark.parametrize("route", [[], [Position(40_000, 0, 100)], [Position(0, math.nan, 100)], [PLACE] * 449])
def test_a_route_that_no_frame_can_carry_is_refused(route):
    with pytest.raises(InputError, match="waypoint"):
        Tasker(AUTHENTICATOR).issue(NOW_S, 1, Order.ROUTE, route)


def test_sending_leaves_nothing_behind_in_the_alarm_flags():
    encode(STATUS, AUTHENTICATOR)
    known = len(Alarm._value2member_map_)
    encode(replace(STATUS, beat=77, east_mps=1.25), AUTHENTICATOR)
    assert len(Alarm._value2member_map_) == known
