import csv
import json
import lzma
import re
from dataclasses import replace as replace_fix
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from msgspec.structs import replace

from autopilot.state import Control
from benchmarks import synthetic_logs as made
from planner import InputError, Position, Zone
from radio.frames import as_relayed, read_header
from radio.messages import GROUND_ID, Cause, Inform, Order, Standing
from sim.measures import summary
from sim.record import FIRST_INTRUDER_ID
from sim.world import EPOCH_S, World, fly
from station.cli import main
from station.replay.kml import write_kml
from station.replay.overheard import Overheard
from station.replay.timeline import merge_logs
from station.replay.traffic import intruder_tracks
from station.replay.verify import verify
from tests.shared import SHARED, needs_shared
from tests.uav_agent.field_text import write_field
from uav_agent.agent import Agent
from uav_agent.events import Adopted, Dropped, Heard, Planned, Sensed, Steer
from uav_agent.field import load_field
from uav_agent.field.schema import Intruder, TaskEvent
from uav_agent.flight_log import ExerciseLogs, Gap, Recorder, Start, read_log
from uav_agent.geofiles import read_geofile

REBOOT = '\n[[event]]\nat_s = 50\nuav = 2\ndo = "reboot"\nfor_s = 3\n'


@pytest.fixture(scope="module")
def flown(tmp_path_factory):
    folder = tmp_path_factory.mktemp("flown")
    field = load_field(
        write_field(folder, "duration_s = 200", "duration_s = 60", '"One"', '"<One & only>"', add=REBOOT)
    )
    return fly(field, 1, log_dir=folder), [folder / "uav-1.mcap", folder / "uav-2.mcap"]


def replay(*arguments, out):
    return CliRunner().invoke(main, ["replay", *map(str, arguments), "--out", str(out)], catch_exceptions=False)


def rewritten(source, target, change):
    """A copy of a log in which `change(step)` has replaced each step by another, or by a Gap."""
    recorder = None
    for entry in read_log(source):
        if isinstance(entry, Start):
            recorder = recorder or Recorder(target, entry.field, entry.uav_id)
            recorder.start(entry.seed, entry.saved)
        elif isinstance(step := change(entry), Gap):
            recorder.skip(step)
        else:
            recorder.write(step.event, step.commands)
    recorder.close()
    return target


def off_track_m(track, truth):
    return max(np.abs(np.interp(track[:, 0], truth[:, 0], truth[:, k]) - track[:, k]).max() for k in (1, 2, 3))


def plans(record, uav_id):
    return [e.what.trajectory for e in record.entries if e.uav_id == uav_id and isinstance(e.what, Adopted)]


def tlog(path, fixes, system=1):
    path.write_bytes(b"".join(made.tlog_records(fix, system) for fix in fixes))
    return path


def during_the_exercise(fixes, late_s=0):
    shift_s = EPOCH_S + late_s - made.START_UTC_S
    return [replace_fix(fix, utc_s=fix.utc_s + shift_s, stamp_s=fix.stamp_s + shift_s) for fix in fixes]


def test_logs_give_back_the_exercise(flown):
    truth, logs = flown
    record, notes, *_ = merge_logs(logs[::-1])
    assert (record.epoch_s, record.duration_s, notes) == (EPOCH_S, pytest.approx(60), [])
    assert record.field == truth.field
    assert len(record.frames) == len(truth.frames)
    for uav_id in (1, 2):
        assert off_track_m(record.tracks[uav_id], truth.tracks[uav_id]) < 8
        assert plans(record, uav_id) == plans(truth, uav_id)


def test_an_aircraft_with_no_log_is_shown_as_it_was_heard(flown):
    truth, logs = flown
    record, (note,), *_ = merge_logs(logs[:1])
    assert "no log of aircraft 2" in note
    assert off_track_m(record.tracks[2], truth.tracks[2]) < 10
    assert plans(record, 2)
    assert {plan.start_s for plan in plans(record, 2)} <= {plan.start_s for plan in plans(truth, 2)}


