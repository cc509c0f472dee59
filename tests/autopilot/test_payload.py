"""A mission's camera, servo and relay commands reach the autopilot, and the pilot hears of those that fail."""

import contextlib

import pytest

from tests.autopilot.bench import Bench

TRIGGER_BY_DISTANCE = 206
SET_SERVO = 183


@pytest.fixture
def bench():
    with contextlib.closing(Bench().flying()) as flying:
        yield flying


def send(bench, command, first):
    bench.bridge.actuate(command, (first, 0, 0, 0, 0, 0, 0))


def received(bench):
    return [(command, first) for _, command, first in bench.autopilot.payload_commands]


def test_commands_arrive_once_each_and_those_of_a_kind_in_order(bench):
    commands = [(TRIGGER_BY_DISTANCE, 25), (SET_SERVO, 9), (TRIGGER_BY_DISTANCE, 0)]
    for command in commands:
        send(bench, *command)
    assert received(bench.run(4)) == commands


def test_a_command_that_is_lost_is_sent_again(bench, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(bench.autopilot, "receive", lambda _: None)
        send(bench, TRIGGER_BY_DISTANCE, 25)
        assert received(bench.run(1)) == []
    assert received(bench.run(3)) == [(TRIGGER_BY_DISTANCE, 25)]


def test_the_pilot_is_told_once_of_a_refusal(bench, monkeypatch):
    monkeypatch.setattr("sim.mavlink.autopilot.PAYLOAD_COMMANDS", {})
    for _ in range(3):
        send(bench, SET_SERVO, 9)
    assert list(bench.run(6).autopilot.texts).count("autopilot refuses to set a servo") == 1


def test_no_other_kind_of_command_is_passed_on(bench):
    arm = 400
    with pytest.raises(ValueError, match="not for a camera"):
        send(bench, arm, 1)
    assert not bench.run(1).autopilot.received[arm]
