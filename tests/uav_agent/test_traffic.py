"""Which ADS-B reports count as traffic, and how much room they get."""

import pytest

from autopilot.state import Control, OwnState, TrafficReport
from planner import Position, Zone
from tests.fields import field_of, rotor, wing
from tests.uav_agent.cockpit import Cockpit
from uav_agent.agent.traffic import Traffic
from uav_agent.events import Spotted

OURS, THEIRS = 1, 2


def tracked_after(seconds, own_mps, reports_at):
    """We fly east from the origin at 100 m. `reports_at(t_s)` gives each report's address, east, up and speed."""
    traffic = Traffic(Zone(100, 30))
    for t_s in range(seconds):
        own = OwnState(Position(own_mps * t_s, 0, 100), own_mps, 0.0, 0.0, Control.GUIDED)
        for address, east_m, up_m, east_mps in reports_at(t_s):
            traffic.spot(t_s, TrafficReport(address, Position(east_m, 0, up_m), east_mps, 0.0, 0.0), own)
    return set(traffic.tracks)


@pytest.mark.parametrize("make", [wing, rotor])
@pytest.mark.parametrize("offset_m", [-300, -50, 42, 60, 150])
def test_our_own_transponder_is_no_traffic_whatever_its_pressure_altitude(make, offset_m):
    cockpit = Cockpit(field_of(make(5, (-300, 0), (300, 0))), 5).fly(1)
    for _ in range(80):
        own = cockpit.member.aircraft
        place = Position(own.east_m, own.north_m, 30 * round((own.position.up_m + offset_m) / 30))
        report = TrafficReport(OURS, place, own.east_mps, own.north_mps, 0.0)
        cockpit.fly(1).tell(Spotted(cockpit.now_s, report))  # a second late
    assert {"traffic", "emergency"}.isdisjoint(cockpit.topics)


@pytest.mark.parametrize(
    ("own_mps", "reports_at"),
    [
        pytest.param(15, lambda t: [(THEIRS, 40 * t, 150, 40)], id="first seen overhead, but faster"),
        pytest.param(0, lambda t: [(THEIRS, 5 * t, 150, 5)], id="drifts away from overhead"),
        pytest.param(0, lambda t: [(THEIRS, 0, 220 - 3 * t, 0)], id="sinks towards us"),
        pytest.param(15, lambda t: [(THEIRS, max(15 * t, 200), 150, 15)], id="joins us from elsewhere"),
        pytest.param(15, lambda t: [(OURS, 15 * t, 145, 15), (THEIRS, 15 * t, 170, 15)], id="above ours"),
        pytest.param(15, lambda t: [(THEIRS, 15 * t, 170, 15), (OURS, 15 * t, 145, 15)], id="heard before ours"),
    ],
)
def test_another_aircraft_above_us_is_traffic(own_mps, reports_at):
    assert tracked_after(30, own_mps, reports_at) == {THEIRS}


def test_a_transponder_that_has_come_far_with_us_is_ours_again_after_a_glitch():
    assert tracked_after(40, 15, lambda t: [(OURS, 15 * t + 150 * (t == 30), 150, 15)]) == set()


@pytest.mark.parametrize(("speed_mps", "margin_m"), [(10, 25), (60, 90), (120, 180)])
def test_a_faster_aircraft_gets_more_margin_for_the_age_of_its_report(speed_mps, margin_m):
    traffic, own = Traffic(Zone(100, 30)), OwnState(Position(0, 0, 100), 15.0, 0.0, 0.0, Control.GUIDED)
    traffic.spot(0.0, TrafficReport(THEIRS, Position(2000, 0, 100), -speed_mps, 0.0, 0.0), own)
    assert traffic.tracks[THEIRS].obstacle.zone.radius_m == 100 + margin_m
