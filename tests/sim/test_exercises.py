"""Whole exercises, judged from their true tracks by a checker that shares no code with the product."""

import importlib.util
import itertools
import math
import tomllib

import numpy as np
import pytest
from msgspec.structs import replace

from planner import Position
from radio.messages import Cause
from sim.measures import replans, summary
from sim.world import fly
from tests.fields import LEVEL, field_of, rotor, wing, with_protocol
from tests.shared import SHARED, needs_shared
from uav_agent.events import Learned
from uav_agent.field import load_field, schema
from uav_agent.field.load import shipped_fields

PAIR = (wing(1, (-600, 0), (600, 0)), wing(2, (0, -600), (0, 600)))


def least_ratio(record):
    least = math.inf
    for one, other in itertools.combinations(record.field.uav, 2):
        a, b = record.tracks[one.id], record.tracks[other.id]
        times_s = np.arange(max(a[0, 0], b[0, 0]), min(a[-1, 0], b[-1, 0]) + 0.01, 0.05)
        east, north, up = (
            np.interp(times_s, a[:, 0], a[:, k]) - np.interp(times_s, b[:, 0], b[:, k]) for k in (1, 2, 3)
        )
        across = np.hypot(east, north) / (one.zone.radius_m + other.zone.radius_m)
        least = min(least, np.maximum(across, abs(up) / (one.zone.half_height_m + other.zone.half_height_m)).min())
    return least


def assert_goes_well(record):
    figures = summary(record)
    assert least_ratio(record) >= 1
    assert figures["min_separation_ratio"] == pytest.approx(least_ratio(record), abs=0.002)
    assert (figures["all_arrived"], figures["left_airspace"]) == (True, [])
    assert figures["max_frame_bytes"] <= 65
    return figures


@pytest.mark.parametrize("name", shipped_fields())
def test_every_shipped_field_flies(name):
    figures = assert_goes_well(fly(load_field(name), 1))
    assert (figures["min_traffic_ratio"] or 1) >= 1


def test_in_the_superconflict_the_first_flies_straight_and_the_others_give_way():
    record = fly(load_field("superconflict"), 2)
    aside_m = {
        uav_id: np.abs(np.abs(t[:400, 1]) - np.abs(t[:400, 2])).max() / 2**0.5 for uav_id, t in record.tracks.items()
    }
    assert aside_m[1] < 8
    assert min(aside_m[2], aside_m[3], aside_m[4]) > 80
    assert summary(record)["prolongation"] < 0.09


def test_with_no_coordination_they_collide():
    assert least_ratio(fly(with_protocol(load_field("superconflict"), "none"), 2)) < 0.1


@pytest.mark.parametrize("radio", [schema.RadioSettings(loss=1.0), schema.RadioSettings(range_m=5.0)])
def test_agents_know_of_each_other_by_radio_alone(radio):
    record = fly(with_protocol(field_of(*PAIR, radio=radio, duration_s=38), "paper"), 1)
    assert least_ratio(record) < 0.5
    assert not any(isinstance(entry.what, Learned) for entry in record.entries)


def test_one_seed_gives_one_flight():
    field = field_of(*PAIR, radio=schema.RadioSettings(loss=0.3), wind=schema.WindSettings(4, 30, 1), duration_s=40)
    one, again, other = (fly(field, seed).tracks[2].tobytes() for seed in (1, 1, 2))
    assert one == again != other


@pytest.mark.parametrize(
    "changes",
    [
        {"event": (schema.OneWayEvent(0, 2, (1,), 80),)},
        {"event": (schema.PartitionEvent(12, 2, 40),)},
        {"event": (schema.RebootEvent(15, 1, 20),)},
        {"event": (schema.PilotEvent(5, 2, 0, 60),)},
        {"event": (schema.GustEvent(15, 1, 14, 0, 10),)},
        {"event": (schema.LeaveEvent(15, 1),)},
        {"event": (schema.TaskEvent(25, 1, Position(-100, -700, 100)),)},
        {"radio": schema.RadioSettings(loss=0.5, burst_s=2, jitter_s=0.5, repeat=0.3, range_m=700)},
        {"wind": schema.WindSettings(7, 200, 1.5, schema.Forecast(2, 20))},
        {"uav": (replace(PAIR[0], joins_at_s=15, start=schema.StartPose(-375, 0, 100, 90)), PAIR[1])},
        {
            "uav": (replace(PAIR[0], clock_offset_s=0.5), replace(PAIR[1], clock_offset_s=-0.5)),
            "safety": schema.SafetySettings(clock_error_s=0.5),
        },
        {
            "uav": (replace(PAIR[0], baro_offset_m=2), replace(PAIR[1], baro_offset_m=-2)),
            "planner": schema.PlannerSettings(budget_s=0.3),
        },
        {"uav": (rotor(1, (-400, 0), (400, 0)), PAIR[1]), "wind": schema.WindSettings(6, 90, 1)},
    ],
    ids=lambda changes: type(changes["event"][0]).__name__ if "event" in changes else "-".join(changes),
)
def test_a_crossing_pair_stays_apart_through(changes):
    assert_goes_well(fly(replace(field_of(*PAIR, duration_s=200), **changes), 1))


