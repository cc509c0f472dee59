"""`check` reads an XBee's air settings, and says whether it carries the fleet."""

from types import SimpleNamespace

import pytest

from radio.links.xbee_setup import set_up
from radio.settings import RadioSettings
from tests.fields import field_of, wing
from uav_agent.preflight.channel import air_findings, fleet_size_finding

XBEE3 = {"HV": 0x4247, "VR": 0x200D, "CA": 0x41, "RN": 0}
DIGIMESH = {"HV": 0x4247, "VR": 0x300D, "CA": 0, "NP": 65}
SX = {"HV": 0x3E00, "VR": 0x9007}


def fleet(count, **radio):
    return field_of(*(wing(k, (k, 0), (k, 900)) for k in range(1, count + 1)), radio=RadioSettings(**radio))


def mark(row):
    return "FAIL" if not row.ok else "warn" if row.warns else "ok"


@pytest.mark.parametrize(
    ("registers", "field", "marks", "words"),
    [
        (XBEE3, fleet(32), ["ok", "ok"], "CA -65 dBm, about 45 m; RN=0"),
        (XBEE3 | {"CA": 0x64}, fleet(4), ["ok", "warn"], "noise"),
        (XBEE3 | {"RN": 3}, fleet(32, capacity_bytes_per_s=31_250), ["ok", "warn"], "overrun"),
        (XBEE3, fleet(4, sense_range_m=1000), ["ok", "warn"], "the field file says 1000 m"),
        (DIGIMESH, fleet(8), ["ok", "ok"], "CA off"),
        (DIGIMESH | {"EE": 1}, fleet(8), ["warn", "ok"], "carries 8 aircraft"),
        (DIGIMESH, fleet(40, capacity_bytes_per_s=9000), ["FAIL", "ok"], "does not carry 40"),
        (SX | {"BR": 1}, fleet(16), ["ok", "ok"], "110 kbit/s"),
        (SX | {"BR": 0}, fleet(4), ["FAIL", "ok"], "a frame lasts 73 ms"),
        (SX | {"BR": 0}, fleet(4, capacity_bytes_per_s=1100), ["ok", "ok"], "10 kbit/s"),
        ({"HV": 0x4500, "VR": 0xA007, "BR": 0}, fleet(4), ["FAIL", "ok"], "10 kbit/s"),
        ({"HV": 0x2C00, "VR": 0x8075}, fleet(16), ["ok", "ok"], "200 kbit/s"),
    ],
)
def test_the_rows_of_each_module(registers, field, marks, words):
    port = SimpleNamespace(at=({"AP": 1} | registers).get, splitter=SimpleNamespace(), path="port", baud=115_200)
    rows = list(air_findings(set_up(port).air, field))
    assert [mark(row) for row in rows] == marks
    assert words in " ".join(row.found for row in rows)


def test_a_fleet_too_large_for_its_channel_fails_on_any_link():
    assert [mark(fleet_size_finding(fleet(count))) for count in (32, 64, 100)] == ["ok", "warn", "FAIL"]
