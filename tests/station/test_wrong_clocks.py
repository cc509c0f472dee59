"""The station tells a wrong clock from a wrong key."""

from types import SimpleNamespace

import pytest
from msgspec.structs import replace

from radio.authentication import Authenticator
from radio.frames import encode
from radio.messages import Status
from sim.member import Member
from sim.world import fly
from station.live import ground_radio
from station.live.alarms import station_alerts
from station.live.setup import StationSetup
from station.replay.verify import verify
from tests.fields import ORIGIN, field_of, wing
from tests.uav_agent import cockpit
from tests.uav_agent.cockpit import EPOCH_S, Cockpit, inform, straight
from tests.uav_agent.test_clocks import FIELD, GPS_ROLLOVER_S, frames_heard
from uav_agent.events import Notice
from uav_agent.flight_log import ExerciseLogs


@pytest.mark.parametrize(
    ("key", "ahead_s", "cause"),
    [(b"fleet", 6 * 3600, "clock"), (b"fleet", -1e9, "clock"), (b"fleet", -GPS_ROLLOVER_S, "clock"), (b"x", 0, "key")],
)
def test_the_alert_names_the_cause(monkeypatch, tmp_path, key, ahead_s, cause):
    monkeypatch.setattr(
        ground_radio,
        "open_radio",
        lambda _, receive, *__, **___: SimpleNamespace(send=None, fault=None, deliver=receive),
    )
    setup = StationSetup(FIELD, tmp_path, "unused", b"fleet")
    radio = ground_radio.GroundRadio(setup, "unused")
    authenticator = Authenticator(key, ORIGIN)
    status, sent_s = Cockpit(FIELD, 5).fly(1).sent(Status)[0], EPOCH_S + ahead_s
    radio.link.deliver(encode(replace(status, sender=2, sent_s=sent_s), authenticator))
    wall_s = radio._wall_s()
    for second in range(6):
        monkeypatch.setattr(radio, "_wall_s", lambda second=second: wall_s + second)
        radio.link.deliver(inform(2, sent_s + second, straight(sent_s, (0, 0), 90, 300), authenticator=authenticator))
    assert radio.listen(EPOCH_S + 5) == []
    (alert,) = station_alerts(setup, radio)
    assert cause in alert.text


@pytest.mark.parametrize("ahead_s", [2.0, 60.0])
def test_a_flight_with_a_wrong_clock_is_verified_without_the_key(tmp_path, ahead_s):
    pair = wing(1, (-600, 0), (600, 0)), wing(2, (0, -600), (0, 600), clock_offset_s=ahead_s)
    record = fly(field_of(*pair, duration_s=20.0), 1, log_dir=tmp_path)
    assert "clock" in {entry.what.topic for entry in record.entries if isinstance(entry.what, Notice)}
    for name in ("uav-1.mcap", "uav-2.mcap"):
        verdict = verify(tmp_path / name)
        assert verdict.difference is None
        assert verdict.steps > 100


@pytest.mark.parametrize("ahead_s", [6 * 3600.0, -GPS_ROLLOVER_S])
def test_frames_from_a_clock_that_is_hours_wrong_are_verified_without_the_key(monkeypatch, tmp_path, ahead_s):
    with ExerciseLogs(tmp_path, FIELD) as logs:
        monkeypatch.setattr(cockpit, "Member", lambda *arguments: Member(*arguments[:-1], logs))
        assert "clock" in frames_heard(FIELD, ahead_s)[0].topics
    verdict = verify(tmp_path / "uav-5.mcap")
    assert verdict.difference is None
    assert verdict.steps > 60
