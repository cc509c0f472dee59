"""An aircraft that is handed over outside the airspace."""

import numpy as np

from radio.messages import Alarm, Standing
from tests.firmware.aircraft import COPTER, FLOOR_M, PLANE, PX4, on


@on(COPTER, PX4)
def test_a_multirotor_below_the_floor_climbs_before_it_sets_off(switch_on, aircraft):
    rig = switch_on(aircraft)
    rig.start_daemon()
    rig.take_off(3)
    rig.order()
    began_s = rig.now_s
    rig.hand_over()
    rig.arrive(rig.uav.goal, 90)
    flown = rig.truth.since(began_s)
    assert flown.speed_mps[flown.up_m < FLOOR_M - 2].max() < 1.5
    assert "floor" in rig.told(began_s)


def test_a_wing_below_the_floor_climbs_straight_on(switch_on):
    rig = switch_on(PLANE)
    rig.start_daemon()
    rig.begin_take_off()
    rig.until(lambda: rig.place.up_m > 10, 120, "lift-off")
    began_s = rig.now_s
    rig.select(rig.pilot.modes.guided)
    rig.until(lambda: rig.place.up_m > FLOOR_M + 10, 60, "it to climb through the floor")
    flown = rig.truth.since(began_s)
    assert flown.steered[flown.up_m < FLOOR_M].any()
    assert np.abs(flown.roll_deg[flown.up_m < FLOOR_M - 2]).max() < 20
    assert "floor" in rig.told(began_s)


@on(PLANE, COPTER, PX4)
def test_three_kilometres_outside_the_fence_it_raises_an_alarm_comes_back_and_arrives(switch_on, aircraft):
    rig = switch_on(aircraft, home=(0, aircraft.fence_m + 3000))
    rig.start_daemon()
    rig.take_off()
    rig.order()
    rig.hand_over()
    rig.wait(10)
    assert Alarm.OUTSIDE_AIRSPACE in rig.alarms()
    assert "outside" in rig.told()
    rig.arrive(rig.uav.goal, 1.3 * (3000 + aircraft.fence_m) / aircraft.airspeed_mps[1] + 60)
    assert Alarm.OUTSIDE_AIRSPACE not in rig.alarms(rig.now_s - 5)


def test_too_far_from_the_origin_it_is_neither_steered_nor_announced_in_the_wrong_place(switch_on):
    rig = switch_on(COPTER, home=(40_000, 0))
    rig.start_daemon()
    rig.take_off()
    rig.do(rig.pilot.hand_over())
    rig.wait(15)
    assert not rig.truth.since().steered.any()
    assert rig.standings() <= {Standing.GONE}
    assert Alarm.OUT_OF_RANGE in rig.alarms()
    assert "too far" in rig.told()
