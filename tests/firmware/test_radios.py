"""The links other than the XBee's, between two daemons on real firmware."""

import pytest

from tests.firmware.aircraft import COPTER, PLANE, on
from tests.firmware.pair import TELEMETRY_PORT, fly_pair
from tests.firmware.rig import SPEEDUP


@on(PLANE, COPTER)
@pytest.mark.parametrize("link", ["mavlink", "modem"])
def test_two_daemons_keep_apart(tmp_path, monkeypatch, record_property, aircraft, link):
    firmware = aircraft.firmware(TELEMETRY_PORT)
    for figure in fly_pair(aircraft, link, tmp_path, monkeypatch, speedup=SPEEDUP, firmware=firmware).items():
        record_property(*figure)
