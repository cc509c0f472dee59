"""What the station makes of one real aircraft's reports: red only for what needs action now."""

import pytest
from msgspec.structs import replace

from planner import Position, Trajectory
from radio.messages import Alarm, FlownBy, Inform, Standing, Vitals
from station.live.alarms import AlarmMonitor
from station.live.setup import StationSetup
from station.live.tracking import FleetTracker
from station.wording import Names
from tests.radio.test_frames import NOW_S, STATUS
from uav_agent.field import load_field

_FIELD = load_field("mixed-reality")
FIELD = replace(_FIELD, field=replace(_FIELD.field, keep_out=(((200, 200), (400, 200), (400, 400), (200, 400)),)))
FBWA, AUTO, RTL, GUIDED = (64 + number for number in (5, 10, 11, 15))
AGENT = Vitals(FlownBy.AGENT, mode=GUIDED, battery_percent=80, battery_v=16.1)
PILOT = replace(AGENT, flown_by=FlownBy.PILOT, mode=FBWA)
OLD_RELEASE = "alarm: Plane1 runs an OLD RELEASE, with no clearances: the others give way"
PILOT_WARNING = "warning: Plane1 is flown by its PILOT in FBWA: the others give way"


def shown(tmp_path, place=(0, 0, 100), vitals=AGENT, alarms=Alarm(0), up_mps=0.0):  # noqa: B008
    fleet, uav = FleetTracker(StationSetup(FIELD, tmp_path, "a radio"), Names(FIELD), lambda *_: None), FIELD.uav[0]
    at = Position(*place)
    if vitals.flown_by != FlownBy.NOBODY:
        standing = Standing.NORMAL if vitals.flown_by in (FlownBy.AGENT, FlownBy.UNKNOWN) else Standing.UNCONTROLLED
        fleet.hear(NOW_S, Inform(1, NOW_S, standing, uav.zone, uav.zone, Trajectory.starting(uav.limits, NOW_S, at, 0)))
    fleet.hear(NOW_S, replace(STATUS, sender=1, position=at, up_mps=up_mps, alarms=alarms, vitals=vitals))
    fleet.update(NOW_S)
    return [f"{alert.level}: {alert.text}" for alert in AlarmMonitor(FIELD).alerts(NOW_S, fleet.flying)]


@pytest.mark.parametrize(
    ("report", "alerts"),
    [
        ({}, []),
        ({"place": (1690, 0, 100), "vitals": Vitals()}, ["alarm: Plane1 is 590 m OUTSIDE THE FENCE", OLD_RELEASE]),
        ({"place": (1690, 0, 100), "alarms": Alarm.OUTSIDE_AIRSPACE}, ["alarm: Plane1 is 590 m OUTSIDE THE FENCE"]),
        ({"alarms": Alarm.OUTSIDE_AIRSPACE}, ["alarm: Plane1 is OUTSIDE the airspace"]),
        ({"place": (300, 230, 100)}, ["alarm: Plane1 is 30 m INSIDE A KEEP-OUT AREA"]),
        ({"place": (0, 0, 182)}, []),
        ({"place": (0, 0, 200)}, ["alarm: Plane1 is 20 m ABOVE THE CEILING"]),
        ({"place": (0, 0, 30)}, ["alarm: Plane1 is 20 m below the floor"]),
        ({"place": (0, 0, 30), "up_mps": 2.0}, ["warning: Plane1 is 20 m below the floor"]),
        ({"vitals": PILOT}, [PILOT_WARNING]),
        ({"place": (1200, 0, 100), "vitals": PILOT}, ["alarm: Plane1 is 100 m OUTSIDE THE FENCE", PILOT_WARNING]),
        (
            {"place": (1200, 0, 10), "vitals": PILOT},
            ["warning: Plane1 is 100 m OUTSIDE THE FENCE", "warning: Plane1 is 40 m below the floor", PILOT_WARNING],
        ),
        ({"place": (1200, 0, 0), "vitals": replace(PILOT, flown_by=FlownBy.NOBODY)}, []),
        ({"vitals": Vitals(FlownBy.NOBODY), "alarms": Alarm.NO_GPS}, ["warning: Plane1 has no GPS fix"]),
        ({"alarms": Alarm.NO_GPS}, ["alarm: Plane1 has no GPS fix"]),
        ({"vitals": Vitals(FlownBy.AUTOPILOT, mode=AUTO)}, []),
        ({"vitals": Vitals(FlownBy.AUTOPILOT, 6, GUIDED)}, []),
        (
            {"vitals": Vitals(FlownBy.AUTOPILOT, mode=RTL)},
            ["warning: Plane1 is flown by its AUTOPILOT in RTL: the others give way"],
        ),
        (
            {"vitals": Vitals(FlownBy.AUTOPILOT, 5, GUIDED)},
            ["warning: Plane1 is not steered by its agent: its pilot must hand over again"],
        ),
        ({"vitals": replace(AGENT, battery_percent=30)}, ["warning: Plane1 has a low battery (30%, 16.1 V)"]),
        ({"vitals": replace(AGENT, battery_percent=0)}, ["alarm: Plane1 has a CRITICAL BATTERY (0%, 16.1 V): land it"]),
        (
            {"vitals": replace(AGENT, battery_percent=None, battery_fault=True)},
            ["alarm: Plane1 has a BATTERY that its autopilot calls low or faulty (16.1 V)"],
        ),
    ],
)
def test_each_report_gets_the_alarm_that_it_deserves(tmp_path, report, alerts):
    assert shown(tmp_path, **report) == alerts


def test_a_breach_that_ended_before_a_blackout_is_not_raised_again_after_it(tmp_path):
    fleet, uav = FleetTracker(StationSetup(FIELD, tmp_path, "a radio"), Names(FIELD), lambda *_: None), FIELD.uav[0]
    monitor, inside = AlarmMonitor(FIELD), Position(1000, 0, 100)

    def is_called_outside(t_s, status_at):
        plan = Trajectory.starting(uav.limits, t_s, inside, 0)
        fleet.hear(t_s, Inform(1, t_s, Standing.NORMAL, uav.zone, uav.zone, plan))
        if status_at:
            flagged = replace(STATUS, sender=1, alarms=Alarm.OUTSIDE_AIRSPACE, vitals=AGENT)
            fleet.hear(t_s, replace(flagged, sent_s=t_s, position=status_at))
        fleet.update(t_s)
        return "OUTSIDE" in " ".join(alert.text for alert in monitor.alerts(t_s, fleet.flying))

    assert is_called_outside(NOW_S, Position(1200, 0, 100))
    assert not is_called_outside(NOW_S + 8, inside)
    assert not is_called_outside(NOW_S + 30, None), "an INFORM ends the silence, but the last STATUS is the old one"
    assert is_called_outside(NOW_S + 31, inside), "a fresh flag is the aircraft's own word"
