"""Runs many independent jobs on local cores or on a Dask cluster, and resumes where it was interrupted."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, TypeVar

from tqdm import tqdm

from planner.errors import InputError
from sim.journal import Result, open_journal

Job = TypeVar("Job")
_Finished = Generator[tuple[str, Result], None, None]

_CONNECT_TIMEOUT_S = 10


def run_jobs(
    function: Callable[[Job], Result],
    jobs: Mapping[str, Job],
    *,
    result_type: type[Result],
    journal: Path,
    settings: object,
    workers: int | None = None,
    scheduler: str | None = None,
    unit: str = "run",
) -> dict[str, Result]:
    """Return `function(job)` for each key, in the order of `jobs`, running only those that `journal` lacks.

    `settings` (a Struct or a dict) holds whatever, besides its key, decides a job's result; a journal written under
    other settings is refused. `function` and the jobs must be picklable. `function` travels to each worker once, so
    bulky shared data belongs in it (`functools.partial`). The jobs run on the Dask cluster at `scheduler`, or else in
    `workers` processes: by default one for each core, and for 1 in this process. An exception in a job ends the run.
    """
    with open_journal(journal, result_type, settings) as log:
        waiting = {key: job for key, job in jobs.items() if key not in log.results}
        if waiting:
            if scheduler is None:
                finished = _run_locally(function, waiting, min(workers or usable_cores(), len(waiting)))
            else:
                finished = _run_on_cluster(function, waiting, scheduler)
            every_s = 1 if sys.stderr.isatty() else 30  # in a log file, every update adds a line
            bar = tqdm(
                total=len(jobs),
                initial=len(jobs) - len(waiting),
                unit=unit,
                mininterval=every_s,
                maxinterval=60,
                smoothing=0,
            )
            with closing(finished), bar:
                for key, result in finished:
                    log.add(key, result)
                    bar.update()
        return {key: log.results[key] for key in jobs}


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _run_locally(function: Callable[[Job], Result], jobs: Mapping[str, Job], workers: int) -> _Finished[Result]:
    if workers == 1:
        yield from ((key, _call(function, key, job)) for key, job in jobs.items())
        return
    context = multiprocessing.get_context("spawn")  # forking a process that has threads can deadlock
    lifeline, held_end = context.Pipe(duplex=False)
    with lifeline, held_end, ProcessPoolExecutor(workers, context, _start_worker, (function, lifeline)) as pool:
        try:
            keys = {pool.submit(_call_in_worker, key, job): key for key, job in jobs.items()}
            for future in as_completed(keys):
                yield keys[future], future.result()
        except BrokenProcessPool:
            raise InputError(
                "a worker process was killed, perhaps for want of memory. The results so far are kept: "
                "give the same command to resume, with fewer --workers if it happens again"
            ) from None
        except BaseException:
            held_end.close()
            raise


_worker_function: Callable[[Any], Any]


def _start_worker(function: Callable[[Any], Any], lifeline: Connection) -> None:
    """Only the parent handles Ctrl-C. A worker exits when the parent's end of `lifeline` closes, even by a kill."""
    global _worker_function
    _worker_function = function
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def end_with_parent() -> None:
        lifeline.poll(None)
        os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()


def _call_in_worker(key: str, job: object) -> Any:
    return _call(_worker_function, key, job)


def _call(function: Callable[[Job], Result], key: str, job: Job) -> Result:
    try:
        return function(job)
    except Exception as error:
        error.add_note(f"in job {key}")
        raise


def _run_on_cluster(function: Callable[[Job], Result], jobs: Mapping[str, Job], address: str) -> _Finished[Result]:
    import distributed

    dask: Any = distributed  # only partly annotated
    try:
        client = dask.Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {address}: no Dask scheduler answers there ({error})") from None
    with client:
        if not client.nthreads():
            tqdm.write(f"Waiting for a worker to join {address}")
        # As the result of a task, the function is copied once to each worker, also to one that joins later.
        shared = client.submit(lambda: function, pure=False)
        # The closure hides a job from Dask, which would otherwise look inside tuples and lists for tasks.
        keys = {
            client.submit(lambda f, key=key, job=job: _call(f, key, job), shared, pure=False): key
            for key, job in jobs.items()
        }
        for future in dask.as_completed(keys, loop=client.loop):
            yield keys.pop(future), future.result()
