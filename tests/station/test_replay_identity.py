"""Replay knows who is who, or says that it cannot tell."""

import json
import lzma
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from planner import InputError
from sim.measures import replans
from sim.world import fly
from station.cli import main
from station.logs import read_flights
from station.logs.tlog_clock import Timing
from station.logs.tlog_twins import vehicle_numbers
from station.replay.timeline import merge_logs
from uav_agent.events import Adopted
from uav_agent.field import load_field

INPUTS = Path(__file__).parents[1] / "inputs"
PAIR = ["--field", INPUTS / "pair.toml"]


def replay(tmp_path, *arguments):
    named = [INPUTS / each if str(each).endswith("log") else each for each in arguments]
    result = CliRunner().invoke(main, ["replay", *map(str, named), "--out", str(tmp_path / "out"), "--no-report"])
    written = tmp_path / "out" / "summary.json"
    return result, json.loads(written.read_text()) if written.exists() else None


def edited(tmp_path, name, old, new):
    text = (INPUTS / name).read_text()
    assert old in text
    (path := tmp_path / f"edited_{name}").write_text(text.replace(old, new))
    return path


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 1, 0)])
def test_two_logs_of_one_aircraft_do_not_hide_its_overlap(tmp_path, order):
    names = ["uav1_first.log", "uav1_second.log", "uav2.log"]
    result, summary = replay(tmp_path, *(names[k] for k in order), *PAIR)
    assert (result.exit_code, summary["aircraft"]) == (1, 2)
    assert summary["min_separation_ratio"] == pytest.approx(0.07, abs=0.01)


@pytest.mark.parametrize("field", [PAIR, []])
@pytest.mark.parametrize("system", [1, 77])
def test_an_overlap_with_an_aircraft_that_nothing_identifies_is_no_success(tmp_path, field, system):
    other = edited(tmp_path, "uav2.log", "SYSID_THISMAV, 2", f"SYSID_THISMAV, {system}")
    result, summary = replay(tmp_path, "uav1_second.log", other, *field)
    assert (result.exit_code, summary["aircraft"]) == (1, 2)
    assert "say who it is with --field and --aircraft" in result.output


def test_the_user_can_say_who_is_who(tmp_path):
    other = edited(tmp_path, "uav2.log", "SYSID_THISMAV, 2", "SYSID_THISMAV, 1")
    result, summary = replay(tmp_path, other, "uav1_second.log", *PAIR, "--aircraft", f"{other.name}=2")
    assert (result.exit_code, summary["closest_pair"]) == (1, [1, 2])
    assert "--aircraft" not in result.output


def test_one_above_the_other_are_two():
    record = merge_logs([INPUTS / "stack_low.log", INPUTS / "stack_high.log"]).record
    low, high = record.tracks.values()
    assert np.allclose(high[:, 3] - low[:, 3], 40)


def test_close_formation_is_not_taken_for_one_aircraft_unless_the_user_says_so(tmp_path):
    other = edited(tmp_path, "stack_high.log", "500.00", "468.00")
    result, summary = replay(tmp_path, "stack_low.log", other, *PAIR)
    assert (result.exit_code, summary["aircraft"]) == (1, 2)
    assert "cannot tell whether" in result.output
    both = ["--aircraft", f"{other}=1", "--aircraft", "stack_low.log=1"]
    result, summary = replay(tmp_path, "stack_low.log", other, *PAIR, *both)
    assert (result.exit_code, summary["aircraft"]) == (0, 1)


def test_two_records_of_a_hover_are_one_aircraft(tmp_path):
    result, summary = replay(tmp_path, "hover.log", "hover.tlog")
    assert (result.exit_code, summary["aircraft"]) == (0, 1)


def test_two_vehicles_with_one_id_in_one_log_are_parted(tmp_path):
    log = read_flights(INPUTS / "same_id.tlog")
    assert [(len(flight.lat), np.ptp(flight.lat) < 1e-5) for flight in log.flights] == [(30, True), (30, True)]
    assert "2 vehicles share system id 1" in log.notes[0]
    merged = merge_logs([INPUTS / "same_id.tlog"], stated={(INPUTS / "same_id.tlog", 2): 7})
    assert merged.record.tracks[7][0, 2] - merged.record.tracks[1][0, 2] == pytest.approx(200, abs=1)


@pytest.mark.parametrize("identity", ["same_id.tlog=2", "same_id.tlog#3=2", "other.tlog=2", "same_id.tlog#1=0"])
def test_an_identity_that_fits_no_vehicle_is_refused(tmp_path, identity):
    result, _ = replay(tmp_path, "same_id.tlog", "--aircraft", identity)
    assert (result.exit_code, "--aircraft" in result.output) == (2, True)


def northwards(stamps_s, boots_s, lon=8.0):
    return np.column_stack([stamps_s, 47 + boots_s * 2e-4, np.full(len(boots_s), lon), 0 * boots_s + 500, boots_s])


def test_vehicles_at_different_rates_are_parted_and_one_heard_over_two_links_is_not():
    quick_s, slow_s = np.arange(0, 60, 0.2), np.arange(0.1, 60, 1.0)
    for second, parted in ((northwards(slow_s, slow_s, 8.001), True), (northwards(slow_s + 3, slow_s), False)):
        rows = np.vstack([northwards(quick_s, quick_s), second])
        order = np.argsort(rows[:, 0], kind="stable")
        assert (vehicle_numbers(rows[order]) == parted * (order >= len(quick_s))).all()


def test_a_laptop_clock_that_is_set_back_loses_no_time():
    log = read_flights(INPUTS / "clock_set_back.tlog")
    assert np.ptp(log.flights[0].times_s) == pytest.approx(59)
    assert "set back by 120 s" in log.notes[0]


def test_a_laptop_clock_that_is_set_forward_adds_no_time():
    boot_s = np.arange(30.0, 90.0)
    timing = Timing.of(np.column_stack([boot_s, 1.7e9 + boot_s + 3600 * (boot_s > 50), boot_s]), np.empty((0, 3)))
    assert (np.ptp(timing.own_s), np.ptp(timing.ground_s)) == pytest.approx((59, 59))


def test_decimal_commas_are_read_or_refused_by_name(tmp_path):
    (flight,) = read_flights(INPUTS / "decimal_comma.log").flights
    assert (flight.lat[0], flight.lon[0], flight.alt_m[0]) == (47, 8, 460)
    with pytest.raises(InputError, match="commas stand both in and between"):
        read_flights(edited(tmp_path, "decimal_comma.log", ", ", ","))


def test_one_aircrafts_log_shows_its_peers_on_the_plans_that_they_flew(tmp_path):
    flown = fly(load_field("superconflict"), 1, log_dir=tmp_path)
    heard = merge_logs([tmp_path / "uav-3.mcap"]).record

    def plans(record):
        adopted = [entry for entry in record.entries if isinstance(entry.what, Adopted)]
        return {uav.id: [one.what.trajectory for one in adopted if one.uav_id == uav.id] for uav in record.field.uav}

    assert plans(heard) == plans(flown)
    assert len(replans(heard)) == len(replans(flown))


def test_verifying_a_log_of_another_version_says_that_first(tmp_path):
    (log := tmp_path / "old.mcap").write_bytes(
        lzma.decompress((Path(__file__).parent / "format-1.mcap.xz").read_bytes())
    )
    result, _ = replay(tmp_path, log, "--verify")
    assert result.output.startswith("1 of these logs came from cladpp 0.1.0")
    assert "DIFFERS" not in result.output
