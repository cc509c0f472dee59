import json
import math
import os
import threading

import pytest
from mcap.reader import make_reader
from mcap.writer import Writer

from autopilot.state import Control, OwnState, WingSetpoint
from planner import InputError, Position
from radio.messages import Order, Task
from tests.uav_agent.rig import write_field
from tests.waiting import until
from uav_agent.events import Heard, Level, Notice, SavedState, Sensed, Steer
from uav_agent.flight_log import ExerciseLogs, Gap, Recorder, Start, Step, join_logs, read_log, spool

EPOCH_S = 1_800_000_000.0
SAVED = SavedState(EPOCH_S, Task(3, Order.HOLD), 0, 3, ((EPOCH_S, b"\xff\0"),))


@pytest.fixture
def field(tmp_path):
    return write_field(tmp_path)


def flight(seconds, from_s=0):
    steps = []
    for tick in range(5 * from_s, 5 * (from_s + seconds)):
        t_s, here = EPOCH_S + tick / 5, Position(tick * 7 / 3, tick * 5.1, 100.0)
        steer = Steer(WingSetpoint(math.sin(tick), 15.0, 100.0, here, 80.0))
        steps.append(Step(Sensed(t_s, OwnState(here, 1.0, 2.0, 0.0, Control.GUIDED)), [steer]))
        steps.append(Step(Heard(t_s, bytes([tick % 256]) * 20)))
    return steps


def write(recorder, steps):
    for step in steps:
        recorder.write(step.event, step.commands)


def record(path, field, steps, saved=None):
    recorder = Recorder(path, field, 1)
    recorder.start(5, saved)
    write(recorder, steps)
    recorder.close()
    return path


def read(path):
    warnings = []
    return list(read_log(path, warnings.append)), warnings


def test_an_exercises_log_holds_each_life_of_the_agent(tmp_path, field):
    with ExerciseLogs(tmp_path / "logs", field) as logs:
        write(logs(2, 11, None), flight(3))
        write(logs(2, 12, SAVED), flight(2, from_s=9))
    entries, warnings = read(tmp_path / "logs/uav-2.mcap")
    first, second = entries[0], entries[31]
    assert not warnings
    assert entries == [first, *flight(3), second, *flight(2, from_s=9)]
    assert (first.field, first.uav_id, first.seed, first.saved, first.t_s) == (field, 2, 11, None, EPOCH_S)
    assert (second.seed, second.saved) == (12, SAVED)


def test_a_daemons_logs_join_into_one(tmp_path, field):
    parts = [record(tmp_path / "a.mcap", field, flight(2)), record(tmp_path / "b.mcap", field, flight(2, 5), SAVED)]
    join_logs(parts, tmp_path / "all.mcap")
    assert read(tmp_path / "all.mcap") == (read(parts[0])[0] + read(parts[1])[0], [])


def test_other_tools_find_schemas_and_a_position(tmp_path, field):
    steps = flight(200)
    with record(tmp_path / "log.mcap", field, steps).open("rb") as file:
        reader = make_reader(file)
        schemas = {schema.name: json.loads(schema.data) for schema in reader.get_summary().schemas.values()}
        fixes = [json.loads(message.data) for _, _, message in reader.iter_messages(["/uav/1/location"])]
    assert {name: schema["type"] for name, schema in schemas.items()} == dict.fromkeys(
        ["cladpp.Start", "cladpp.Batch", "foxglove.LocationFix"], "object"
    )
    assert len(fixes) == 200
    for fix, step in zip(fixes[::7], steps[::70], strict=True):
        place = Position(*field.field.origin.to_east_north_m(fix["latitude"], fix["longitude"]), 0)
        assert place.ground_distance_m(step.event.state.position) < 0.3
        assert (fix["altitude"], fix["timestamp"]["sec"]) == (500, step.event.t_s)


def test_a_log_cut_at_any_byte_opens_up_to_the_cut(tmp_path, field):
    path = record(tmp_path / "log.mcap", field, flight(3))
    whole, _ = read(path)
    content = path.read_bytes()
    batch_ends = [at + 2 for at in range(len(content)) if content.startswith(b'"}}]}', at - 3)]
    assert len(batch_ends) == 3
    sizes = {*range(60), *range(0, len(content), 101), *range(len(content) - 60, len(content))}
    for size in sorted(sizes | {end + step for end in batch_ends for step in range(-3, 40)}, reverse=True):
        os.truncate(path, size)
        entries, warnings = read(path)
        assert entries == whole[: len(entries)]
        assert sum(isinstance(entry, Step) for entry in entries) == 10 * sum(end <= size for end in batch_ends)
        assert len(warnings) == 1
        assert "cut short" in warnings[0]


