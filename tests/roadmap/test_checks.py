import pytest

from planner.roadmap import Blockage, Problem, Roadmap, Robot, blockages, read_problem, unconnected_docks
from tests.roadmap.maps import HALL, OFFICE, WAREHOUSE, corridor, roadmap_of
from tests.shared import needs_shared


def test_a_blockage_names_the_robots_that_matter_and_no_others():
    ring = [(0, 0), (2, 2), (4, 0), (2, -2), (0, 0)]
    roadmap = roadmap_of(ring, [(2, 2), (2, 4)], [(2, -2), (2, -4)], [(9, 0), (9, 1)])
    tasks = [((2, 4), (2, 2)), ((0, 0), (4, 0)), ((9, 0), (9, 1)), ((2, -2), (2, -4))]
    (blockage,) = blockages(Problem(roadmap, [Robot(*task, 0.4) for task in tasks]))
    assert blockage == Blockage(robot=1, blockers=(0, 3))
    assert str(blockage).endswith("avoids the target of robot 1 and the start of robot 4")


def test_a_robot_with_no_path_at_all_blames_nobody():
    problem = Problem(roadmap_of([(0, 0), (1, 0)], [(5, 0), (6, 0)]), [Robot((0, 0), (6, 0), 0.4)])
    assert [str(one) for one in blockages(problem)] == ["robot 1 has no path to its target on the roadmap, even alone"]


def test_a_dock_too_near_the_aisle_cuts_it():
    roadmap, docks = roadmap_of(corridor(8), [(4, 0), (4, 1)]), [(0, 0), (4, 1), (8, 0)]
    assert unconnected_docks(roadmap, docks, 0.5) == []
    assert unconnected_docks(roadmap, docks, 0.51) == [((0, 0), (8, 0))]


def test_docks_must_be_joined_both_ways():
    docks = [(0, 0), (5, 0)]
    assert unconnected_docks(Roadmap(docks, [(0, 1)]), docks, 1) == [tuple(docks)]


@needs_shared
@pytest.mark.parametrize(
    ("path", "radius", "valid"), [(HALL, 22, True), (HALL, 27, False), (WAREHOUSE, 25, True), (OFFICE, 22, True)]
)
def test_the_infrastructures_of_the_paper(path, radius, valid):
    site = read_problem(path)
    assert (unconnected_docks(site.roadmap, site.docks, radius) == []) == valid


@needs_shared
def test_one_dock_spoils_the_office_at_the_radius_of_the_paper():
    site = read_problem(OFFICE)
    pairs = unconnected_docks(site.roadmap, site.docks, 27)
    assert len(pairs) == 75
    assert all((1721, 1452) in pair for pair in pairs)