def test_the_command_writes_every_output_and_verifies(flown, tmp_path):
    result = replay(flown[1][0].parent, "--verify", out=tmp_path)
    assert result.exit_code == 0
    assert re.search(r"Verified.*logs: 2.*searches: [1-9]", result.stdout)
    assert {path.name for path in tmp_path.iterdir()} == {
        "tracks.csv",
        "summary.json",
        "tracks.png",
        "report.html",
        "flight.kml",
    }
    assert json.loads((tmp_path / "summary.json").read_text())["min_separation_ratio"] > 1
    exported = read_geofile(tmp_path / "flight.kml")
    first = exported.routes[0].waypoints[0]
    assert exported.routes[0].name == "<One & only> path"
    assert (*made.ORIGIN.to_east_north_m(first.lat, first.lon), first.height_m) == pytest.approx((-500, 0, 524), abs=8)
    assert len(exported.outlines[0].ring) == 4


def test_a_changed_input_fails_naming_the_moment(flown, tmp_path):
    def nudge(step):
        if not isinstance(step.event, Sensed) or abs(step.event.t_s - EPOCH_S - 20) > 0.01:
            return step
        state = step.event.state
        moved = replace(state, position=replace(state.position, north_m=state.position.north_m + 3))
        return replace(step, event=replace(step.event, state=moved))

    result = replay(rewritten(flown[1][0], tmp_path / "a.mcap", nudge), "--verify", "--no-report", out=tmp_path)
    assert result.exit_code == 1
    assert "uav 1 at t = 20.00 s (2026-01-01T12:00:20Z), on a Sensed event" in result.stdout


def test_a_changed_plan_is_found_by_running_the_planner_again(flown, tmp_path):
    def cheapen(step):
        if not isinstance(step.event, Planned):
            return step
        return replace(step, event=replace(step.event, outcome=replace(step.event.outcome, cost_s=1.0)))

    difference = verify(rewritten(flown[1][1], tmp_path / "a.mcap", cheapen)).difference
    assert difference.what.startswith("the planner's outcome.cost_s was 1.0")


def test_changed_logic_fails_naming_the_moment(flown, monkeypatch):
    handle = Agent.handle

    def stop_steering(agent, event):
        return [c for c in handle(agent, event) if event.t_s < EPOCH_S + 29.9 or not isinstance(c, Steer)]

    monkeypatch.setattr(Agent, "handle", stop_steering)
    difference = verify(flown[1][0]).difference
    assert difference.t_s == pytest.approx(EPOCH_S + 30, abs=0.01, rel=0)
    assert "Steer" in difference.what


def test_forged_frames_verify_without_the_key_and_tags_only_with_it(flown, tmp_path):
    field = flown[0].field
    with ExerciseLogs(tmp_path, field) as logs:
        world = World(field, 1, key=b"secret", recorders=logs)
        sent = []
        world.on_frame = lambda t_s, sender, frame: sent.append(frame)
        world.advance_to(5)
        for frame in sent:
            world.inject(frame[:-6] + bytes(6), 9)
        world.advance_to(10)
    log = tmp_path / "uav-1.mcap"
    steps = [step for step in read_log(log) if not isinstance(step, Start)]
    assert any(isinstance(step.event, Heard) and Dropped("forged") in step.commands for step in steps)
    assert verify(log).difference is None
    assert verify(log, b"secret").difference is None
    assert verify(log, b"another").difference is not None


def test_an_aircraft_that_hears_its_own_frames_relayed_verifies_without_the_key(flown, tmp_path):
    field = flown[0].field
    with ExerciseLogs(tmp_path, field) as logs:
        world = World(field, 1, key=b"secret", recorders=logs)
        sent = []
        world.on_frame = lambda t_s, sender, frame: sent.append(frame)
        world.advance_to(2)
        for frame in list(sent):
            world.inject(as_relayed(frame, 9), 9)
        world.advance_to(4)
    log = tmp_path / "uav-1.mcap"
    heard = [step for step in read_log(log) if not isinstance(step, Start) and isinstance(step.event, Heard)]
    echoes = [step for step in heard if read_header(step.event.frame, EPOCH_S).uav_id == 1]
    assert any(Dropped("repeated") in step.commands for step in echoes)
    assert verify(log).difference is None


def test_after_a_gap_nothing_is_claimed_until_the_next_start(flown, tmp_path):
    def lose(step):
        return Gap(step.event.t_s, 1) if 20 < step.event.t_s - EPOCH_S < 22 else step

    verdict = verify(rewritten(flown[1][1], tmp_path / "a.mcap", lose))
    assert verdict.difference is None
    assert min(verdict.steps, verdict.unchecked_steps) > 100


