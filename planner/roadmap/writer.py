"""Writes problems in the XML of the paper's authors, and solutions in JSON."""

from collections.abc import Iterable
from pathlib import Path

import msgspec

from planner.roadmap.problem import MAX_COORDINATE, Point, Problem, Solution, format_number, format_point

_SOLUTION_VERSION = 1


def write_problem(path: str | Path, problem: Problem) -> None:
    """Write the authors' XML, with the roadmap in it. `<clearances>` is our addition, and optional."""

    def listed(points: Iterable[Point]) -> str:
        return " ".join(map(format_point, points))

    roadmap = problem.roadmap
    names = [format_point(vertex) for vertex in roadmap.vertices]
    clearances = " ".join(format_number(min(value, MAX_COORDINATE)) for value in roadmap.clearances or ())
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        "<multiagentproblem>\n<environment>\n<obstacles>",
        *(f"<obstacle>{listed(corners)}</obstacle>" for corners in problem.walls.obstacles),
        f"</obstacles>\n<boundary>{listed(problem.walls.boundary)}</boundary>\n</environment>",
        f"<graph>\n<vertices>{' '.join(names)}</vertices>",
        f"<edges>{''.join([f'{names[a]} {names[b]};' for a, b in roadmap.edges])}</edges>",
        *([f"<clearances>{clearances}</clearances>"] if clearances else []),
        f"</graph>\n<docks>{listed(problem.docks)}</docks>\n<agents>",
        *(
            f'<agent start="{format_point(robot.start)}" target="{format_point(robot.goal)}" '
            f'radius="{format_number(robot.radius)}" maxspeed="{format_number(robot.speed)}"/>'
            for robot in problem.robots
        ),
        "</agents>\n</multiagentproblem>\n",
    ]
    Path(path).write_text("\n".join(lines), encoding="utf-8")


def write_solution(path: str | Path, solution: Solution, **details: object) -> None:
    """Write `solved`, any `details`, and `trajectories`: for each robot, its waypoints `[t, x, y]`."""
    failure = {} if solution.failed_robot is None else {"failed_robot": solution.failed_robot + 1}
    trajectories = [trajectory.waypoints for trajectory in solution.trajectories]
    document = {"version": _SOLUTION_VERSION, "solved": solution.solved, **failure, **details}
    Path(path).write_bytes(msgspec.json.encode(document | {"trajectories": trajectories}) + b"\n")
