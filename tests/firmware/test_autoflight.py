"""While the autopilot flies a mission or a return, peers are told where it will be, and keep clear."""

import bisect
from dataclasses import replace
from random import Random

import numpy as np

from radio.messages import Order, Standing
from sim.processes.mission_upload import upload
from sim.weather import Air
from tests.firmware.aircraft import COPTER, OWN_ID, PEER_ID, PLANE, PX4, on
from tests.stored import do, fly_to, numbered
from uav_agent.field.schema import WindSettings
from uav_agent.geofiles.mission_items import MavCmd

AHEAD_S = 10
WITHIN_M = {"plane": 30, "copter": 8, "px4": 11}  # at the 95th percentile. PX4 is modelled less closely
RETURN_SPEED = {"RTL_SPEED": 800, "RTL_SPEED_MS": 8}  # the simulated copter cannot reach the field's greatest speed
MISSION_AND_RETURN_MODES = {"plane": (10, 11), "copter": (3, 6), "px4": (4 << 16 | 4 << 24, 4 << 16 | 5 << 24)}


def survey(aircraft):
    """Six lines from south to north and back, over and over. They lie across the way from its home to its goal."""
    half_m, apart_m = (70, 25) if aircraft.hovers else (250, 90)
    corners = [
        fly_to(apart_m * (line - 2), side * (-1) ** line * half_m, aircraft.up_m)
        for line in range(6)
        for side in (-1, 1)
    ]
    speed = do(MavCmd.DO_CHANGE_SPEED, 1, 7) if aircraft.hovers else do(MavCmd.DO_CHANGE_SPEED, 0, 20)
    return numbered(corners[0], speed, *corners[1:], do(MavCmd.DO_JUMP, 1, -1 if aircraft is not PX4 else 100))


def begin_survey(rig):
    rig.fleet.air[OWN_ID] = Air(WindSettings(2, 40, 0.5) if rig.aircraft.hovers else WindSettings(4, 40, 1), Random(7))
    rig.start_daemon()
    rig.do(upload(rig.station, survey(rig.aircraft)))
    rig.take_off()
    rig.do(rig.pilot.hold())
    rig.select(MISSION_AND_RETURN_MODES[rig.aircraft.name][0])


def errors_m(rig, from_s, until_s):
    """Each second, how far the last INFORM that the ground has heard is from the truth, ten seconds on."""
    informs = rig.informs()
    sent_s = [inform.sent_s for inform in informs]
    rows = []
    for t_s in np.arange(from_s, until_s - AHEAD_S):
        inform = informs[bisect.bisect(sent_s, t_s) - 1]
        across_m, up_m = rig.truth.error_m(t_s + AHEAD_S, inform.trajectory.position_at(t_s + AHEAD_S))
        rows.append(
            (np.hypot(across_m, up_m), across_m <= inform.margin.radius_m and up_m <= inform.margin.half_height_m)
        )
    return np.array(rows).T


def judge(rig, what, from_s, until_s):
    error_m, within_margin = errors_m(rig, from_s, until_s)
    median_m, p95_m, most_m = np.percentile(error_m, (50, 95, 100))
    print(f"{what}: {median_m:.1f} / {p95_m:.1f} / {most_m:.1f} m, {within_margin.mean():.0%} within the margin")
    return p95_m <= WITHIN_M[rig.aircraft.name] and within_margin.mean() >= 0.95


@on(PLANE, COPTER, PX4)
def test_a_survey_and_a_return_are_announced_as_they_are_flown(switch_on, aircraft):
    rig = switch_on(aircraft, parameters=RETURN_SPEED if aircraft is COPTER else {})
    begin_survey(rig)
    began_s = rig.now_s
    rig.wait({"plane": 180, "copter": 140, "px4": 125}[aircraft.name])
    turned_s = rig.now_s
    rig.select(MISSION_AND_RETURN_MODES[aircraft.name][1])
    returning_s = rig.now_s
    rig.wait(70 if aircraft.hovers else 110)
    assert all([judge(rig, "mission", began_s, turned_s), judge(rig, "return", returning_s, rig.now_s)])


@on(PLANE)
def test_a_copter_crosses_a_survey_for_ten_minutes(switch_on, aircraft):
    half_m = 400
    rig = switch_on(aircraft, peer=replace(COPTER, leg_m=half_m, up_m=aircraft.up_m))
    begin_survey(rig)
    rig.launch_peer()
    rig.order(Order.PATROL, rig.at(-half_m, 0), rig.at(half_m, 0), uav_id=PEER_ID)
    began_s = rig.now_s
    rig.wait(600)
    peer, flown = np.array(rig.fleet.vehicles[PEER_ID].track), rig.truth.since(began_s)
    east_m, north_m, up_m = (np.interp(flown.t_s, peer[:, 0], peer[:, axis]) for axis in (1, 2, 3))
    both = rig.uav.zone + rig.field.uav_with_id(PEER_ID).zone
    across = np.hypot(east_m - flown.east_m, north_m - flown.north_m) / both.radius_m
    separation = np.maximum(across, abs(up_m - flown.up_m) / both.half_height_m).min()
    crossings = np.count_nonzero(np.diff(np.sign(east_m[abs(east_m) > half_m / 2])))
    print(f"least separation {separation:.2f}, {crossings} crossings")
    judge(rig, "mission", began_s, rig.now_s)
    assert separation >= 1
    assert Standing.EMERGENCY not in {inform.standing for inform in rig.informs(sender=PEER_ID)}
    assert crossings >= 3
