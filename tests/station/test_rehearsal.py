"""`serve --rehearse`: a real daemon stands in for the real aircraft, and flies on while the station is restarted."""

import json
from pathlib import Path

import pytest
from click.testing import CliRunner

from sim.field_file import dump_field
from station.cli import main
from tests.fields import field_of, rotor
from tests.station.rig import all_in_state, place, served

FIELD = field_of(rotor(1, (0, 0), (0, 100), role="real"), rotor(2, (600, 0), (600, 100)))


def alarms(state):
    return {(alarm["topic"], alarm["level"]) for alarm in state["alarms"]}


def test_the_run_sheet_with_a_take_over_and_a_crash_of_the_station(tmp_path):
    (tmp_path / "field.toml").write_text(dump_field(FIELD))
    arguments = (tmp_path / "field.toml", "--rehearse", "--speedup", 2)
    with served(tmp_path / "station", *arguments) as station:
        real = station.until(lambda state: all_in_state(state, "staged"), 180)["aircraft"][1]
        assert (real["kind"], real["mode"], real["gps"]["healthy"]) == ("real", "GUIDED", True)
        assert (real["lat"], real["lon"]) == pytest.approx((50, 14), abs=2e-4)
        assert "REAL aircraft" in station.do("go", expect=202)
        station.do("go", confirm=True)
        station.do("task", uav=1, waypoints=[{"lat": 50.015, "lon": 14.0, "up_m": 100}], confirm=True)
        station.do("task", uav=2, waypoints=[place(600, 1700)])
        assert "is virtual" in station.do("fault", uav=2, kind="battery", expect=409)
        station.do("fault", uav=1, kind="pilot", for_s=8, direction_deg=0)
        state = station.until(lambda state: state["aircraft"][1]["state"] == "PILOT flies")
        assert ("uncontrolled", "warning") in alarms(state)
        before = station.until(lambda state: all_in_state(state, "under way") and state["t_s"] > state["go_s"] + 15)

    with served(tmp_path / "station", *arguments) as station:
        assert "still flying" in station.output
        state = station.until(lambda state: all_in_state(state, "under way"))
        assert [state[key] for key in ("phase", "go_s", "out_dir")] == ["flying", before["go_s"], before["out_dir"]]
        for uav_id, one in state["aircraft"].items():
            assert one["goal"][1] > 1600
            assert one["position"][1] > before["aircraft"][uav_id]["position"][1]
        station.do("fault", uav=1, kind="battery", for_s=600)
        station.until(lambda state: ("battery", "alarm") in alarms(state))
        station.do("fault", uav=1, kind="land", for_s=600)
        station.until(lambda state: "landed" in state["aircraft"][1]["state"] and not state["alarms"])
        assert station.interrupt() == 0

    out_dir = Path(state["out_dir"])
    assert json.loads((out_dir / "summary.json").read_text())["aircraft"] == 2
    assert "This was a rehearsal" in (out_dir / "report.html").read_text()
    assert len(list(out_dir.parent.glob("rehearsal-*/uav-1.mcap"))) == 1
    assert not list(out_dir.parent.glob(".*")), "nothing is left running, or to be taken up"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(["superconflict"], 'role = "real"'), (["mixed-reality", "--no-key"], "makes its own radio and key")],
)
def test_what_cannot_be_rehearsed_is_refused(tmp_path, arguments, cause):
    result = CliRunner().invoke(main, ["serve", *arguments, "--rehearse", "--out", str(tmp_path)])
    assert (result.exit_code, cause in result.output) == (2, True), result.output
