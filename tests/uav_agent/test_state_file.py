import logging

import pytest

from planner import Position
from radio.messages import Order, Task
from tests.uav_agent.rig import FIELD, write_field
from uav_agent.daemon.state_file import MAX_AGE_S, StateFile
from uav_agent.events import SavedState

SAVED = SavedState(1.8e9, Task(7, Order.ROUTE, (Position(1.0, 2.0, 100.0),)), 0, 7, ((1.8e9 - 1, b"\0\xff"),))


@pytest.fixture
def saved(tmp_path, caplog):
    caplog.set_level(logging.INFO)
    file = StateFile(tmp_path, write_field(tmp_path), 1)
    file.save(SavedState(1.7e9, Task(6, Order.HOLD), 0, 6))
    file.save(SAVED)
    file.close()
    return tmp_path / "uav-1.state.json"


def load(path, text=FIELD, after_s=5.0, flying=True):
    file = StateFile(path.parent, write_field(path.parent, text), 1)
    file.close()
    return file.load(SAVED.saved_s + after_s, flying=flying)


def test_the_newest_state_comes_back(saved):
    assert load(saved) == SAVED
    assert load(saved, FIELD + "[planner]\nbudget_s = 2.0\n") == SAVED


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"after_s": MAX_AGE_S + 1}, "saved 601 s ago"),
        ({"after_s": -3600}, "saved -3600 s ago"),
        ({"flying": False}, "on the ground"),
        ({"text": FIELD.replace("lat = 50.0", "lat = 50.1")}, "another field"),
        ({"text": FIELD.replace("north_m = 900", "north_m = 800")}, "another field"),
    ],
)
def test_the_state_of_another_flight_sends_nobody_off(saved, caplog, change, reason):
    assert load(saved, **change) is None
    assert reason in caplog.text


def test_a_damaged_or_later_file_is_passed_over(saved, caplog):
    whole = saved.read_bytes()
    for content in (b"", whole[:-9], bytes(100), whole.replace(b'"format_version":1', b'"format_version":2', 1)):
        saved.write_bytes(content)
        assert load(saved) is None
    assert caplog.text.count("not resuming") == 4


def test_a_task_that_cannot_be_saved_does_not_leave_the_old_one_behind(saved, caplog):
    saved.with_suffix(".new").mkdir()
    file = StateFile(saved.parent, write_field(saved.parent), 1)
    file.save(SavedState(SAVED.saved_s + 1, Task(8, Order.HOLD), 0, 8))
    file.close()
    assert "cannot save the task" in caplog.text
    assert load(saved) is None
