"""The paper's experiment: every algorithm on the same random instances, for fleets of growing size."""

import importlib
import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import msgspec

from planner.errors import InputError
from planner.roadmap import Problem, blockages, write_problem, write_solution
from sim.roadmap.environments import Environment, Tasks
from sim.roadmap.processors import ALGORITHMS, solve
from sim.runner import run_jobs

ORCA = "ORCA"


class Instance(msgspec.Struct, frozen=True, array_like=True):
    map: str
    tasks: Tasks
    robots: int
    number: int

    def __str__(self) -> str:
        return f"{self.map}/{self.tasks}/{self.robots}-{self.number}"


class Run(msgspec.Struct, frozen=True, omit_defaults=True):
    """One algorithm on one instance. A measure is None where it does not apply."""

    instance: Instance
    algorithm: str
    solved: bool
    solvable: bool | None = None  # passes the solvability check
    conflicts: int | None = None  # pairs of robots that collide in the solution; more than 0 is a bug
    time_s: float | None = None
    speed_up: float | None = None
    messages: int | None = None
    prolongation: float | None = None


class _Runs(msgspec.Struct, array_like=True):
    runs: list[Run]


@dataclass(frozen=True)
class _Job:
    instance: Instance
    reactive: bool


def run_experiment(
    environments: Sequence[Environment],
    out_dir: Path,
    *,
    instances: int = 25,
    step: int = 1,
    orca_step: int | None = None,
    seed: int = 0,
    keep_solutions: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
) -> list[Run]:
    """Run the six algorithms at every `step`-th fleet size, and ORCA at every `orca_step`-th if that is given.

    The run resumes from the journal in `out_dir`, and may be extended to more instances or sizes.
    `keep_solutions` writes each instance and its solutions under `out_dir`/solutions.
    """
    by_name = {environment.name: environment for environment in environments}
    if len(by_name) < len(environments):
        raise InputError("two maps have the same name, so their results could not be told apart")
    jobs = [_Job(instance, False) for instance in _instances(environments, instances, step)]
    if orca_step:
        importlib.import_module("pyrvo")  # if it is missing, fail before the planners have run
        jobs += [_Job(instance, True) for instance in _instances(environments, instances, orca_step)]
    for job in jobs:  # fail now if a map is too small for its largest fleet
        if job.instance.robots == by_name[job.instance.map].max_robots:
            _draw(by_name[job.instance.map], job.instance, seed)

    results = run_jobs(
        partial(_run, by_name, seed, out_dir.resolve() / "solutions" if keep_solutions else None),
        {f"{job.instance}{'/orca' * job.reactive}": job for job in jobs},
        result_type=_Runs,
        journal=out_dir / "journal.jsonl",
        settings={"seed": seed, "keep_solutions": keep_solutions}
        | {f"map {name}": environment.fingerprint for name, environment in by_name.items()},
        workers=workers,
        scheduler=scheduler,
        unit="instance",
    )
    return [run for result in results.values() for run in result.runs]


def _instances(environments: Sequence[Environment], count: int, step: int) -> Iterator[Instance]:
    """Instance 1 at every fleet size, then instance 2, and so on. This keeps the progress bar's estimate accurate."""
    for number, environment in itertools.product(range(1, count + 1), environments):
        sizes = sorted({1, *range(step, environment.max_robots, step), environment.max_robots})
        for tasks, robots in itertools.product(environment.tasks, sizes):
            yield Instance(environment.name, tasks, robots, number)


def _draw(environment: Environment, instance: Instance, seed: int) -> Problem:
    try:
        return environment.instances.draw(
            instance.tasks, instance.robots, f"{seed}/{instance.robots}/{instance.number}"
        )
    except InputError as error:
        raise InputError(f"{instance.map}: no room for {instance.robots} robots: {error}; lower --max-robots") from None


def _run(environments: Mapping[str, Environment], seed: int, solutions_dir: Path | None, job: _Job) -> _Runs:
    instance, environment = job.instance, environments[job.instance.map]
    problem = _draw(environment, instance, seed)
    if job.reactive:
        return _Runs([Run(instance, ORCA, solved=environment.orca.drive(problem.robots) is not None)])

    solvable = next(blockages(problem), None) is None
    for algorithm in ("PP", "RPP"):  # warm the caches, or the first timed runs would inflate the speed-ups
        solve(problem, algorithm)
    outcomes = {algorithm: solve(problem, algorithm) for algorithm in ALGORITHMS}
    if solutions_dir:
        folder = solutions_dir / str(instance)
        folder.mkdir(parents=True, exist_ok=True)
        write_problem(folder / "problem.xml", problem)
        for algorithm, outcome in outcomes.items():
            write_solution(folder / f"{algorithm}.json", outcome.solution)

    runs = []
    for algorithm, outcome in outcomes.items():
        if not outcome.solution.solved:
            runs.append(Run(instance, algorithm, False, solvable))
            continue
        trajectories = outcome.solution.trajectories
        schedule, _, scheme = algorithm.rpartition("-")
        centralized = outcomes[scheme]
        comparable = schedule and centralized.solution.solved and outcome.time_s > 0
        runs.append(
            Run(
                instance,
                algorithm,
                True,
                solvable,
                conflicts=sum(one.conflicts_with(other) for one, other in itertools.combinations(trajectories, 2)),
                time_s=outcome.time_s,
                speed_up=centralized.time_s / outcome.time_s if comparable else None,
                messages=outcome.messages if schedule else None,
                prolongation=problem.prolongation(trajectory.arrival for trajectory in trajectories),
            )
        )
    return _Runs(runs)