@pytest.mark.parametrize("rubbish", [bytes(4096), b"\xff" * 4096, b"\x05" * 4096])
def test_what_a_power_cut_leaves_at_the_end_is_a_warning(tmp_path, field, rubbish):
    path = record(tmp_path / "log.mcap", field, flight(60))
    path.write_bytes(path.read_bytes()[:100_000] + rubbish)
    entries, warnings = read(path)
    assert len(entries) > 200
    assert entries[1:] == flight(60)[: len(entries) - 1]
    assert len(warnings) == 1


def test_other_files_and_later_formats_are_refused(tmp_path, field):
    path = record(tmp_path / "log.mcap", field, flight(1))
    path.write_bytes(path.read_bytes().replace(b'{"format_version":2,"software"', b'{"format_version":3,"software"'))
    with pytest.raises(InputError, match="format 3 is newer"):
        read(path)
    with pytest.raises(InputError, match="not an MCAP file"):
        read(tmp_path / "field.toml")
    writer = Writer(str(path))
    writer.start()
    writer.finish()
    with pytest.raises(InputError, match="not a cladpp flight log"):
        read(path)


def test_a_number_that_is_not_finite_does_not_end_the_log(tmp_path, field):
    event = flight(1)[0].event
    wild = Step(event, [Steer(WingSetpoint(math.nan, 15.0, math.inf, event.state.position, 80.0))])
    calm = Step(event, [Notice(Level.INFO, "topic", "text")])
    (_, first, second), warnings = read(record(tmp_path / "log.mcap", field, [wild, calm]))
    assert math.isnan(first.commands[0].setpoint.bank_rad)
    assert (second, warnings) == (calm, [])


def test_all_but_the_last_two_seconds_are_synced_before_any_close(tmp_path, field, monkeypatch):
    path, synced = tmp_path / "log.mcap", tmp_path / "synced.mcap"
    on_disk = [b""]
    monkeypatch.setattr(os, "fsync", lambda descriptor: on_disk.append(path.read_bytes()))
    recorder = Recorder(path, field, 1, live=True)
    recorder.start(5, None)

    def synced_until_s():
        synced.write_bytes(on_disk[-1])
        return max((entry.event.t_s for entry in read(synced)[0][1:]), default=EPOCH_S)

    for step in flight(5):
        write(recorder, [step])
        until(lambda t_s=step.event.t_s: t_s - synced_until_s() < 1.25)
    recorder.close()


def test_a_disk_that_hangs_delays_nothing_and_costs_a_marked_gap(tmp_path, field, monkeypatch):
    disk_answers = threading.Event()
    monkeypatch.setattr(os, "fsync", lambda descriptor: disk_answers.wait(60))
    monkeypatch.setattr(spool, "BACKLOG_LIMIT_BYTES", 50_000)
    recorder = Recorder(path := tmp_path / "log.mcap", field, 1, live=True)
    recorder.start(5, None)
    write(recorder, flight(2))
    until(lambda: path.exists() and path.stat().st_size)
    write(recorder, flight(98, from_s=2))
    disk_answers.set()
    until(lambda: path.stat().st_size > 50_000)
    write(recorder, flight(5, from_s=100))
    recorder.close()

    (start, *entries), warnings = read(path)
    [gap] = [entry for entry in entries if isinstance(entry, Gap)]
    kept = entries.index(gap)
    assert isinstance(start, Start)
    assert not warnings
    assert entries == [*flight(105)[:kept], gap, *flight(105)[kept + gap.steps :]]
    assert gap.t_s == flight(105)[kept].event.t_s


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")  # noqa: PTH110
def test_a_full_disk_is_reported_once(tmp_path, field, caplog):
    (path := tmp_path / "log.mcap").symlink_to("/dev/full")
    record(path, field, flight(200))
    assert caplog.text.count("No space left on device; the flight goes on") == 1