def test_a_multirotor_learns_of_a_head_wind_that_was_not_forecast():
    record = fly(
        field_of(rotor(1, (400, 0), (-400, 0)), wind=schema.WindSettings(8, 270, 0, schema.Forecast()), duration_s=220),
        1,
    )
    assert summary(record)["all_arrived"]
    assert 1 <= [plan.cause for plan in replans(record)].count(Cause.DIVERSION) <= 4


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_pilot_who_turns_at_a_neighbour_causes_no_near_collision_even_at_a_fixed_altitude(seed):
    fast = wing(1, (-400, 0), (900, 0), airspeed_mps=schema.Airspeeds(16, 22, 28), max_bank_deg=40)
    field = field_of(fast, rotor(2, (30, 150), (30, 150)), event=(schema.PilotEvent(15, 1, 0, 20),), duration_s=35)
    assert least_ratio(fly(with_protocol(field, "none"), seed)) < 0.3 < 0.5 < least_ratio(fly(field, seed))


def test_a_wide_loiter_is_centred_on_its_goal_so_that_it_does_not_cover_a_neighbours():
    fast = wing(1, (-600, 0), (0, 0), airspeed_mps=schema.Airspeeds(16, 22, 28), max_bank_deg=40)
    field = field_of(fast, rotor(2, (900, 500), (300, 0)), wind=schema.WindSettings(5.6, 0, 0.5), duration_s=150)
    record = fly(field, 1)
    assert_goes_well(record)
    assert np.ptp(np.hypot(*record.tracks[1][-200:, 1:3].T)) < 30


def test_a_route_too_long_for_one_frame_is_flown_in_rolling_legs():
    walls = tuple(
        ((east_m, north_m), (east_m + 20, north_m), (east_m + 20, north_m + 1150), (east_m, north_m + 1150))
        for east_m, north_m in zip(range(-1000, 1001, 250), itertools.cycle((-1000.0, -150.0)))
    )
    field = field_of(
        wing(1, (-1300, 0), (1300, 0)), keep_out=walls, duration_s=420, planner=replace(LEVEL, budget_s=1.0)
    )
    area = replace(field.field, fence=((-1500, -900), (1500, -900), (1500, 900), (-1500, 900)))
    record = fly(replace(field, field=area), 1)
    assert (summary(record)["all_arrived"], summary(record)["left_airspace"]) == (True, [])
    assert Cause.NEXT_LEG in [plan.cause for plan in replans(record)]


@needs_shared
@pytest.mark.parametrize(
    ("name", "least", "longest"),
    [
        ("superconflict-8", 1, 0.11),
        ("wind-4", 1, None),
        ("keep-out-6", 1, None),
        ("lossy-8", 1, None),
        ("retask-6", 1, None),
        ("divert-4", 1, None),
        ("pilot-6", 1, None),
        ("churn-6", 0.8, None),
    ],
)
def test_the_independent_referee_finds_no_fault(name, least, longest):
    spec = importlib.util.spec_from_file_location("referee", SHARED / "referee.py")
    referee = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(referee)
    path = SHARED / "fields" / f"{name}.toml"
    assert (
        referee.judge(tomllib.loads(path.read_text()), fly(load_field(path), 1).tracks, least, longest)["faults"] == []
    )


@pytest.mark.parametrize(("wing_id", "rotor_id"), [(1, 2), (2, 1)])
@pytest.mark.parametrize("dies_at_s", [50, 52, 54])
def test_a_wing_leaves_room_behind_a_multirotor_whose_agent_may_die(wing_id, rotor_id, dies_at_s):
    fleet = (wing(wing_id, (-900, 0), (500, 0)), rotor(rotor_id, (0, -460), (0, 500)))
    reboot = schema.RebootEvent(at_s=dies_at_s, uav=rotor_id, for_s=20)
    field = field_of(*fleet, duration_s=80, radio=schema.RadioSettings(loss=0.4, burst_s=1.5), event=(reboot,))
    assert least_ratio(fly(field, 1)) >= 1
