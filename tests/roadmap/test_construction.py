import math
from random import Random

import pytest
import shapely

from planner.errors import InputError
from planner.roadmap import Problem, Robot, Walls, build_roadmap, plan_in_order, read_problem, unconnected_docks
from tests.roadmap.maps import assert_sound, routes_of


def box(west, south, east, north):
    return [(west, south), (east, south), (east, north), (west, north)]


def routes(walls, *robots):
    return routes_of(plan_in_order(Problem(build_roadmap(walls, robots), robots), revised=False))


def clearance(walls, route):
    outlines = [shapely.LinearRing(corners) for corners in [walls.boundary, *walls.obstacles] if corners]
    return shapely.distance(outlines, shapely.LineString([place for _, *place in route])).min()


def test_a_small_robot_takes_the_narrow_door_and_a_large_one_goes_round():
    walls = Walls(box(0, 0, 100, 100), [box(45, 0, 55, 17), box(45, 23, 55, 80)])
    large, small = routes(walls, Robot((10, 20), (90, 20), 5), Robot((30, 10), (70, 3), 2))
    assert max(y for *_, y in large) >= 85
    assert max(y for *_, y in small) < 25
    assert clearance(walls, large) >= 5
    assert clearance(walls, small) >= 2


@pytest.mark.parametrize("scale", [0.01, 1, 1000])
def test_a_bent_corridor_barely_wider_than_the_robot_is_found(scale):
    floor = shapely.LineString([(0, 0), (37, 11), (20, 50), (70, 45)]).buffer(1.05)
    walls = Walls([(x * scale, y * scale) for x, y in floor.exterior.coords])
    (route,) = routes(walls, Robot((0, 0), (70 * scale, 45 * scale), scale))
    assert clearance(walls, route) >= scale


def test_with_no_boundary_a_robot_goes_round_a_wall_of_no_thickness():
    walls = Walls(obstacles=[[(0, -10), (0, 10), (0, 0)]])
    (route,) = routes(walls, Robot((-5, 0), (5, 0), 1))
    assert 2 * math.hypot(5, 10) < route[-1][0] < 29


@pytest.mark.parametrize("seed", range(10))
def test_routes_among_tangled_polygons_clear_them(seed):
    random = Random(seed)
    corners = [(random.uniform(15, 60), random.uniform(10, 65)) for _ in range(6)]
    obstacles = [[(x + random.uniform(0, 25), y + random.uniform(0, 25)) for _ in range(5)] for x, y in corners]
    walls = Walls(box(0, 0, 100, 100), obstacles)
    (route,) = routes(walls, Robot((5, 50), (95, 50), 2))
    assert clearance(walls, route) >= 2 - 1e-6


@pytest.mark.parametrize(
    ("start", "message"),
    [((50, 50), "inside an obstacle"), ((-9, 5), "outside the boundary"), ((1, 5), "1 from a wall")],
)
def test_a_start_with_no_room_is_named(start, message):
    with pytest.raises(InputError, match=f"robot 1: start .*{message}"):
        build_roadmap(Walls(box(0, 0, 100, 100), [box(40, 40, 60, 60)]), [Robot(start, (90, 90), 2)])


def test_the_shipped_map_is_a_valid_infrastructure():
    problem = read_problem("depot")
    assert unconnected_docks(problem.roadmap, problem.docks, 25) == []
    solved = routes_of(plan_in_order(problem, revised=True))
    assert_sound(problem, solved)
    assert all(clearance(problem.walls, way) >= robot.radius for robot, way in zip(problem.robots, solved, strict=True))


def test_robots_can_pull_out_from_a_tight_row_of_docks():
    walls, docks = Walls(box(0, 0, 40, 20)), [(1.3 + 2.05 * place, 1.1) for place in range(18)]
    assert unconnected_docks(build_roadmap(walls, docks=docks, radius=1), docks, 1) == []
