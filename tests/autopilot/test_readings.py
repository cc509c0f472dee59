"""The mode, battery and GPS figures, from the autopilot's reports to the bytes of a STATUS."""

from contextlib import closing

import pytest
from msgspec.structs import replace

from autopilot.modes import mode_name
from autopilot.readings import readings_of
from autopilot.state import NotEngaged
from autopilot.wire import mavlink
from radio.frames import decode, encode
from radio.messages import FlownBy, GpsFix, JobReport, Vitals
from tests.autopilot.bench import ROTOR, WING, Bench
from tests.radio.test_frames import AUTHENTICATOR, NOW_S, STATUS
from uav_agent.agent.vitals import NOT_ENGAGED_CODES, vitals_of


def on_the_ground_side(state):
    status = replace(STATUS, vitals=vitals_of(state), job=JobReport(7, 0.5, held=True))
    assert decode(encode(status, AUTHENTICATOR), AUTHENTICATOR, NOW_S) == status
    return status.vitals


@pytest.mark.parametrize(
    ("uav", "model", "guided"), [(WING, None, "GUIDED"), (ROTOR, None, "GUIDED"), (ROTOR, "px4", "OFFBOARD")]
)
def test_the_ground_learns_who_flies_in_which_mode_on_what_battery(uav, model, guided):
    with closing(Bench(uav, model=model)) as bench:
        vitals = on_the_ground_side(bench.flying().run(2).state)
        assert mode_name(vitals.mode) == guided
        assert vitals == Vitals(FlownBy.AGENT, 0, vitals.mode, 100, 16.8, False, GpsFix.PLAIN, 12)

        bench.autopilot.pilot(0.0)
        bench.autopilot.battery.percent, bench.autopilot.battery.healthy, bench.autopilot.gps_fix = 0.0, False, False
        vitals = on_the_ground_side(bench.run(2).state)
        assert mode_name(vitals.mode) in ("FBWA", "FBWB", "CRUISE", "LOITER", "POSITION")
        assert vitals == Vitals(FlownBy.PILOT, 0, vitals.mode, 0, 13.6, True, GpsFix.NONE, 0)


@pytest.mark.parametrize(
    ("millivolts", "percent", "read"), [(0, 0, (None, None)), (0xFFFF, -1, (None, None)), (12_340, -1, (None, 12.3))]
)
def test_a_battery_that_is_not_measured_is_not_called_empty(millivolts, percent, read):
    battery = mavlink.MAV_SYS_STATUS_SENSOR_BATTERY
    healthy = battery if read[1] else 0
    status = mavlink.MAVLink_sys_status_message(battery, 0, healthy, 0, millivolts, -1, percent, *[0] * 6)
    readings = readings_of({"SYS_STATUS": status}, hovers=False)
    assert (readings.battery_percent, readings.battery_v, readings.battery_fault) == (*read, False)


def test_every_reason_for_not_engaging_has_a_code_of_its_own():
    assert len({NOT_ENGAGED_CODES[reason] for reason in NotEngaged} & set(range(1, 16))) == len(NotEngaged)
