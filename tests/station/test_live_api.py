"""`uav-station serve` as a process: the HTTP API and its guards, the command line, tiles, MAVLink and a UDP radio."""

import json
import socket
import time
from contextlib import ExitStack
from pathlib import Path

import pytest
from click.testing import CliRunner
from msgspec.structs import replace

from autopilot.wire import Splitter, mavlink
from planner import Position
from sim.field_file import dump_field
from station.cli import main
from station.live.server import MAX_REQUEST_BYTES
from tests.station.rig import LINE, all_in_state, place, served
from uav_agent.field import load_field
from uav_agent.field.schema import TaskEvent
from uav_agent.keys import write_key

GO = json.dumps({"action": "go"})


def loopback_udp():
    listener = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    listener.bind(("127.0.0.1", 0))
    listener.settimeout(30)
    return listener


@pytest.fixture(scope="module")
def ground_control():
    with loopback_udp() as listener:
        yield listener


@pytest.fixture(scope="module")
def idle(tmp_path_factory, ground_control):
    """A station at time 0, which its tests must leave there."""
    directory = tmp_path_factory.mktemp("idle")
    (directory / "tiles/15/17666").mkdir(parents=True)
    (directory / "tiles/15/17666/11097.jpg").write_bytes(b"a tile")
    options = ("--tiles", directory / "tiles", "--mavlink", f"127.0.0.1:{ground_control.getsockname()[1]}")
    with served(directory, "superconflict", *options) as station:
        yield station
        assert station.state()["phase"] == "ready"
        assert "Traceback" not in station.output


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Authorization": ""}, 401),
        ({"Authorization": "Bearer wröng"}, 401),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Host": "elsewhere.invalid"}, 403),
    ],
)
def test_a_command_needs_the_token_and_our_own_origin(idle, headers, status):
    assert idle.post(GO, **headers)[0] == status


def test_a_mission_needs_the_token_and_an_aircraft(idle):
    assert idle.request("POST", "/api/mission?uav=1", LINE)[0] == 401
    bearer = {"Authorization": f"Bearer {idle.token}"}
    assert idle.request("POST", "/api/mission?uav=9", LINE, **bearer)[0] == 409
    assert idle.request("POST", "/api/mission?uav=1&hurry=1", LINE, **bearer)[0] == 400


def test_another_origin_cannot_even_read(idle):
    assert idle.request("GET", "/api/state", Origin="http://elsewhere.invalid")[0] == 403
    assert idle.request("GET", "/api/state", Origin=f"http://127.0.0.1:{idle.port}")[0] == 200


