from types import SimpleNamespace

import pytest

from sim.processes import pace
from sim.processes.errors import ExerciseFailed


def catch_up(monkeypatch, rate):
    """An autopilot is 60 s behind the exercise, and its clock runs at `rate`."""
    wall = SimpleNamespace(s=0.0)
    vehicle = SimpleNamespace(own_time_s=940.0, agent_late=False, filenos=[], exchange=lambda: None)

    def wait(*_):
        wall.s += 1
        vehicle.own_time_s += rate

    monkeypatch.setattr(pace, "time", SimpleNamespace(monotonic=lambda: wall.s))
    monkeypatch.setattr(pace, "select", SimpleNamespace(select=wait))
    pace.Pace(1000.0, 1.0, {3: vehicle}).advance()
    return vehicle.own_time_s


def test_the_exercise_waits_for_an_autopilot_that_is_catching_up(monkeypatch):
    assert catch_up(monkeypatch, 1.0) == 1000


def test_an_autopilot_whose_clock_stands_still_ends_the_exercise(monkeypatch):
    with pytest.raises(ExerciseFailed, match="uav 3 has been silent for 20 s"):
        catch_up(monkeypatch, 0.0)
