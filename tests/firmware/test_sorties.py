"""Whole flights, with the daemon running from power-on."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from radio.messages import Standing
from station.cli import main
from tests.firmware.aircraft import COPTER, PEER_ID, PLANE, PX4, QUADPLANE, on
from tests.firmware.rig import SPEEDUP
from tests.shared import SHARED

FIELDS = Path(__file__).parents[2] / "benchmarks" / "fields"


def least_separation_ratio(rig, since_s):
    own, peer, zone = rig.truth.since(since_s), np.array(rig.fleet.vehicles[PEER_ID].track), rig.uav.zone
    east_m, north_m, up_m = (np.interp(own.t_s, peer[:, 0], peer[:, axis]) for axis in (1, 2, 3))
    across = np.hypot(own.east_m - east_m, own.north_m - north_m) / (2 * zone.radius_m)
    return np.maximum(across, np.abs(own.up_m - up_m) / (2 * zone.half_height_m)).min()


def take_off_and_hand_over(rig):
    began_s = rig.now_s
    rig.take_off()
    assert not rig.truth.since(began_s).steered.any()
    rig.hand_over()
    rig.wait(15 if rig.aircraft.hovers else 45)
    assert rig.place.ground_distance_m(rig.uav.start.position) < 2 * rig.aircraft.arrival_radius_m


@on(QUADPLANE, COPTER, PX4)
def test_a_whole_sortie_and_a_second_flight(switch_on, aircraft, record_property):
    rig = switch_on(aircraft, peer=True)
    rig.start_daemon()
    rig.launch_peer()
    take_off_and_hand_over(rig)

    met_s = rig.now_s
    rig.order()
    rig.order(uav_id=PEER_ID)
    rig.arrive(rig.uav.goal, 120)
    rig.wait(25)
    ratio = least_separation_ratio(rig, met_s)
    record_property("least_separation_ratio", round(ratio, 2))
    assert 1 <= ratio < 2.5
    assert rig.truth.since(met_s).steered.all()
    assert rig.standings(met_s) == {Standing.NORMAL}

    rig.select(aircraft.land_mode)
    rig.wait(2)
    returning_s = rig.now_s
    rig.until(lambda: not rig.station.armed, 300, "the landing")
    rig.wait(8)
    assert not rig.truth.since(returning_s).steered.any()
    assert rig.standings(returning_s) == {Standing.UNCONTROLLED, Standing.GONE}
    assert rig.informs()[-1].standing is Standing.GONE
    assert rig.place.ground_distance_m(rig.uav.start.position) < 10

    take_off_and_hand_over(rig)  # the first flight's order has ended with it, so it waits at its start
    rig.order()
    rig.arrive(rig.uav.goal, 120)
    assert least_separation_ratio(rig, met_s) >= 1
    assert not rig.alarms(met_s)


@pytest.mark.parametrize(
    ("name", "aircraft"),
    [
        ("arduplane-4", PLANE),
        ("arduplane-4-wind", PLANE),
        ("quadplane-2", QUADPLANE),
        ("arducopter-2", COPTER),
        ("px4-2", PX4),
        ("arducopter-blackout-3", COPTER),
    ],
    ids=lambda one: getattr(one, "name", one),
)
def test_an_exercise_keeps_everybody_apart(tmp_path, name, aircraft):
    field = FIELDS / f"{name}.toml"
    arguments = ["exercise", field, "--firmware", aircraft.binary, "--speedup", SPEEDUP, "--out", tmp_path]
    if parameter_file := aircraft.parameter_file:
        arguments += ["--firmware-params", parameter_file]
    if not aircraft.hovers:
        arguments += ["--firmware-model", aircraft.name]
    result = CliRunner().invoke(main, [str(word) for word in arguments])
    assert result.exit_code == 0, result.output
    assert json.loads((tmp_path / "summary.json").read_text())["min_separation_ratio"] >= 1
    if SHARED.exists():
        subprocess.run([sys.executable, SHARED / "referee.py", field, tmp_path / "tracks.csv"], check=True)
