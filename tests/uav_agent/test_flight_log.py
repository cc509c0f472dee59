import errno
import io
import lzma
import math
import os
import random
import threading
from pathlib import Path
from types import SimpleNamespace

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
from uav_agent.flight_log.entries import FORMAT_VERSION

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


def record(path, field, steps, saved=None, live=False):
    recorder = Recorder(path, field, 1, live=live)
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


def test_a_log_cut_at_any_byte_opens_up_to_the_cut(tmp_path, field):
    path = record(tmp_path / "log.mcap", field, flight(3), live=True)
    whole, _ = read(path)
    with path.open("rb") as file:
        chunks = make_reader(file).get_summary().chunk_indexes
    batch_ends = [chunk.chunk_start_offset + chunk.chunk_length for chunk in chunks]
    assert len(batch_ends) == 3
    length = path.stat().st_size
    sizes = {*range(60), *range(0, length, 101), *range(length - 60, length)}
    for size in sorted(sizes | {end + step for end in batch_ends for step in range(-3, 40)}, reverse=True):
        os.truncate(path, size)
        entries, warnings = read(path)
        assert entries == whole[: len(entries)]
        assert sum(isinstance(entry, Step) for entry in entries) == 10 * sum(end <= size for end in batch_ends)
        assert len(warnings) == 1
        assert "cut short" in warnings[0]


def test_no_damaged_byte_changes_what_is_read(tmp_path, field):
    path = record(tmp_path / "log.mcap", field, flight(3), live=True)
    whole, _ = read(path)
    content, chance = path.read_bytes(), random.Random(1)
    with path.open("rb") as file:
        _, second, third = make_reader(file).get_summary().chunk_indexes
    warned = 0
    for at in [*range(second.chunk_start_offset + 1, second.chunk_start_offset + 80), *range(0, len(content), 53)]:
        if second.chunk_start_offset < at < third.chunk_start_offset:
            path.write_bytes(content[:at] + bytes([content[at] ^ chance.randrange(1, 256)]) + content[at + 1 :])
            entries, warnings = read(path)
            assert entries == (whole[: len(entries)] if warnings else whole), at
            warned += len(warnings)
    assert warned > 50


@pytest.mark.parametrize(("name", "share"), [("uav-1", 0.5), ("uav-3", 0.5), ("station", 0.8)])
def test_a_released_log_opens_whole_and_is_recorded_again_smaller(tmp_path, name, share):
    (old := tmp_path / "old.mcap").write_bytes(
        lzma.decompress((Path(__file__).parents[1] / f"released/e50e7d7/{name}.mcap.xz").read_bytes())
    )
    entries, warnings = read(old)
    assert not warnings
    assert sum(isinstance(entry, Step) for entry in entries) == old.read_bytes().count(b'{"event":{"type"')
    recorder = Recorder(new := tmp_path / "new.mcap", entries[0].field, entries[0].uav_id, live=True)
    for entry in entries:
        if isinstance(entry, Start):
            recorder.start(entry.seed, entry.saved)
        else:
            write(recorder, [entry])
    recorder.close()
    assert [one for one in read(new)[0] if isinstance(one, Step)] == [one for one in entries if isinstance(one, Step)]
    assert new.stat().st_size < share * old.stat().st_size


@pytest.mark.parametrize("rubbish", [bytes(4096), b"\xff" * 4096, b"\x05" * 4096])
def test_what_a_power_cut_leaves_at_the_end_is_a_warning(tmp_path, field, rubbish):
    path = record(tmp_path / "log.mcap", field, flight(60), live=True)
    path.write_bytes(path.read_bytes()[:30_000] + rubbish)
    entries, warnings = read(path)
    assert len(entries) > 200
    assert entries[1:] == flight(60)[: len(entries) - 1]
    assert len(warnings) == 1


def test_other_files_and_later_formats_are_refused(tmp_path, field):
    writer = Writer(str(path := tmp_path / "log.mcap"))
    writer.start()
    channel = writer.register_channel("/uav/1/start", "json", writer.register_schema("cladpp.Start", "jsonschema", b""))
    writer.add_message(channel, 0, b'{"format_version":%d}' % (FORMAT_VERSION + 1), 0)
    writer.finish()
    with pytest.raises(InputError, match=f"format {FORMAT_VERSION + 1} is newer"):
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
    monkeypatch.setattr(spool, "BACKLOG_LIMIT_BYTES", 20_000)
    recorder = Recorder(path := tmp_path / "log.mcap", field, 1, live=True)
    recorder.start(5, None)
    write(recorder, flight(2))
    until(lambda: path.exists() and path.stat().st_size)
    write(recorder, flight(98, from_s=2))
    disk_answers.set()
    until(lambda: path.stat().st_size > 20_000)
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


def test_a_disk_that_takes_a_few_bytes_at_a_time_loses_nothing(tmp_path, field, monkeypatch):
    chance = random.Random(1)

    class Grudging(io.FileIO):
        def write(self, data):
            if filling and chance.random() < 0.4:
                raise OSError(errno.ENOSPC, "No space left on device")
            return super().write(data[: chance.choice([7, max(len(data) - 20, 1), len(data)])])

    filling = True
    monkeypatch.setattr(spool, "io", SimpleNamespace(FileIO=Grudging))
    monkeypatch.setattr(spool, "_BLOCK_BYTES", 0)
    recorder = Recorder(path := tmp_path / "log.mcap", field, 1)
    recorder.start(5, None)
    write(recorder, flight(200))
    filling = False
    recorder.close()
    entries, warnings = read(path)
    assert (entries[1:], warnings) == (flight(200), [])


def test_a_log_that_is_deleted_in_flight_is_reported(tmp_path, field, caplog):
    recorder = Recorder(path := tmp_path / "log.mcap", field, 1, live=True)
    recorder.start(5, None)
    write(recorder, flight(2))
    until(lambda: path.exists() and path.stat().st_size)
    path.unlink()
    write(recorder, flight(2, from_s=2))
    until(lambda: "cannot record to" in caplog.text)
    recorder.close()
