import json

import pytest
from click.testing import CliRunner
from msgspec.structs import replace

from sim.campaign.encounters import encounter
from sim.campaign.runs import Job, run
from sim.campaign.tally import rate, risk_ratio
from sim.measures import summary
from sim.world import fly
from station.campaign import write_campaign
from station.cli import main
from uav_agent.field import load_field
from uav_agent.field.rules import check


def small_seed():
    """A seed whose first encounters are quick to fly."""
    return next(seed for seed in range(10_000) if all(len(encounter(seed, index).uav) <= 3 for index in range(2)))


def test_encounters_are_valid_repeatable_and_varied():
    fields = [encounter(3, index) for index in range(120)]
    for field in fields:
        check(field)
    assert fields[7] == encounter(3, 7) != encounter(4, 7)
    assert {len(field.uav) for field in fields} == set(range(2, 17))
    assert len({type(event) for field in fields for event in field.event}) == 8
    assert 0.48 < max(field.radio.loss for field in fields) <= 0.5


def test_intervals():
    assert rate(0, 1000) == pytest.approx({"value": 0, "low": 0, "high": 1 - 0.025 ** (1 / 1000)}, rel=1e-3)
    assert risk_ratio(5, 1000, 100, 200)["value"] == pytest.approx(0.01)
    assert risk_ratio(0, 10, 0, 10) is None


def test_a_campaign_writes_its_figures_and_resumes(tmp_path):
    def campaign(runs):
        arguments = ["--runs", runs, "--seed", small_seed(), "--baselines", "--workers", 1, "--out", tmp_path]
        result = CliRunner().invoke(main, ["campaign", *map(str, arguments)])
        assert result.exit_code == 0, result.output
        return (tmp_path / "journal.jsonl").read_text()

    first, second = campaign(1), campaign(2)
    assert second.startswith(first)
    assert len(second.splitlines()) == 1 + 2 * 3
    figures = json.loads((tmp_path / "summary.json").read_text())
    assert [figures[key] for key in ("runs", "runs_with_overlap", "near_collisions", "runs_all_arrived")] == [
        2,
        0,
        0,
        2,
    ]
    assert set(figures["baselines"]) == {"paper", "none"}
    assert (tmp_path / "campaign.png").read_bytes().startswith(b"\x89PNG")


def test_a_failing_run_is_saved_as_a_field_that_flies_the_same(tmp_path):
    job = Job(small_seed(), 1, "guarded")
    flown = run(job)
    (name,) = write_campaign(tmp_path, job.seed, {"guarded": [(job, replace(flown, arrivals_s={1: None}))]})["failures"]
    assert "--seed 1\n" in (tmp_path / name).read_text()
    again = summary(fly(load_field(tmp_path / name), 1))
    assert again["min_separation_ratio"] == pytest.approx(flown.min_separation_ratio, abs=0.001)
    assert list(again["arrivals_s"].values()) == pytest.approx(list(flown.arrivals_s.values()))


@pytest.mark.parametrize(
    ("seed", "index"),
    [(2026, 275), (2026, 276), (2026, 318), (11, 13)],
    ids=["pilot under heavy loss", "reboot", "pilot beside a loiter", "a wing's agent dies under heavy loss"],
)
def test_encounters_whose_zones_overlap_stay_clear_of_a_near_collision(seed, index):
    flown = run(Job(seed, index, "guarded"))
    assert not flown.nearly_collided
    assert flown.all_arrived


_CLEARED_TOO_LATE = pytest.mark.xfail(strict=True, reason="under heavy loss, avoiding a dead agent is cleared too late")


@pytest.mark.parametrize("index", [pytest.param(13, marks=_CLEARED_TOO_LATE), 387, 793])
def test_a_multirotor_that_stops_with_a_dead_agent_is_not_run_into_by_a_wing(index):
    assert not run(Job(11, index, "guarded")).overlapped


def test_a_field_is_made_even_if_the_first_aircraft_leave_no_room_for_the_last():
    assert len(Job(122504, 184, "guarded", "crossings").field.uav) == 5


def test_an_aircraft_that_a_blackout_left_holding_at_the_very_edge_of_a_peers_hold_goes_on():
    result = run(Job(122504, 980, "guarded", "crossings", 1))
    assert result.all_arrived
    assert not result.overlapped
