"""The agent takes the aircraft only when the pilot means it, and lets go when the pilot or the autopilot acts."""

import numpy as np

from radio.messages import Standing
from tests.firmware.aircraft import COPTER, PLANE, PX4, QUADPLANE, on

UNCONTROLLED = {Standing.UNCONTROLLED}


def assert_left_alone(rig, since_s):
    """The agent has sent no setpoint, and has told its peers to give way."""
    assert not rig.truth.since(since_s).steered.any()
    assert rig.standings(since_s) == UNCONTROLLED


@on(QUADPLANE, COPTER)
def test_a_take_off_in_guided_is_left_to_the_autopilot(switch_on, aircraft):
    rig = switch_on(aircraft)
    rig.start_daemon()
    rig.begin_take_off(40)
    rig.until(lambda: rig.place.up_m > 1, 120, "lift-off")
    began_s = rig.now_s
    rig.wait(35)
    assert_left_alone(rig, began_s)
    assert rig.truth.since(began_s).speed_mps.max() < 2
    assert abs(rig.place.up_m - 40) < 3


def test_a_quadplane_that_is_handed_over_in_a_hover_is_steered_only_on_the_wing(switch_on):
    rig = switch_on(QUADPLANE)
    rig.start_daemon()
    rig.take_off()
    rig.hand_over()
    assert rig.truth.samples[-1].speed_mps > 0.8 * QUADPLANE.airspeed_mps[0]


def test_a_daemon_that_starts_during_a_take_off_does_not_stop_it(switch_on):
    rig = switch_on(COPTER)
    rig.begin_take_off(100)
    rig.until(lambda: rig.place.up_m > 5, 120, "lift-off")
    began_s = rig.now_s
    rig.start_daemon()
    assert rig.place.up_m < 70
    rig.wait(50)
    assert_left_alone(rig, began_s)
    assert abs(rig.place.up_m - 100) < 3
    assert "not steering" in rig.told()


def test_a_fence_return_in_guided_is_left_to_the_autopilot(switch_on):
    fence = {"FENCE_ENABLE": 1, "FENCE_TYPE": 2, "FENCE_RADIUS": 500, "FENCE_ACTION": 6, "FENCE_RET_RALLY": 1}
    rig = switch_on(PLANE, parameters=fence)
    home = rig.place
    rig.start_daemon()
    rig.take_off()
    rig.order()
    rig.pilot.follow(rig.pilot.fly_heading(np.pi / 2))
    rig.until(lambda: rig.place.ground_distance_m(home) > 470, 90, "the pilot to near the fence")
    rig.pilot.follow(iter(()))
    rig.station.sticks = None
    rig.until(lambda: rig.station.mode == rig.pilot.modes.guided, 15, "the fence return")
    began_s = rig.now_s
    rig.wait(60)
    assert_left_alone(rig, began_s)
    assert rig.place.ground_distance_m(home) < 200
    assert "fence" in rig.told(began_s)


@on(PLANE, COPTER, PX4)
def test_a_click_on_the_map_from_another_mode_is_flown_by_the_autopilot(switch_on, aircraft):
    rig = switch_on(aircraft)
    rig.start_daemon()
    rig.take_off()
    rig.do(rig.pilot.hold())
    rig.wait(5)
    began_s, there = rig.now_s, rig.at(-aircraft.leg_m, 0.75 * aircraft.leg_m)
    rig.fly_to_here(there)
    rig.arrive(there, 70)
    assert_left_alone(rig, began_s)


@on(PLANE, COPTER, PX4)
def test_a_click_on_the_map_is_flown_while_the_agent_is_engaged(switch_on, aircraft):
    """On ArduPilot it becomes the agent's task. PX4 leaves OFFBOARD, and flies there itself."""
    rig = switch_on(aircraft)
    rig.get_airborne()
    there = rig.at(-aircraft.leg_m, 0.75 * aircraft.leg_m)
    rig.fly_to_here(there)
    rig.arrive(there, 70)
    assert rig.vehicle.steered == (aircraft is not PX4)
    assert rig.standings(rig.now_s - 5) == (UNCONTROLLED if aircraft is PX4 else {Standing.NORMAL})


@on(PLANE, COPTER)
def test_a_click_outside_the_field_is_refused_aloud(switch_on, aircraft):
    rig = switch_on(aircraft)
    rig.get_airborne()
    began_s = rig.now_s
    rig.fly_to_here(rig.at(-aircraft.leg_m, 2 * aircraft.fence_m))
    rig.wait(30)
    assert "refused" in rig.told(began_s)
    assert rig.place.ground_distance_m(rig.uav.start.position) < 2 * aircraft.arrival_radius_m


@on(PLANE, COPTER, PX4)
def test_the_agent_lets_go_of_a_return_home(switch_on, aircraft):
    rig = switch_on(aircraft)
    rig.get_airborne()
    rig.order()
    rig.wait(15)
    rig.select(aircraft.land_mode)
    rig.wait(3)
    began_s = rig.now_s
    rig.wait(10)
    assert_left_alone(rig, began_s)
    assert rig.station.mode == aircraft.land_mode


@on(PLANE, COPTER)
def test_a_restarted_daemon_goes_on_with_its_task_on_ardupilot(switch_on, aircraft):
    rig = switch_on(aircraft)
    rig.get_airborne()
    rig.order()
    rig.wait(10)
    rig.kill_daemon()
    rig.wait(10)
    rig.start_daemon()
    rig.arrive(rig.uav.goal, 120)
    assert rig.vehicle.steered


def test_px4_stays_out_of_offboard_when_the_daemon_is_back(switch_on):
    rig = switch_on(PX4)
    rig.get_airborne()
    rig.order()
    rig.wait(5)
    rig.kill_daemon()
    rig.wait(8)
    began_s = rig.now_s
    rig.start_daemon()
    rig.wait(20)
    assert rig.pilot.modes.guided not in rig.truth.since(began_s).mode
    assert_left_alone(rig, began_s)
    rig.hand_over()
    rig.arrive(rig.uav.goal, 60)


def test_px4_stays_out_of_offboard_when_gps_is_back(switch_on):
    rig = switch_on(PX4)
    rig.start_daemon()
    rig.take_off(80)
    rig.hand_over()
    rig.set_gps(works=False)
    rig.until(lambda: rig.station.mode != rig.pilot.modes.guided, 60, "the failsafe")
    rig.wait(2)
    began_s = rig.now_s
    rig.set_gps(works=True)
    rig.wait(20)
    flown = rig.truth.since(began_s)
    assert rig.pilot.modes.guided not in flown.mode
    assert not flown.steered.any()
