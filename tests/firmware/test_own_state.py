"""What peers are told when the autopilot's position or time cannot be trusted."""

import pytest

from autopilot.modes import mode_name
from radio.messages import Alarm, FlownBy, GpsFix, Standing
from tests.firmware.aircraft import COPTER, PEER_ID, PLANE, PX4, on


def margin_holds_the_truth(rig, inform):
    """A hold may be flown at any phase of its circle, and a margin too wide for its field is added to the zone."""
    plan, t_s = inform.trajectory, inform.sent_s
    place, radius_m = (plan.hold_centre, plan.hold_radius_m) if t_s >= plan.hold_from_s else (plan.position_at(t_s), 0)
    margin_m = inform.margin.radius_m + inform.zone.radius_m - rig.uav.zone.radius_m
    return rig.truth.error_m(t_s, place)[0] <= radius_m + margin_m


def share_within_margin(rig, since_s):
    """Of the announcements since then, the share whose margin held the true position."""
    held = [margin_holds_the_truth(rig, one) for one in rig.informs(since_s) if one.standing is not Standing.GONE]
    return sum(held) / len(held)


def test_a_copter_that_lands_without_gps_announces_its_true_height(switch_on):
    rig = switch_on(COPTER)
    rig.get_airborne()
    began_s = rig.now_s
    rig.set_gps(works=False)
    rig.until(lambda: rig.place.up_m < 5, 150, "the failsafe landing")
    assert Alarm.NO_GPS in rig.alarms(began_s)
    assert rig.informs(rig.now_s - 5)
    for one in rig.informs(began_s):
        assert rig.truth.error_m(one.sent_s, one.trajectory.position_at(one.sent_s))[1] <= one.margin.half_height_m


@on(PLANE, COPTER)
@pytest.mark.parametrize("glitch_m", [50, 150])
def test_a_gps_glitch_raises_an_alarm_and_widens_the_margin_to_hold_the_truth(switch_on, aircraft, glitch_m):
    rig = switch_on(aircraft)
    rig.get_airborne()
    began_s = rig.now_s
    rig.shift_gps(glitch_m)
    rig.wait(40)
    assert Alarm.POOR_ESTIMATE in rig.alarms(began_s)
    assert share_within_margin(rig, began_s) >= 0.9


def test_px4_without_gps_is_announced_with_a_margin_that_holds_the_truth(switch_on):
    rig = switch_on(PX4)
    rig.start_daemon()
    rig.take_off(120)
    rig.order()
    rig.hand_over()
    rig.wait(8)
    began_s = rig.now_s
    rig.set_gps(works=False)
    rig.wait(30)
    rig.set_gps(works=True)
    rig.wait(15)
    assert rig.alarms(began_s) & (Alarm.NO_GPS | Alarm.NO_AUTOPILOT)
    assert share_within_margin(rig, began_s) >= 0.9


@pytest.mark.parametrize("step_s", [6, 700])
def test_a_step_of_gps_time_does_not_make_a_copter_chase_its_plan(switch_on, step_s):
    rig = switch_on(COPTER)
    rig.get_airborne()
    rig.order()
    rig.wait(10)
    began_s = rig.now_s
    rig.vehicle.clock_offset_s = step_s
    rig.wait(15)
    assert rig.truth.since(began_s).speed_mps.max() < COPTER.airspeed_mps[1] + 1.5
    assert Alarm.CLOCK in rig.alarms(began_s)


def test_a_clock_that_is_six_hours_wrong_is_reported_as_that_by_a_peer(switch_on):
    rig = switch_on(COPTER, peer=True)
    rig.vehicle.clock_offset_s = 6 * 3600
    rig.launch_peer()
    rig.get_airborne()
    assert rig.alarms(sender=PEER_ID) & (Alarm.CLOCK | Alarm.WRONG_KEY) == Alarm.CLOCK


@on(PLANE, COPTER, PX4)
def test_the_station_is_told_the_mode_the_battery_and_the_gps(switch_on, aircraft):
    rig = switch_on(aircraft)
    rig.start_daemon()
    rig.until(lambda: any(one.vitals.battery_v for one in rig.statuses()), 120, "a status with the battery")
    vitals = rig.statuses()[-1].vitals
    assert (vitals.flown_by, vitals.battery_fault) == (FlownBy.NOBODY, False)
    assert mode_name(vitals.mode) in ("MANUAL", "FBWA", "STABILIZE", "HOLD", "POSITION")
    assert vitals.battery_percent > 90
    assert 11 < vitals.battery_v < 17
    assert vitals.gps_fix != GpsFix.NONE
    assert vitals.satellites >= 6
