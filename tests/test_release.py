"""The two promises: what a release offered still works, and what it stored still opens.

Each folder in `released` holds files that the release wrote, and `surface.json`, which lists what it offered.
"""

import importlib
import inspect
import json
import lzma
import shutil
import typing
from pathlib import Path

import click
import msgspec
import pytest
from click.testing import CliRunner

import cladpp
from radio.authentication import Authenticator
from radio.frames import decode
from station.cli import main as station
from station.inspection import inspect_file
from station.live.actions import JsonAction
from station.replay.reading import RecordedAuthenticator
from station.replay.timeline import merge_logs
from tests.station.rig import served
from uav_agent.agent import Agent
from uav_agent.cli import main as agent
from uav_agent.daemon.state_file import StateFile
from uav_agent.events import Heard, Send, Tick
from uav_agent.flight_log import Step, read_log

pytestmark = pytest.mark.parametrize(
    "release", sorted((Path(__file__).parent / "released").iterdir()), ids=lambda path: path.name
)


def offered(release, kind):
    return json.loads((release / "surface.json").read_text())[kind]


def unpacked(release, folder):
    for packed in sorted(release.glob("*.mcap.xz")):
        (path := folder / packed.stem).write_bytes(lzma.decompress(packed.read_bytes()))
        yield path


def test_its_names_take_the_same_arguments_in_the_same_order(release):
    for name, was in offered(release, "names").items():
        module, _, attribute = name.partition(":")
        today = getattr(importlib.import_module(module), attribute)
        assert [member for member in was.get("members", ()) if not hasattr(today, member)] == [], name
        if "parameters" in was:
            parameters = inspect.signature(today).parameters
            positional = [one.name for one in parameters.values() if one.kind is not one.KEYWORD_ONLY]
            kept = [one for one in was["parameters"] if one in positional]
            assert (set(was["parameters"]) - set(parameters), positional[: len(kept)]) == (set(), kept), name
            added = (one for one in parameters.values() if one.name not in was["parameters"])
            assert all(one.default is not one.empty for one in added), name


def test_its_commands_take_the_same_flags(release):
    for words, flags in offered(release, "flags").items():
        program, *names = words.split()
        command = {"uav-station": station, "uav-agent": agent}[program]
        for name in names:
            command = command.get_command(click.Context(command), name)
        assert set(flags) <= {flag for one in command.params for flag in one.opts + one.secondary_opts}, words


def test_its_routes_and_actions_are_still_served(release, tmp_path):
    actions = {one.__struct_config__.tag: one.__struct_fields__ for one in typing.get_args(JsonAction)}
    assert all(set(keys) <= set(actions[name]) for name, keys in offered(release, "actions").items())
    with served(tmp_path, "superconflict") as live:
        live.until(lambda state: state["phase"] != "waiting")
        live.do("go")
        live.do("end")
        live.until(lambda state: state["phase"] == "ended")
        statuses = {route: live.request(*route.split())[0] for route in offered(release, "routes")}
    assert statuses == {route: 200 if route.startswith("GET") else 401 for route in statuses}


def test_its_field_flies_and_its_outputs_keep_their_keys(release):
    path = release / "bad-day.toml"
    assert set(offered(release, "summary")) <= set(
        cladpp.exercise(cladpp.change(path, {"exercise.duration_s": 3})).summary
    )
    assert set(offered(release, "inspect")) <= set(inspect_file(str(path)))


def test_its_logs_open_whole_and_its_frames_decode(release, tmp_path):
    for path in unpacked(release, tmp_path):
        start, *entries = read_log(path, pytest.fail)
        steps = [entry for entry in entries if isinstance(entry, Step)]
        assert len(steps) == path.read_bytes().count(b'{"event":{"type"')
        frames = [
            (step.event.t_s, one.frame)
            for step in steps
            for one in (step.event, *step.commands)
            if isinstance(one, Heard | Send)
        ]
        # The aircraft's logs are of a simulated exercise, whose key is known, so their tags are checked too.
        origin = start.field.field.origin
        authenticator = Authenticator(b"simulated fleet", origin) if start.uav_id else RecordedAuthenticator(origin)
        assert len({type(decode(frame, authenticator, t_s)) for t_s, frame in frames}) >= 2
        assert len(merge_logs([path]).record.tracks) > 1


def test_its_saved_state_is_taken_up(release):
    field = cladpp.load_field(release / "bad-day.toml")
    stored = json.loads((release / "uav-2.state.json").read_text())["state"]
    state_file = StateFile(release, field, 2)
    saved = state_file.load(stored["saved_s"] + 5, flying=True)
    state_file.close()
    assert json.loads(msgspec.json.encode(saved.task)).items() >= stored["task"].items()
    commands = Agent(field, 2, RecordedAuthenticator(field.field.origin), 1, saved).handle(Tick(saved.saved_s + 5))
    (again,) = [command.state for command in commands if hasattr(command, "state")]
    assert (again.task, len(again.peer_frames)) == (saved.task, len(stored["peer_frames"]))


def test_its_campaign_journal_is_resumed_with_nothing_lost(release, tmp_path):
    before = shutil.copy(release / "journal.jsonl", tmp_path)
    lines = Path(before).read_text().splitlines()
    result = CliRunner().invoke(
        station, ["campaign", "--runs", "1", "--seed", "5", "--workers", "1", "--out", str(tmp_path)]
    )
    assert result.exit_code == 0, result.output
    assert Path(before).read_text().splitlines()[: len(lines)] == lines
