"""Prioritized planning for disc robots on a roadmap, after Čáp, Novák, Kleiner and Selecký (2015).

    problem = read_problem("depot")  # a path to the authors' XML, or the name of a shipped map
    for blockage in blockages(problem):  # with none, revised planning cannot fail
        print(blockage)
    solution = plan_in_order(problem, revised=True)
    print(solution.solved, solution.trajectories[0].waypoints)

A `Problem` is a `Roadmap` and `Robot`s in order of priority, highest first. Robots are indexed from 0 here, and
numbered from 1 in messages. Lengths and times are in the problem's own units. Bad input raises
`planner.errors.InputError`. A `Negotiator` is one robot's part in any of the paper's six algorithms;
`sim.roadmap.solve` runs all six, and times them.
"""

from planner.roadmap._intervals import Trajectory
from planner.roadmap.checks import Blockage, blockages, unconnected_docks
from planner.roadmap.construction import build_roadmap
from planner.roadmap.prioritized import Negotiator, plan_in_order
from planner.roadmap.problem import Problem, Roadmap, Robot, Solution, Walls
from planner.roadmap.reader import read_problem
from planner.roadmap.writer import write_problem, write_solution

__all__ = [
    "Blockage",
    "Negotiator",
    "Problem",
    "Roadmap",
    "Robot",
    "Solution",
    "Trajectory",
    "Walls",
    "blockages",
    "build_roadmap",
    "plan_in_order",
    "read_problem",
    "unconnected_docks",
    "write_problem",
    "write_solution",
]
