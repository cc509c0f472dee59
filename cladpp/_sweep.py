"""One field flown for several values of a key, on all cores."""

import multiprocessing
import sys
from collections.abc import Iterable
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from dataclasses import dataclass
from typing import Any

from cladpp._exercise import FieldSource, Hook, change, exercise
from planner import InputError
from sim.runner import usable_cores
from uav_agent.field import Field

_Flown = tuple[dict[str, Any], bool]


@dataclass(frozen=True)
class Run:
    """One flight of a sweep."""

    value: Any
    seed: int
    summary: dict[str, Any]
    went_well: bool


def sweep(
    field: FieldSource,
    key: str,
    values: Iterable[Any],
    *,
    seeds: Iterable[int] = (1,),
    hook: Hook | None = None,
    workers: int | None = None,
) -> list[Run]:
    """Flies the field with each value of the dotted key and each seed, and returns the runs in that order.

    Every value is checked before anything flies. Each flight starts with its own copy of `hook`.
    """
    if workers is not None and workers < 1:
        raise InputError(f"workers must be at least 1, not {workers}")
    fields, seeds = [(value, change(field, {key: value})) for value in values], list(seeds)
    jobs = [(value, changed, seed) for value, changed in fields for seed in seeds]
    # A forked worker inherits the hook, so that it need not be importable, and the script needs no main guard.
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    count, started = workers or usable_cores(), []
    running: dict[Future[_Flown], ProcessPoolExecutor] = {}
    try:
        for _, changed, seed in jobs:
            if len(running) == count:
                for done in wait(running, return_when=FIRST_COMPLETED).done:
                    running.pop(done).shutdown()
                    done.result()  # a flight that raises ends the sweep
            process = ProcessPoolExecutor(1, context, _keep_hook, (hook,))
            started.append(process.submit(_fly, changed, seed))
            running[started[-1]] = process
        flown = [future.result() for future in started]
    finally:
        for process in running.values():
            process.shutdown()
    return [Run(value, seed, *result) for (value, _, seed), result in zip(jobs, flown, strict=True)]


_hook: Hook | None = None


def _keep_hook(hook: Hook | None) -> None:
    global _hook
    _hook = hook


def _fly(field: Field, seed: int) -> _Flown:
    result = exercise(field, seed, hook=_hook)
    return result.summary, result.went_well
