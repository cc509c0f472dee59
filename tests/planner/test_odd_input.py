"""Odd input gets a clear error or a sound answer, and never a crash or a hang."""

import contextlib
import math
import sys
from random import Random

import pytest
from msgspec import Struct
from msgspec.structs import replace

from benchmarks.planner.queries import ROTOR, open_airspace, query_for
from planner import Growth, Hold, InputError, Leg, Obstacle, Position, Wind, Zone, first_conflict_s, plan
from tests.planner.drawing import draw_query

NAN = math.nan
QUERY = query_for((Position(-600, 0, 100), Position(600, 0, 100)), open_airspace(1000))
LEAD_IN = QUERY.lead_in


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"goal": Position(NAN, 0, 100)}, "goal"),
        ({"wind": Wind(math.inf, 0)}, "wind"),
        ({"zone": Zone(-1, 10)}, "radius_m is -1"),
        ({"zone": Zone("wide", 10)}, "radius_m is not a number"),
        ({"margin": Zone(10, NAN)}, "half_height_m is nan"),
        ({"arrival_radius_m": 0}, "arrival_radius_m"),
        ({"airspace": replace(QUERY.airspace, fence=())}, "fence"),
        ({"airspace": replace(QUERY.airspace, fence=((0, 0), (1, NAN), (1, 1)))}, "vertex"),
        ({"airspace": replace(QUERY.airspace, keep_out=(((0, 0),),))}, "keep-out"),
        ({"airframe": replace(QUERY.airframe, min_airspeed_mps=20)}, "min_airspeed_mps"),
        ({"airframe": replace(QUERY.airframe, cruise_airspeed_mps=0)}, "cruise_airspeed_mps"),
        ({"airframe": replace(QUERY.airframe, max_bank_rad=35)}, "max_bank_rad"),
        ({"airframe": ROTOR}, "hover"),
        ({"lead_in": replace(LEAD_IN, airspeed_mps=0)}, "airspeed_mps"),
        ({"lead_in": replace(LEAD_IN, start_s=NAN)}, "start_s"),
        ({"lead_in": replace(LEAD_IN, legs=(Leg(0, -5, 15),))}, "line_m is -5"),
        ({"lead_in": replace(LEAD_IN, legs=(Leg(0.1, 5, 15),) * 11)}, "frame"),
        ({"obstacles": (Obstacle(LEAD_IN, Zone(1, 1), growth=Growth(0, -1, 5)),)}, "rate_mps"),
    ],
)
def test_a_bad_query_names_its_fault(change, named):
    with pytest.raises(InputError, match=named):
        plan(replace(QUERY, **change), work=1000)


@pytest.mark.parametrize("limits", [{}, {"budget_s": NAN}, {"budget_s": math.inf}])
def test_a_search_must_have_an_end(limits):
    with pytest.raises(InputError, match="budget_s"):
        plan(QUERY, **limits)


@pytest.mark.parametrize("limits", [{"budget_s": -1}, {"work": -1}, {"work": 1e3}, {"work": 10**30, "seed": -(10**30)}])
def test_any_other_budget_gives_a_plan(limits):
    assert plan(QUERY, **limits).failure is None


def test_an_unknown_back_end_is_an_error():
    with pytest.raises(InputError, match="no planner back end 'rrt'"):
        plan(QUERY, work=1, backend="rrt")


def test_without_ompl_its_back_end_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "ompl", None)
    monkeypatch.delitem(sys.modules, "planner.ompl_search", raising=False)
    with pytest.raises(InputError, match="station"):
        plan(QUERY, work=1, backend="ompl")


def test_a_time_must_be_a_number():
    obstacle = Obstacle(LEAD_IN, QUERY.zone)
    for ask in (
        LEAD_IN.state_at,
        lambda t_s: LEAD_IN.between(0, t_s),
        lambda t_s: first_conflict_s(LEAD_IN, QUERY.zone, obstacle, t_s),
    ):
        with pytest.raises(InputError, match="is nan"):
            ask(NAN)


def spoil(value, random):
    """The same, with one number somewhere inside it replaced."""
    if isinstance(value, Struct):
        name = random.choice(value.__struct_fields__)
        return replace(value, **{name: spoil(getattr(value, name), random)})
    if isinstance(value, tuple) and value:
        at = random.randrange(len(value))
        return (*value[:at], spoil(value[at], random), *value[at + 1 :])
    if isinstance(value, float | int) and not isinstance(value, bool | Hold):
        return random.choice((0.0, -1.0, 1e-9, 0.3, 1999.0, 1e7, -1e11, 1e11, 1e300, NAN, math.inf))
    return value


@pytest.mark.parametrize(("backend", "count"), [("native", 800), ("ompl", 200)])
def test_any_one_odd_number_is_refused_or_survived(backend, count):
    answered = 0
    for seed in range(count):
        random = Random(seed)
        query = spoil(draw_query(random), random)
        with contextlib.suppress(InputError):
            if trajectory := plan(query, work=3000, backend=backend).trajectory:
                answered += 1
                assert math.isfinite(trajectory.hold_from_s), seed
    assert count / 3 < answered < count