def test_a_damaged_log_opens_up_to_the_damage_and_does_not_verify(flown, tmp_path):
    def spoil(step):
        return replace(step, event=replace(step.event, t_s=2 * EPOCH_S)) if step.event.t_s == EPOCH_S + 20 else step

    log = rewritten(flown[1][0], tmp_path / "a.mcap", spoil)
    record, notes, *_ = merge_logs([log])
    assert record.duration_s == pytest.approx(20, abs=0.3)
    assert "damaged" in notes[0]
    assert "damaged" in verify(log).difference.what


def test_a_cut_log_opens_up_to_the_cut_with_a_warning(flown, tmp_path):
    data, cut = flown[1][0].read_bytes(), tmp_path / "cut.mcap"
    reached_s = [0.0]
    for length in [*range(1, 12), *range(12, len(data), len(data) // 25), len(data) - 1]:
        cut.write_bytes(data[:length])
        try:
            record, notes, *_ = merge_logs([cut])
        except InputError as refusal:
            assert "cut short" in str(refusal)
            assert reached_s == [0.0]
            continue
        assert any("cut short" in note for note in notes)
        reached_s.append(record.duration_s)
    assert reached_s == sorted(reached_s)
    assert reached_s[-1] == pytest.approx(60)


def test_the_log_of_format_1_still_replays(tmp_path):
    (tmp_path / "old.mcap").write_bytes(lzma.decompress((Path(__file__).parent / "format-1.mcap.xz").read_bytes()))
    record = merge_logs([tmp_path / "old.mcap"]).record
    assert (record.duration_s, sorted(record.tracks)) == (pytest.approx(30), [1, 2])
    assert record.tracks[2][0, 1:] == pytest.approx([0, -270, 100], abs=8)
    assert len(plans(record, 2)) > 1
    assert replay(tmp_path / "old.mcap", out=tmp_path).exit_code == 0


def test_another_tools_log_joins_ours_on_gps_time(flown, tmp_path):
    other = tlog(tmp_path / "other.tlog", during_the_exercise(made.circle(20), late_s=7))
    record, notes, *_ = merge_logs([*flown[1], other])
    assert record.tracks[3][0] == pytest.approx([7, 0, 300, 100], abs=0.05)
    assert "is shown as aircraft 3" in notes[-1]


def test_two_logs_of_one_flight_are_one_aircraft(tmp_path):
    (tmp_path / "a.bin").write_bytes(made.BIN_HEADER + b"".join(map(made.bin_records, made.circle(40))))
    record, notes, *_ = merge_logs([tlog(tmp_path / "a.tlog", made.circle(20)), tmp_path / "a.bin"])
    assert list(record.tracks) == [1]
    assert record.tracks[1][-1, 0] == pytest.approx(40)
    assert "another record of aircraft 1" in notes[-1]


@pytest.mark.parametrize("with_field", [False, True])
def test_other_tools_logs_replay_alone(tmp_path, with_field):
    logs = [tlog(tmp_path / f"{system}.TLOG", made.circle(10, phase_rad=system), system) for system in (2, 40)]
    options = ["--field", write_field(tmp_path)] if with_field else []
    assert replay(*logs, *options, out=tmp_path / "out").exit_code == 0
    with (tmp_path / "out" / "tracks.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert {row["uav"] for row in rows} == {"2", "40"}
    assert float(rows[0]["lat"]) == pytest.approx(next(made.circle(0, 2)).lat, abs=1e-6)
    assert float(rows[0]["up_m"]) == pytest.approx(100 if with_field else 0)


def test_logs_that_do_not_belong_together_are_refused(flown, tmp_path):
    earlier = tlog(tmp_path / "earlier.tlog", made.circle(5))
    far = tlog(tmp_path / "far.tlog", [replace_fix(fix, lat=fix.lat - 80) for fix in made.circle(5)])
    (tmp_path / "copy.mcap").write_bytes(flown[1][0].read_bytes())
    for log, cause in ((earlier, "--align-starts"), (far, "km from"), (tmp_path / "copy.mcap", "at the same time")):
        with pytest.raises(InputError, match=cause):
            merge_logs([flown[1][0], log])
    assert merge_logs([*flown[1], earlier], align_starts=True).record.tracks[3][0, 0] == 0
    assert replay(earlier, "--verify", out=tmp_path).exit_code == 2


def test_a_recorded_flight_becomes_traffic_where_it_was_flown_or_where_it_is_put(tmp_path):
    (tmp_path / "two.tlog").write_bytes(
        b"".join(made.tlog_records(f, 4) + made.tlog_records(f, 5) for f in made.circle(130))
    )
    intruder = '\n[[intruder]]\nlog = "two.tlog"\njoins_at_s = 10\n'
    with pytest.raises(InputError, match="one of: 4, 5"):
        intruder_tracks(load_field(write_field(tmp_path, add=intruder)))
    moved = "system = 5\ncentred_on = { east_m = 200, north_m = 0, up_m = 70 }"
    here, there = intruder_tracks(
        load_field(write_field(tmp_path, add=f"{intruder}system = 4{intruder}{moved}"))
    ).values()
    assert here[0] == pytest.approx([10, 0, 300, 100], abs=2)
    assert there[0] == pytest.approx([10, 200, 300, 70], abs=2)


@needs_shared
def test_the_agents_give_way_to_a_real_recorded_flight(tmp_path):
    log = SHARED / "samples" / "tlog" / "plane_cuav_sysid2.tlog"
    intruder = f'\n[[intruder]]\nlog = "{log}"\ncentred_on = {{ east_m = 0, north_m = 0, up_m = 100 }}\n'
    field = load_field(
        write_field(tmp_path, "duration_s = 200", "duration_s = 90", "east_m = -500", "east_m = -825", add=intruder)
    )
    tracks = intruder_tracks(field)
    traffic = tracks[FIRST_INTRUDER_ID]

    def least_ratio(record):
        ratios = []
        for uav in field.uav:
            track, zones = record.tracks[uav.id], uav.zone + field.safety.traffic_zone
            east, north, up = (np.interp(traffic[:, 0], track[:, 0], track[:, k]) - traffic[:, k] for k in (1, 2, 3))
            ratios.append(np.maximum(np.hypot(east, north) / zones.radius_m, np.abs(up) / zones.half_height_m).min())
        return min(ratios)

    unaware, aware = fly(replace(field, intruder=()), 1), fly(field, 1, intruder_tracks=tracks)
    assert any(isinstance(entry.what, Adopted) and entry.what.cause is Cause.TRAFFIC for entry in aware.entries)
    assert least_ratio(unaware) < 0.3 < 1 < least_ratio(aware)


def test_time_counts_from_the_order_to_go_and_tasks_come_from_the_logs(tmp_path):
    field = load_field(write_field(tmp_path, "id = 2", 'id = 2\nrole = "real"'))
    with ExerciseLogs(tmp_path, field) as logs:
        world = World(field, 1, recorders=logs)
        world.advance_to(6)
        world.tasker.issue(EPOCH_S + 6, 1, Order.GO)
        world.advance_to(9)
        world.tasker.issue(EPOCH_S + 9, 2, Order.ROUTE, [Position(300, 300, 120)])
        world.advance_to(12)
    record = merge_logs(sorted(tmp_path.glob("*.mcap"))).record
    assert (record.epoch_s, record.tracks[1][0, 0]) == (EPOCH_S + 6, -6)
    assert record.field.event == (TaskEvent(3, 2, Position(300, 300, 120)),)


def test_the_stations_log_alone_shows_the_fleet_but_has_nothing_to_verify(flown, tmp_path):
    field, log = flown[0].field, tmp_path / "station.mcap"
    recorder = Recorder(log, field, GROUND_ID)
    recorder.start(1, None)
    world = World(field, 1)
    world.on_ground_hears = lambda t_s, frame: recorder.write(Heard(EPOCH_S + t_s, frame), [])
    world.advance_to(15)
    recorder.close()
    record = merge_logs([log]).record
    for uav_id, truth in world.record().tracks.items():
        assert off_track_m(record.tracks[uav_id], truth) < 10
        assert plans(record, uav_id)
    assert replay(log, "--verify", "--no-report", out=tmp_path).exit_code == 2


def test_aircraft_parked_side_by_side_have_not_come_close(flown, tmp_path):
    def park(step, until_s=5):
        if not isinstance(step.event, Sensed) or step.event.t_s >= EPOCH_S + until_s:
            return step
        parked = replace(step.event.state, position=Position(0, 0, 0), control=Control.GROUNDED)
        return replace(step, event=replace(step.event, state=parked))

    record, notes, *_ = merge_logs([rewritten(log, tmp_path / log.name, park) for log in flown[1]])
    assert [track[0, 0] for track in record.tracks.values()] == pytest.approx([5, 5], abs=0.3)
    assert summary(record)["min_separation_ratio"] > 1
    assert notes == ["positions of aircraft 1, 2 on the ground are left out"]

    on_the_bench = [rewritten(log, tmp_path / f"bench-{log.name}", lambda step: park(step, 99)) for log in flown[1]]
    assert [len(track) > 100 for track in merge_logs(on_the_bench).record.tracks.values()] == [True, True]


def test_an_aircraft_that_is_only_heard_flies_from_its_first_plan_until_its_goodbye(flown):
    trajectory, overheard = plans(flown[0], 1)[0], Overheard()
    for sent_s, standing in ((2.5, Standing.NORMAL), (4.5, Standing.GONE), (6.5, Standing.JOINING)):
        overheard.add(Inform(1, sent_s, standing, Zone(50, 10), Zone(10, 4), trajectory), 60)
    times_s = np.arange(9.0)
    assert times_s[overheard.aloft(1, times_s)].tolist() == [3, 4, 7, 8]
    assert not overheard.aloft(2, times_s).any()


def test_an_overlap_in_our_logs_is_a_bad_outcome_that_can_still_be_verified(flown, tmp_path):
    field = flown[0].field
    fly(replace(field, planner=replace(field.planner, protocol="none"), event=()), 1, log_dir=tmp_path)
    result = replay(tmp_path, "--no-report", out=tmp_path / "out")
    assert (result.exit_code, "ZONES OVERLAPPED" in result.stdout) == (1, True)
    assert replay(tmp_path, "--no-report", "--verify", out=tmp_path / "out").exit_code == 0


@pytest.mark.parametrize(
    ("systems", "alt_m", "options", "status"),
    [((1, 2), 524, (), 1), ((1, 9), 524, (), 1), ((1, 2), 424, (), 0), ((1, 2), 524, ("--align-starts",), 0)],
    ids=["stated zones", "may be the aircraft with no log", "on the ground", "assumed times"],
)
def test_other_tools_logs_are_judged_in_flight_and_at_their_true_times(tmp_path, systems, alt_m, options, status):
    logs = []
    for place, system in enumerate(systems):
        fixes = [replace_fix(fix, alt_m=alt_m, gps_alt_m=alt_m) for fix in made.circle(10, phase_rad=0.1 * place)]
        logs.append(tlog(tmp_path / f"{system}.tlog", fixes, system))
    result = replay(*logs, "--field", write_field(tmp_path), "--no-report", *options, out=tmp_path / "out")
    assert (result.exit_code, "ZONES OVERLAPPED" in result.stdout) == (status, True)


def test_damage_fails_verification_after_a_gap_too(flown, tmp_path):
    def spoil(step):
        if step.event.t_s < EPOCH_S + 1:
            return Gap(step.event.t_s, 1)
        late = step.event.t_s > EPOCH_S + 3
        return replace(step, event=replace(step.event, t_s=2 * EPOCH_S)) if late else step

    assert "damaged" in verify(rewritten(flown[1][0], tmp_path / "a.mcap", spoil)).difference.what


def test_the_kml_names_traffic_and_tells_replans_as_the_report_does(flown, tmp_path):
    truth = flown[0]
    field = replace(truth.field, intruder=(Intruder(name="Glider"),))
    write_kml(replace_fix(truth, field=field, intruder_tracks={FIRST_INTRUDER_ID: truth.tracks[1]}), tmp_path / "a.kml")
    text = (tmp_path / "a.kml").read_text()
    assert "<name>Glider path</name>" in text
    assert "<name>UAV 2 gave way to &lt;One &amp; only&gt;</name>" in text
