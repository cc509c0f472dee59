"""`uav-station solve`: one roadmap problem, by one of the paper's six algorithms."""

from pathlib import Path

import click

from planner.errors import InputError

_FILE = click.Path(dir_okay=False, path_type=Path)


@click.command()
@click.argument("source", metavar="PROBLEM.xml")
@click.option(
    "--algorithm", default="RPP", show_default=True, metavar="NAME", help="PP, RPP, SD-PP, SD-RPP, AD-PP or AD-RPP."
)
@click.option("--out", type=_FILE, metavar="SOLUTION.json", help="Write the trajectories here.")
@click.option("--picture", type=_FILE, help="Draw the map and the routes, in a .png, .svg or .pdf file.")
@click.option("--save-problem", type=_FILE, help="Write the problem as XML, with the roadmap that was built for it.")
@click.option("--check", is_flag=True, help="Also run the solvability and the infrastructure check.")
def command(
    source: str, algorithm: str, out: Path | None, picture: Path | None, save_problem: Path | None, check: bool
) -> None:
    """Coordinate disc robots on a roadmap.

    PROBLEM.xml is a file in the format of the paper's authors, or `depot`, the shipped example.
    Exits with 1 when the algorithm finds no solution.
    """
    from planner.roadmap import read_problem, write_problem, write_solution
    from sim.roadmap.processors import algorithm_name, solve
    from station.roadmap import diagnosis

    algorithm = algorithm_name(algorithm)
    if picture and picture.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"{picture}: a picture's name must end in .png, .svg or .pdf")
    problem = read_problem(source)
    if not problem.robots:
        raise InputError(f'{source}: <agents> holds no <agent start="x,y" target="x,y" radius="25" maxspeed="1.0"/>')
    _prepare_outputs(Path(source), [path for path in (out, picture, save_problem) if path])

    outcome = solve(problem, algorithm)
    solution = outcome.solution
    details = {"algorithm": algorithm, "time_s": outcome.time_s, "messages": outcome.messages}
    if solution.failed_robot is None:
        prolongation = details["prolongation"] = problem.prolongation(one.arrival for one in solution.trajectories)
        verdict = f"{algorithm} solved it in {outcome.time_s * 1000:.1f} ms. Robots: {len(problem.robots)}, "
        verdict += f"messages: {outcome.messages}, prolongation: {prolongation:.1%}."
    else:
        verdict = f"{algorithm} found no solution: robot {solution.failed_robot + 1} has no trajectory."

    if out:
        write_solution(out, solution, **details)
    if save_problem:
        write_problem(save_problem, problem)
    if picture:
        from station.roadmap.picture import draw_solution

        draw_solution(picture, problem, solution, f"{Path(source).stem}: {verdict}")

    lines = [verdict, *diagnosis.wall_warnings(problem, solution)]
    if check or not solution.solved:
        lines += diagnosis.solvability(problem)
    if check and problem.docks:
        lines.append(f"The {diagnosis.infrastructure(problem, max(robot.radius for robot in problem.robots))}")
    click.echo("\n".join(lines))
    if not solution.solved:
        raise SystemExit(1)


def _prepare_outputs(source: Path, outputs: list[Path]) -> None:
    taken = {source.resolve()}
    for path in outputs:
        if path.resolve() in taken:
            raise InputError(f"{path}: this would overwrite the problem or another output; choose another name")
        taken.add(path.resolve())
        path.parent.mkdir(parents=True, exist_ok=True)
