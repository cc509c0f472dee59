import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest
from click.testing import CliRunner

from planner.errors import InputError
from sim.mavlink import serve
from sim.measures import summary
from sim.processes import FirmwareBinary, fly_processes
from sim.processes.firmware import assign_firmware
from station.cli import main
from tests.shared import SHARED
from tests.waiting import until
from uav_agent.events import Heard, Spotted
from uav_agent.field import load_field
from uav_agent.flight_log import Start, Step, read_log

FIELD = """
[field]
origin = {{ lat = 50.0, lon = 14.0, alt_m = 400.0 }}
floor_m = 50
ceiling_m = 180
fence = [[-1500, -1500], [1500, -1500], [1500, 1500], [-1500, 1500]]
[planner]
budget_s = 0.5
fixed_altitude = true
arrival_radius_m = 100
[radio]
loss = 0.1
[exercise]
duration_s = {duration_s}
"""


def wing(uav_id, start, goal, heading_deg, more=""):
    return f"""
[[uav]]
id = {uav_id}
airframe = "fixed-wing"
airspeed_mps = {{ min = 12, cruise = 18, max = 28 }}
max_bank_deg = 45
max_climb_mps = 2
zone = {{ radius_m = 50, half_height_m = 10 }}
start = {{ east_m = {start[0]}, north_m = {start[1]}, up_m = 100, heading_deg = {heading_deg} }}
goal = {{ east_m = {goal[0]}, north_m = {goal[1]}, up_m = 100 }}
{more}
"""


def event(at_s, uav_id, do, more=""):
    return f'[[event]]\nat_s = {at_s}\nuav = {uav_id}\ndo = "{do}"\n{more}\n'


def write(tmp_path, duration_s, *parts):
    (path := tmp_path / "field.toml").write_text(FIELD.format(duration_s=duration_s) + "".join(parts))
    return path


def lone(more):
    return wing(1, (0, 0), (0, 500), 0, more)


@pytest.fixture(autouse=True)
def no_child_is_left():
    before = set(psutil.Process().children())
    yield
    assert set(psutil.Process().children()) <= before


def test_two_daemons_head_on_keep_apart_and_arrive(tmp_path):
    path = write(tmp_path, 75, wing(1, (-450, 0), (450, 0), 90), wing(2, (450, 0), (-450, 0), 270))
    arguments = ["exercise", str(path), "--processes", "--speedup", "5", "--no-report", "--out", str(tmp_path)]
    result = CliRunner().invoke(main, arguments)
    assert result.exit_code == 0, result.output
    figures = json.loads((tmp_path / "summary.json").read_text())
    assert figures["min_separation_ratio"] >= 1
    assert figures["all_arrived"]
    assert figures["frames_sent"] > 50
    # Which daemon gives way, and whether its very first plan does so, depends on the moments at which they start.
    for n in (1, 2):
        said = (tmp_path / "logs" / f"uav-{n}.txt").read_text()
        assert "new plan: start" in said or f"new plan: conflict, giving way to UAV {3 - n}" in said
    if SHARED.exists():
        subprocess.run([sys.executable, SHARED / "referee.py", path, tmp_path / "tracks.csv"], check=True)


def test_the_fields_events_happen(tmp_path):
    path = write(
        tmp_path,
        45,
        wing(1, (-700, -700), (-700, 900), 0),
        wing(2, (0, -700), (0, 900), 0),
        wing(3, (700, -700), (700, 900), 0, "joins_at_s = 6"),
        event(4, 1, "reboot", "for_s = 6"),
        event(22, 1, "task", "goal = { east_m = -1200, north_m = -700, up_m = 100 }"),
        event(5, 2, "pilot", "heading_deg = 90\nfor_s = 12"),
        event(25, 2, "radio-off", "for_s = 30"),
        event(30, 3, "leave"),
        "[[intruder]]\nroute = [{ east_m = -900, north_m = 1400, up_m = 100 }, "
        "{ east_m = 900, north_m = 1400, up_m = 100 }]",
    )
    record = fly_processes(load_field(path), 1, out_dir=tmp_path, speedup=5)
    first, second = (list(read_log(tmp_path / "logs" / f"uav-{uav_id}.mcap")) for uav_id in (1, 2))

    assert sum(isinstance(entry, Start) for entry in first) == 2
    times_s = np.array([entry.event.t_s for entry in first if isinstance(entry, Step)]) - record.epoch_s
    assert not ((times_s > 5) & (times_s < 9.5)).any()
    assert record.tracks[1][-1, 1] < -800  # it has turned for its new goal
    assert record.tracks[2][17 * 5, 1] > 120  # the pilot took it east
    events = [entry.event for entry in second if isinstance(entry, Step)]
    assert 15 < max(one.t_s for one in events if isinstance(one, Heard)) - record.epoch_s < 29
    assert any(isinstance(one, Spotted) for one in events)
    assert record.tracks[3][[0, -1], 0] == pytest.approx([6, 30])
    assert max(t_s for t_s, sender, _ in record.frames if sender == 3) < 30.1
    assert np.diff(record.tracks[1][:, 0]) == pytest.approx(0.2)


