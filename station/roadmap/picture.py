"""A picture of a roadmap problem and its solution."""

from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Polygon

from planner.roadmap import Problem, Solution

_WALL = "#4a4f57"
_COLOURS = [colormaps["tab10"](index) for index in range(10) if index != 7]  # grey is for the map


def draw_solution(path: Path, problem: Problem, solution: Solution, title: str) -> None:
    """Robots are drawn to scale. With no solution, a dashed line joins each start to its target."""
    vertices = np.array(problem.roadmap.vertices)
    width, height = np.ptp(vertices, axis=0) + 4 * max(robot.radius for robot in problem.robots)
    figure = Figure(figsize=(12, np.clip(12 * height / width, 2, 12) + 1), layout="constrained")
    axes = figure.subplots()
    axes.set_aspect("equal")
    axes.set_title(title, parse_math=False)

    if problem.walls.boundary:
        axes.add_patch(Polygon(problem.walls.boundary, fill=False, edgecolor=_WALL, linewidth=1.5))
    for corners in problem.walls.obstacles:
        axes.add_patch(Polygon(corners, color=_WALL, linewidth=0.5))
    edges = {(min(edge), max(edge)) for edge in problem.roadmap.edges}
    axes.add_collection(LineCollection([vertices[list(edge)] for edge in edges], color="0.87", linewidth=0.4, zorder=0))
    axes.plot(*np.reshape(problem.docks, (-1, 2)).T, "s", markersize=3, color="0.55")

    for index, robot in enumerate(problem.robots):
        colour = _COLOURS[index % len(_COLOURS)]
        if solution.solved:
            route = np.array(solution.trajectories[index].waypoints)[:, 1:]
            axes.plot(*route.T, color=colour, linewidth=1.4)
            waits = route[1:][(route[1:] == route[:-1]).all(axis=1)]
            axes.plot(*waits.T, "D", markersize=4, color=colour)
        else:
            emphasis = 2.5 if index == solution.failed_robot else 0.7
            axes.plot(*np.array([robot.start, robot.goal]).T, "--", color=colour, linewidth=emphasis)
        axes.add_patch(Circle(robot.goal, robot.radius, facecolor="white", edgecolor=colour, linewidth=1.4, zorder=3))
        axes.add_patch(Circle(robot.start, robot.radius, color=colour, zorder=4))
        for (x, y), ink, layer in ((robot.goal, "black", 3.5), (robot.start, "white", 5)):
            axes.text(x, y, str(index + 1), color=ink, fontsize=7, ha="center", va="center_baseline", zorder=layer)
    axes.autoscale_view()

    key = [("start", "o", _WALL, 10), ("target", "o", "white", 10), ("waits here", "D", _WALL, 5)]
    handles = [Line2D([], [], ls="", label=a, marker=b, mfc=c, ms=d, mec=_WALL) for a, b, c, d in key]
    figure.legend(handles=handles, loc="outside lower center", ncols=len(key), frameon=False)
    figure.savefig(path, dpi=130)
