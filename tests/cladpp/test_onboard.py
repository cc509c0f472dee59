"""Tasks from software aboard the aircraft: who outranks whom, the socket, and the client."""

import grp
import json
import os
import socket
import stat
import subprocess
import sys
from contextlib import closing

import pytest

from cladpp import InputError, Position
from cladpp.onboard import Client, TaskRefused
from radio.messages import Order, Standing, Status, Task
from station.replay.verify import verify
from tests.fields import field_of, rotor
from tests.uav_agent.cockpit import EPOCH_S, Cockpit, straight
from tests.uav_agent.rig import ROOT, Rig
from uav_agent.daemon.task_socket import TaskSocket
from uav_agent.events import Notice, OnboardTask

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the daemon is for Linux")

NEAR, FAR = Position(60, 0, 100), Position(0, 900, 100)


def flying(**changes):
    return Cockpit(field_of(rotor(5, (0, 0), (900, 0), **changes)), 5).fly(4)


def accepts(cockpit, order=Order.ROUTE, *waypoints):
    commands = cockpit.tell(OnboardTask(cockpit.now_s, Task(0, order, waypoints)))
    return not any(isinstance(one, Notice) and one.topic == "task-refused" for one in commands)


def test_the_operator_sees_an_onboard_task_and_holds_it_until_a_resume():
    cockpit = flying()
    assert accepts(cockpit, Order.ROUTE, FAR)
    assert (cockpit.fly(3).status.goal, cockpit.status.job.onboard) == (FAR, True)
    cockpit.task(1, Order.HOLD)
    assert not accepts(cockpit, Order.RESUME)
    cockpit.member.boot()
    assert not accepts(cockpit.fly(1), Order.ROUTE, NEAR)
    cockpit.task(2, Order.RESUME)
    assert (cockpit.fly(3).status.goal, cockpit.status.job.onboard, cockpit.status.task_number) == (FAR, True, 2)
    assert accepts(cockpit, Order.HOLD)


def test_the_operators_task_is_finished_first_even_after_a_go():
    cockpit = flying()
    cockpit.task(1, Order.ROUTE, Position(300, 0, 100))
    cockpit.task(2, Order.GO)
    assert not accepts(cockpit.fly(3), Order.ROUTE, FAR)
    assert not cockpit.status.job.onboard
    assert accepts(cockpit.fly(40), Order.ROUTE, FAR)


def test_a_staged_aircraft_takes_no_onboard_task_before_the_order_to_go():
    cockpit = flying(role="real")
    assert not accepts(cockpit, Order.ROUTE, FAR)
    cockpit.task(1, Order.GO)
    assert accepts(cockpit, Order.ROUTE, FAR)


def test_the_state_shows_the_peers():
    cockpit = flying()
    cockpit.peers[9] = (straight(EPOCH_S, (0, 1200), 90, 300), Standing.NORMAL)
    (peer,) = cockpit.fly(6).member.agent.report(cockpit.now_s).peers
    assert (peer.id, peer.silent, peer.position.east_m) == (9, False, pytest.approx(150, abs=2))


def test_only_the_owner_or_the_named_group_may_connect_and_no_file_is_replaced(tmp_path):
    path = tmp_path / "s"
    for group, mode in ((None, 0o600), (grp.getgrgid(os.getgid()).gr_name, 0o660)):
        with closing(TaskSocket(path, group, lambda: None)):
            assert stat.S_IMODE(path.stat().st_mode) == mode
            with pytest.raises(InputError, match="another program is listening"):
                TaskSocket(path, None, lambda: None)
    with pytest.raises(InputError, match="no such group"):
        TaskSocket(path, "no-such-group", lambda: None)
    with socket.socket(socket.AF_UNIX) as killed:
        killed.bind(str(path))
    TaskSocket(path, None, lambda: None).close()
    path.write_text("mine")
    with pytest.raises(InputError, match="in the way"):
        TaskSocket(path, None, lambda: None)
    with pytest.raises(ConnectionError, match="cannot be reached"):
        Client(tmp_path / "absent").state()


def test_the_example_and_the_client_steer_a_real_daemon_whose_log_still_verifies(tmp_path):
    path = tmp_path / "s"
    with Rig(tmp_path) as rig, Client(path) as agent, socket.socket(socket.AF_UNIX) as raw:
        rig.start(options=["--task-socket", str(path)])
        rig.until(path.exists)
        example = [sys.executable, ROOT / "examples/onboard_client.py", path]
        ran = subprocess.run(
            example, capture_output=True, text=True, timeout=120, env=os.environ | {"PYTHONPATH": str(ROOT)}
        )
        assert ran.stdout.endswith("on a task from: onboard\n"), ran.stdout + ran.stderr + rig.output

        raw.connect(str(path))
        with raw.makefile("rb") as answers:
            for line in (
                b"\xff",
                b'{"do": "arm"}',
                b'{"do": "route", "waypoints": [{"east_m": 1e9, "north_m": 0, "up_m": 0}]}',
            ):
                raw.sendall(line + b"\n")
                assert json.loads(answers.readline())["error"]
        raw.sendall(b'{"do": ')  # a client that stalls holds up nobody

        with pytest.raises(TaskRefused, match="outside the fence"):
            agent.go_to((5000, 0, 100))
        (mission := tmp_path / "m.csv").write_text("lat,lon,alt_rel,note\n50.001,14,100,a\n50.005,14,100,b")
        with pytest.warns(UserWarning) as warned:
            agent.fly_mission(mission)
        assert "not used: 'note'" in str(warned[0].message)
        assert agent.state().goal.ground_distance_m(agent.position(50.001, 14, 100)) < 1
        rig.hears(Status, lambda status: status.job.onboard)
        rig.send_to(FAR)
        with pytest.raises(TaskRefused, match="the operator's order stands"):
            agent.hold()
        rig.process.terminate()
        assert (rig.process.wait(), path.exists()) == (0, False)
    (log,) = (tmp_path / "logs").glob("*.mcap")
    verdict = verify(log)
    assert (verdict.difference, verdict.steps > 50) == (None, True)
