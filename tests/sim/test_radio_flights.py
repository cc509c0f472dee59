"""The flights of tests/firmware/test_radios.py, on the simulated autopilots."""

from dataclasses import replace

import pytest

from tests.firmware.aircraft import COPTER
from tests.firmware.pair import fly_pair


@pytest.mark.parametrize("link", ["mavlink", "modem"])
def test_two_daemons_keep_apart(tmp_path, monkeypatch, link):
    figures = fly_pair(replace(COPTER, leg_m=100), link, tmp_path, monkeypatch, speedup=4)
    assert 0.3 < figures["frames_heard"] < 1
