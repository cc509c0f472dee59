"""The daemon as a process of its own. The autopilot's faults are tested with the bridge."""

import base64
import os
import resource
import socket
import subprocess
import sys

import pytest

from planner import InputError, Position, Trajectory, Zone
from radio.frames import encode
from radio.messages import Alarm, Inform, Standing, Status
from tests.uav_agent.rig import FIELD, ROOT, Rig, write_field
from uav_agent.daemon import searcher
from uav_agent.daemon.loop import Daemon, Setup
from uav_agent.events import Sensed, Steer, Stopping
from uav_agent.flight_log import Start

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the daemon is for Linux")

WEST, EAST = Position(-700.0, 300.0, 100.0), Position(500.0, -200.0, 100.0)


@pytest.fixture
def rig(tmp_path):
    with Rig(tmp_path) as rig:
        yield rig


def goes_to(goal):
    return lambda status: status.goal.ground_distance_m(goal) < 10


def test_it_waits_for_its_links_flies_and_stops_in_good_order(rig, tmp_path):
    rig.server.line.cut = True
    rig.modem.unplug()
    systemd = rig.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
    systemd.bind(f"\0{tmp_path.name}-{id(rig)}")
    systemd.settimeout(60)
    rig.start(NOTIFY_SOCKET="@" + systemd.getsockname()[1:].decode())
    assert systemd.recv(1000).startswith(b"READY=1\nWATCHDOG=1\nSTATUS=no autopilot")
    rig.says("radio down: cannot open")

    rig.server.line.cut = False
    rig.modem.plug()
    rig.until(lambda: b"STATUS=running; radio: up" in systemd.recv(1000))
    rig.hears(Inform, lambda inform: inform.standing is Standing.NORMAL)
    rig.steers_for(2)

    rig.process.terminate()
    assert rig.process.wait(60) == 0
    rig.until(lambda: any(isinstance(m, Inform) and m.standing is Standing.UNCONTROLLED for m in rig.messages))
    [((start, *steps), warnings)] = rig.logs()
    assert not warnings
    assert (start.field, start.uav_id, start.saved) == (rig.field, 1, None)
    assert isinstance(steps[-1].event, Stopping)
    times_s = [step.event.t_s for step in steps]
    assert times_s == sorted(times_s)
    written = rig.output.encode() + b"".join(path.read_bytes() for path in (tmp_path / "logs").iterdir())
    assert not any(form in written for form in (rig.key, rig.key.hex().encode(), base64.b64encode(rig.key)[:40]))


def test_it_flies_on_through_each_fault_of_the_radio(rig):
    rig.start()
    rig.hears(Status)

    rig.modem.unplug()
    rig.says("radio lost")
    rig.until(lambda: "Fleet radio is down: peers unheard" in rig.autopilot.texts)
    rig.steers_for(2)
    rig.modem.plug()
    rig.says("radio back")
    rig.send_to(WEST)

    rig.modem.reset()
    rig.says("the XBee has reset")
    rig.send_to(EAST)

    rig.modem.noise = 0.005
    rig.says("radio: noise on")
    rig.send_to(WEST)
    rig.steers_for(1)


def test_a_killed_agent_comes_back_with_its_task(rig, tmp_path):
    rig.start()
    rig.hears(Status)
    task = rig.send_to(WEST)
    rig.until(lambda: any(b"%d" % task.number in path.read_bytes() for path in tmp_path.glob("logs/*.json")))
    rig.steers_for(3)
    rig.process.kill()
    rig.process.wait()

    rig.start()
    rig.says("resuming the task")
    assert rig.hears(Status, goes_to(WEST)).task_number == task.number
    rig.hears(Inform, lambda inform: inform.trajectory.hold_centre.ground_distance_m(WEST) < 200)
    rig.steers_for(1)
    rig.process.terminate()
    rig.process.wait(60)
    (first, first_warnings), (second, _) = rig.logs()
    assert "cut short" in first_warnings[0]
    assert any(isinstance(step.event, Sensed) for step in first[1:])
    assert isinstance(second[0], Start)
    assert second[0].saved.task.number == task.number


def test_the_task_outlives_a_step_back_of_gps_time(rig):
    rig.start()
    rig.hears(Status)
    task = rig.send_to(WEST)
    rig.autopilot.utc_at_boot_s -= 100
    status = rig.hears(Status, lambda status: status.sent_s < rig.now_s - 90)
    assert status.task_number == task.number
    assert goes_to(WEST)(status)
    rig.steers_for(1)
    assert any(isinstance(m, Inform) and m.standing is Standing.UNCONTROLLED for m in rig.messages)