@pytest.mark.parametrize(
    ("body", "status", "cause"),
    [
        (b"\xff{", 400, "Not a command"),
        ('{"action": "dance"}', 400, "dance"),
        ('{"action": "go", "when": 3}', 400, "when"),
        ('{"action": "speed", "factor": 1e9}', 400, "factor"),
        ('{"action": "task", "uav": 1, "waypoints": []}', 400, "waypoints"),
        (json.dumps({"action": "task", "uav": 1, "waypoints": [place(1e308, 0)]}), 409, "beyond what a task can carry"),
        (json.dumps({"action": "add", "start": place(1e308, 0), "goal": place(0, 0)}), 409, "start will not do"),
        (json.dumps({"action": "task", "uav": 1, "waypoints": [place(50.1131, 14.0902)]}), 400, "looks like degrees"),
        ('{"action": "resume", "all": true}', 409, "No aircraft is held"),
        ('{"action": "hold", "uav": 9}', 409, "no aircraft with id 9"),
        ('{"action": "wind", "speed_mps": 50, "from_deg": 0}', 409, "at most"),
        ('{"action": "new"}', 409, "End this exercise first"),
        (" " * (MAX_REQUEST_BYTES + 1), 413, "size"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_command_is_answered_with_the_cause(idle, body, status, cause):
    got, answer = idle.post(body)
    assert (got, cause in answer["error"]) == (status, True), answer


def test_tiles_are_placed_and_served(idle):
    tiles = idle.request("GET", "/api/field")[1]["tiles"]
    assert [int(share * 2**15) for share in tiles["origin"]] == [17666, 11097]
    assert tiles["per_m"] == pytest.approx([3.88e-8, 3.89e-8], rel=0.01)
    assert idle.request("GET", "/tiles/15/17666/11097") == (200, b"a tile")
    assert idle.request("GET", "/tiles/15/17666/1")[0] == 204
    assert idle.request("GET", "/web/..%2Fcli.py")[0] == 404


def test_the_fleet_goes_out_as_mavlink_traffic(idle, ground_control):
    splitter, seen = Splitter(), {}
    while len(seen) < 5:
        seen |= {
            getattr(message, "callsign", "heartbeat"): message for message in splitter.feed(ground_control.recv(999))
        }
    one = seen["Plane1"]
    assert (one.lat / 1e7, one.lon / 1e7, one.altitude) == pytest.approx((50.1173, 14.0967, 524_000), abs=1e-4)
    assert (one.heading, one.hor_velocity) == pytest.approx((22_500, 1500), abs=5)
    assert one.flags & mavlink.ADSB_FLAGS_SIMULATED


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--port", "{port}"), "cannot listen"),
        (("--radio", "udp://127.0.0.1:{port}"), "fleet key is needed"),
        (("--radio", "pigeon://loft", "--no-key", "--port", "0"), "pigeon"),
        (("--tiles", "."), "no map tiles"),
        (("--mavlink", "14550"), "HOST:PORT"),
        (("--speedup", "0"), "--speedup"),
        (("--elsewhere", "2"), "needs --radio"),
    ],
)
def test_serve_names_what_is_wrong(idle, tmp_path, options, cause):
    arguments = ["serve", "superconflict", "--out", str(tmp_path), *(each.format(port=idle.port) for each in options)]
    result = CliRunner().invoke(main, arguments, env={"XDG_CONFIG_HOME": str(tmp_path), "HOME": str(tmp_path)})
    assert (result.exit_code, cause in result.output, "token" in result.output) == (2, True, False), result.output


def test_the_command_line_runs_an_exercise_beside_a_stalled_client(tmp_path):
    with served(tmp_path, "superconflict") as station, socket.create_connection(("127.0.0.1", station.port)) as stalled:

        def control(*arguments, status=0):
            home = {"XDG_CONFIG_HOME": str(tmp_path), "HOME": str(tmp_path)}  # where it finds the token
            result = CliRunner().invoke(
                main, ["control", "--station", f"127.0.0.1:{station.port}", *arguments], env=home
            )
            assert result.exit_code == status, result.output
            return result.output

        stalled.sendall(b"GET /api/state HTTP/1.1\r\nHost: localhost\r\n\r\n" * 1000)  # and it never reads
        control("speed", "5")
        control("go")
        assert "Plane3: route accepted" in control("task", "3", "-700,0,100", "-700,700,100")
        assert "refused, a waypoint is too high or too low" in control("task", "4", "0,0,900", status=1)
        assert "not three numbers" in control("task", "4", "0,0", status=2)
        assert "no aircraft with id 9" in control("remove", "9", status=1)
        assert "Added A?B" in control("add", "0,-950,100", "300,-950,100", "--name", "A\aB")
        control("wind", "3", "270")
        control("loss", "0.2")
        control("fault", "2", "gust", "--for", "3")
        assert "Plane4: goal accepted" in control("task", "4", "50.1128N,14.0997E,100")
        assert station.state()["aircraft"][3]["goal"] == pytest.approx([715, 0, 100], abs=1)
        assert "looks like degrees" in control("task", "4", "50.1128,14.0997,100", status=2)
        (tmp_path / "line.waypoints").write_text(LINE)
        assert "Plane2: mission accepted" in control("mission", "2", str(tmp_path / "line.waypoints"), "--yes")
        assert "above ceiling_m" in control("mission", "2", str(tmp_path / "line.waypoints"), "--up", "900", status=2)
        control("hold", "1")
        assert "Plane1: resume accepted" in control("resume", "1")
        assert "flown by agent" in control("status")
        control("pause")
        state = json.loads(control("status", "--json"))
        assert (state["conditions"]["from_deg"], state["conditions"]["loss"]) == (270, 0.2)
        time.sleep(0.2)
        news = station.state(since=state["cursor"])
        assert (news["t_s"], news["events"], any("plan" in one for one in news["aircraft"])) == (
            state["t_s"],
            [],
            False,
        )
        assert "paused" in control("status")

        assert station.interrupt() == 0
        assert {"report.html", "tracks.png", "tracks.csv", "summary.json"} < {
            path.name for path in Path(state["out_dir"]).iterdir()
        }
        assert "no station answers" in control("status", status=2)


@pytest.fixture
def on_one_radio(tmp_path):
    """Starts stations that share a UDP radio and, unless told otherwise, a key."""
    with ExitStack() as stack:
        with loopback_udp() as one, loopback_udp() as other:
            radio = "udp://" + ",".join(f"127.0.0.1:{each.getsockname()[1]}" for each in (one, other))
        write_key(tmp_path / "key")

        def start(name, *elsewhere, key=("--key-file", tmp_path / "key"), field="superconflict"):
            options = [f"--elsewhere={uav_id}" for uav_id in elsewhere]
            return stack.enter_context(served(tmp_path / name, field, "--radio", radio, *key, *options))

        yield start


def topics(state):
    return {(alarm["topic"], *alarm["uavs"]) for alarm in state["alarms"]}


def test_a_virtual_aircraft_can_fly_on_another_station(on_one_radio, tmp_path):
    other = on_one_radio("other", 1, 2, 3)
    assert other.state()["phase"] == "waiting"
    scripted = replace(load_field("superconflict"), event=(TaskEvent(1, 4, Position(0, -900, 100)),))
    (tmp_path / "scripted.toml").write_text(dump_field(scripted))
    first = on_one_radio("first", 4, field=tmp_path / "scripted.toml")
    other.until(lambda state: state["aircraft"][4]["goal"][1] < -800)
    for station in (first, other):
        station.until(lambda state: all_in_state(state, "under way"))
    first.do("task", uav=4, waypoints=[place(800, -800)])
    first.until(lambda state: state["aircraft"][4]["order"]["status"] == "accepted")
    other.until(lambda state: state["aircraft"][4]["goal"][0] > 700)
    assert "not one of this station's" in first.do("remove", uav=4, expect=409)
    other.interrupt()
    first.until(lambda state: "goodbye" in state["aircraft"][4]["state"])


def test_a_duplicate_id_raises_the_alarm(on_one_radio):
    first, _ = on_one_radio("first", 4), on_one_radio("other", 2, 3)
    first.until(lambda state: ("duplicate-id", 1) in topics(state))


def test_a_wrong_key_is_named_and_nothing_is_believed(on_one_radio):
    first, other = on_one_radio("first", 4), on_one_radio("other", 1, 2, 3, key=["--no-key"])
    assert first.token != other.token
    assert other.until(lambda state: ("forged",) in topics(state))["phase"] == "waiting"
