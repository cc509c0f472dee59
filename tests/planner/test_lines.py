"""A plan along lines keeps to them, gives way in time first, and is as safe as any other."""

import math
from random import Random

import numpy as np
import pytest
from msgspec.structs import replace

from benchmarks.planner.missions import crossing, mission_queries, survey
from benchmarks.planner.queries import ROTOR, WING, box, open_airspace, query_for
from planner import Airspace, Failure, LinesAhead, Position, RoutePoint, Wind, Zone, lay_out, plan, shortfalls
from tests.planner import judge
from tests.planner.drawing import draw_query

WORK = 500_000
each_airframe = pytest.mark.parametrize("airframe", [WING, ROTOR], ids=["wing", "rotor"])


def lines_of(places, airframe):
    return lay_out([RoutePoint(place) for place in places], airframe.hovers)


def along(places, airframe, **options):
    ahead = LinesAhead(lines=lines_of(places, airframe))
    return query_for((Position(0, -200, 100), places[0]), open_airspace(1500), airframe, along=ahead, **options)


def assert_spans_are_flown(query, outcome):
    for span in outcome.spans:
        line = query.along.lines[span.line]
        if span.waits or span.until_s == span.from_s:
            continue
        places = [outcome.trajectory.position_at(t_s) for t_s in np.linspace(span.from_s, span.until_s, 20)]
        along_m, right_m = np.array([line.along_and_right_m(place) for place in places]).T
        assert np.abs(right_m).max() <= (2.5 if query.airframe.hovers else 7)
        assert along_m[0] <= span.from_m + 11
        assert along_m[-1] >= span.to_m - 11


def test_a_wing_turns_in_place_of_the_links_and_waypoints_in_a_row_are_one_line():
    first, *rest = survey(6)
    places = [first, Position(0.2, 300, 100), *rest]
    assert [(line.first_waypoint, line.last_waypoint) for line in lines_of(places, WING)] == [(0, 2), (3, 4), (5, 6)]
    assert [line.last_waypoint for line in lines_of(places, ROTOR)] == [2, 3, 4, 5, 6]


@each_airframe
@pytest.mark.parametrize("wind", [Wind(), Wind.blowing_from(250, 5)], ids=["calm", "wind"])
def test_the_plan_runs_on_through_the_turn_and_flies_each_line_whole(airframe, wind):
    query = along(survey(8), airframe, wind=wind)
    outcome = plan(query, work=WORK)
    assert_spans_are_flown(query, outcome)
    flown_m = sum(span.to_m - span.from_m for span in outcome.spans)
    assert flown_m >= 1200
    assert flown_m == pytest.approx(
        sum(line.length_m for line in query.along.lines[: outcome.spans[-1].line + 1]), 0.01
    )


@each_airframe
def test_it_gives_way_to_a_crossing_aircraft_without_leaving_its_line(airframe):
    query = along(survey(2), airframe)
    alone = plan(query, work=WORK)
    query = replace(query, obstacles=(crossing(alone.trajectory, 45, query),))
    outcome = plan(query, work=WORK)
    judge.assert_keeps_clear(query, outcome.trajectory)
    assert outcome.arrival_s > alone.arrival_s + 3
    times_s = np.arange(outcome.spans[0].from_s, outcome.arrival_s)
    assert np.abs(judge.positions(outcome.trajectory, times_s)[:, 0]).max() < 3


@each_airframe
def test_a_route_of_448_waypoints_takes_no_more_work_than_one_of_20(airframe):
    short, long = (
        [plan(replace(query, along=legs.ahead(query.lead_in)), work=WORK).work for legs, query in queries]
        for queries in (mission_queries(airframe, count, crossed=True) for count in (20, 448))
    )
    assert sum(long) <= sum(short)


def test_a_line_is_cut_short_where_a_wing_has_no_room_to_turn_and_round_a_keep_out_area():
    lines, margin = lines_of(survey(2), WING), Zone(10, 4)
    assert shortfalls(lines, WING, open_airspace(1000), margin) == []
    (at_fence,) = shortfalls(lines, WING, open_airspace(620), margin)
    assert 40 < at_fence.lost_m < 60
    walled = Airspace(box(-900, -900, 900, 900), 50, 180, (box(-20, 280, 20, 320),))
    (at_wall,) = shortfalls(lines_of(survey(2), ROTOR), ROTOR, walled, margin)
    assert 60 <= at_wall.lost_m < 70


def test_a_wait_that_has_no_room_is_a_shortfall():
    lines = lay_out([RoutePoint(Position(0, 600, 100), wait_s=20), RoutePoint(Position(0, 0, 100))], hovers=False)
    assert shortfalls(lines, WING, open_airspace(1000), Zone(10, 4)) == []
    assert [one.loses_wait for one in shortfalls(lines, WING, open_airspace(620), Zone(10, 4))] == [True, False]


def test_plans_along_random_routes_among_random_obstacles_are_sound():
    flown = 0
    for seed in range(150):
        random = Random(seed)
        query = draw_query(random)
        places = [query.goal]
        for _ in range(random.randint(1, 6)):
            step_m, course_rad = random.choice((5, 40, 300, 700)), random.uniform(0, math.tau)
            east_m, north_m = step_m * math.sin(course_rad), step_m * math.cos(course_rad)
            up_m = places[-1].up_m + random.choice((0, 0, 8, -8))
            places.append(Position(places[-1].east_m + east_m, places[-1].north_m + north_m, up_m))
        points = [RoutePoint(place, random.choice((None, 4, 17)), None, random.choice((0, 0, 9))) for place in places]
        ahead = LinesAhead(lines=lay_out(points, query.airframe.hovers), clearance_m=query.margin.radius_m)
        query = replace(query, along=ahead)
        outcome = plan(query, work=150_000, seed=seed)
        if outcome.trajectory is None or outcome.failure == Failure.NO_SAFE_PLAN:
            continue
        judge.assert_flyable(query, outcome.trajectory)
        judge.assert_fits_a_frame(query, outcome.trajectory)
        judge.assert_in_airspace(query, outcome.trajectory)
        judge.assert_keeps_clear(query, outcome.trajectory)
        assert_spans_are_flown(query, outcome)
        assert plan(query, work=outcome.work, seed=seed) == outcome
        flown += bool(outcome.spans)
    assert flown > 50