@pytest.mark.parametrize("step_s", [6, 700])
def test_a_step_forward_of_gps_time_neither_moves_the_setpoint_nor_forgets_a_peer(rig, step_s):
    rig.start()
    rig.hears(Inform, lambda inform: inform.standing is Standing.NORMAL)
    for _ in range(3):  # a single frame may collide with one of ours
        peer = Trajectory.starting(rig.field.uav[1].limits, rig.now_s, rig.field.uav[1].start.position, 0.0)
        inform = Inform(2, rig.now_s, Standing.NORMAL, Zone(70, 10), Zone(10, 4), peer)
        rig.ground_sends(encode(inform, rig.authenticator))
        rig.steers_for(0.3)
    rig.says("UAV 2 is silent")
    rig.autopilot.utc_at_boot_s += step_s
    rig.hears(Status, lambda status: Alarm.CLOCK in status.alarms)
    rig.until(lambda: rig.output.count("UAV 2 is silent") == 2)
    rig.steers_for(2)
    assert "new plan: diversion" not in rig.output
    assert "forgotten" not in rig.output


def test_an_order_taken_on_the_ground_does_not_outlive_the_autopilots_power(rig):
    rig.autopilot.flying = False
    rig.start()
    rig.hears(Status)
    rig.send_to(WEST)
    with rig.server.lock:
        rig.autopilot.restart()
    rig.says("switched off and on")
    assert rig.hears(Status, lambda status: status.task_number == 0).goal == rig.field.uav[0].goal


def test_a_query_refused_in_flight_is_a_crash_and_not_a_mistake_in_the_options(rig, tmp_path, monkeypatch):
    """systemd starts the agent again after the first, but not after the second."""

    def refuse(*_, **__):
        raise InputError("lead_in must hold finite numbers")

    monkeypatch.setattr(searcher, "plan", refuse)
    urls = {"autopilot_url": rig.server.url, "radio_url": rig.modem.url}
    daemon = Daemon(Setup(field=rig.field, uav_id=1, log_dir=tmp_path, state_dir=tmp_path, speedup=4, **urls), rig.key)
    with pytest.raises(RuntimeError, match="finite numbers"):
        daemon.serve(should_stop=lambda: rig.server.t_s > 240)


def test_a_full_disk_stops_neither_the_flight_nor_the_log(rig):
    rig.start()
    rig.hears(Status)
    limits = resource.prlimit(rig.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(rig.process.pid, resource.RLIMIT_FSIZE, (0, limits[1]))
    rig.says("cannot record to")
    full_s = rig.now_s
    rig.send_to(WEST)
    rig.says("cannot save the task")
    rig.steers_for(3)
    freed_s = rig.now_s

    resource.prlimit(rig.process.pid, resource.RLIMIT_FSIZE, limits)
    rig.says("again")
    rig.process.terminate()
    assert rig.process.wait(60) == 0
    [((_, *steps), warnings)] = rig.logs()
    assert not warnings
    assert any(isinstance(c, Steer) for step in steps if full_s < step.event.t_s < freed_s for c in step.commands)


def test_the_pilot_is_told_of_a_disk_that_does_not_answer(rig, tmp_path):
    draft = tmp_path / "uav-1.state.new"
    os.mkfifo(draft)  # opening it to write waits for a reader
    rig.start(options=["--state-dir", str(tmp_path)])
    rig.until(lambda: "Disk is stuck: no clearances are granted" in rig.autopilot.texts)
    rig.steers_for(2)
    with draft.open("rb") as reader:
        draft.unlink()
        reader.read()
    rig.until(lambda: "Disk answers again" in rig.autopilot.texts)


def test_an_autopilot_of_another_airframe_is_refused_and_never_steered(rig, tmp_path):
    write_field(tmp_path, FIELD.replace("fixed-wing", "multirotor").replace("min = 12", "min = 0"))
    rig.start()
    assert rig.process.wait(60) == 2
    rig.says("but its autopilot is ArduPlane")
    assert rig.autopilot.steered_s < 0


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--id 1 --radio /nowhere/xbee", "a fleet key is needed"),
        ("--id 1 --radio /nowhere/xbee --key-file /nowhere/key", "/nowhere/key: cannot read the key file"),
        ("--id 9 --radio /nowhere/xbee --no-key", "no [[uav]] has id = 9; the ids are 1, 2"),
        ("--id 1 --radio lora://1 --no-key", "radio 'lora://1'"),
    ],
)
def test_a_mistake_in_the_options_gets_one_message(tmp_path, options, cause):
    write_field(tmp_path)
    arguments = ["run", f"{tmp_path}/field.toml", "--autopilot", "/nowhere/autopilot", *options.split()]
    result = subprocess.run(
        [sys.executable, "-m", "uav_agent", *arguments], capture_output=True, text=True, cwd=ROOT, timeout=60
    )
    assert result.returncode == 2
    assert cause in result.stderr.splitlines()[-1]
    assert "Traceback" not in result.stderr