def test_a_running_autopilot_is_attached_by_url_and_sets_the_pace(tmp_path):
    plain = load_field(write(tmp_path, 45, lone("")))
    with serve(plain.uav[0], plain.field.origin, speedup=6, link="tcp") as server:
        field = load_field(write(tmp_path, 45, lone(f'role = "sitl"\nautopilot = "{server.url}"')))
        record = fly_processes(field, 1, out_dir=tmp_path)
    assert summary(record)["all_arrived"]
    assert np.hypot(*record.tracks[1][0, 1:3]) < 200
    assert not server.autopilot.received["PARAM_SET"]  # it is not ArduPilot's simulation, so it might be real


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
def test_daemons_do_not_outlive_the_exercise(tmp_path, how):
    arguments = ["exercise", write(tmp_path, 900, lone("")), "--processes", "--out", tmp_path]
    command = [sys.executable, "-c", "from station.cli import main; main()", *arguments]
    with psutil.Popen(command, env=os.environ | {"TMPDIR": str(tmp_path)}, cwd=Path(__file__).parents[2]) as exercise:
        try:
            console = tmp_path / "logs" / "uav-1.txt"
            until(lambda: console.exists() and "agent started" in console.read_text(), timeout_s=90)
            (daemon,) = exercise.children()
        finally:
            exercise.send_signal(how)
    until(lambda: not daemon.is_running() or daemon.status() == psutil.STATUS_ZOMBIE)
    assert (tmp_path / "logs" / "uav-1.mcap").exists() == (how == signal.SIGTERM)


@pytest.mark.parametrize(
    ("role", "program", "parameters", "message"),
    [
        ("sitl", None, "A 1", "not a program that can be run"),
        ("sitl", "not a program", "A 1", "cannot be run"),
        ("sitl", "#!/bin/sh\necho no such model; exit 3", "A,1 # fine", "ended with status 3 as uav 1: no such model"),
        ("sitl", "#!/bin/sh", "A 1\nB", "line 2: expected a parameter's name and a number"),
        ("virtual", "#!/bin/sh", "A 1", "no aircraft would fly it"),
    ],
)
def test_bad_firmware_gets_one_message(tmp_path, role, program, parameters, message):
    binary, parameter_file = tmp_path / "arduplane", tmp_path / "plane.parm"
    parameter_file.write_text(parameters)
    if program:
        binary.write_text(program)
        binary.chmod(0o700)
    field = load_field(write(tmp_path, 10, lone(f'role = "{role}"')))
    with pytest.raises(InputError, match=message):
        fly_processes(field, 1, out_dir=tmp_path, firmware=[FirmwareBinary.load(binary, parameter_file)])


ROTOR = """
[[uav]]
id = 2
airframe = "multirotor"
role = "sitl"
airspeed_mps = { min = 0, cruise = 8, max = 12 }
max_bank_deg = 30
max_climb_mps = 2
zone = { radius_m = 25, half_height_m = 8 }
start = { east_m = 600, north_m = 0, up_m = 100, heading_deg = 0 }
goal = { east_m = 600, north_m = 300, up_m = 100 }
"""


def stand_ins(tmp_path):
    """Programs that hold the text by which each firmware is known, and end at once."""
    (tmp_path / "bin").mkdir()
    for name, mark in {"plane": "ArduPlane V4", "copter": "ArduCopter V4", "px4": "PX4_SIM_SPEED_FACTOR"}.items():
        (binary := tmp_path / "bin" / name).write_text(f"#!/bin/sh\n# {mark}\nexit 3\n")
        binary.chmod(0o700)
    return {binary.name: binary for binary in (tmp_path / "bin").iterdir()}


def test_each_airframe_gets_the_binary_that_flies_it(tmp_path):
    binaries = stand_ins(tmp_path)
    field = load_field(write(tmp_path, 10, lone('role = "sitl"'), ROTOR))
    assigned = assign_firmware(field, [FirmwareBinary.load(binaries["px4"]), FirmwareBinary.load(binaries["plane"])])
    assert {uav_id: firmware.kind for uav_id, firmware in assigned.items()} == {1: "ArduPlane", 2: "PX4"}


def test_a_parameter_file_of_qgroundcontrol_is_read(tmp_path):
    (path := tmp_path / "px4.params").write_text("# Vehicle-Id Component-Id\n1\t1\tMPC_XY_P\t0.5\t9\n")
    assert FirmwareBinary.load(stand_ins(tmp_path)["px4"], path).parameters == {"MPC_XY_P": 0.5}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--firmware plane", "add a --firmware that is ArduCopter or PX4"),
        ("--firmware plane --firmware copter --firmware px4", "could both fly uav 2"),
        ("--firmware px4 --firmware-model quadplane", "--firmware-model needs --firmware with ArduPlane"),
        ("--firmware px4 --firmware-params a --firmware-params b", "each --firmware-params needs --firmware"),
        ("--firmware px4 --firmware-params plane", "line 3: expected a parameter's name"),
        ("--firmware px4", "PX4 needs its px4-* commands"),
        ("--firmware px4", "warning: uav 2 flies in calm air"),
    ],
)
def test_firmware_that_does_not_suit_the_field_is_named(tmp_path, options, message):
    binaries = stand_ins(tmp_path)
    binaries["plane"].write_text("#!/bin/sh\n# ArduPlane V4\nA;B 1\n")
    path = write(tmp_path, 10, lone(""), ROTOR, "[wind]\nspeed_mps = 3\nfrom_deg = 0\n")
    words = [str(binaries.get(word, word)) for word in options.split()]
    result = CliRunner().invoke(main, ["exercise", str(path), "--out", str(tmp_path), *words])
    assert result.exit_code == 2
    assert message in result.output
