import math
import os
import signal
import socket
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import msgspec
import psutil
import pytest

from planner.errors import InputError
from sim import runner
from sim.journal import open_journal
from tests.sim.runner_jobs import Power, power

JOBS = {f"n{n}": n for n in range(6)}


def run(folder, jobs=JOBS, exponent=2, **options):
    return runner.run_jobs(
        partial(power, exponent),
        jobs,
        result_type=Power,
        journal=folder / "journal.jsonl",
        settings={"exponent": exponent},
        **{"workers": 1} | options,
    )


def values(results):
    return [result.value for result in results.values()]


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_local_workers_give_results_in_the_order_of_the_jobs(tmp_path):
    results = run(tmp_path, workers=2)
    assert list(results) == list(JOBS)
    assert values(results) == [0, 1, 4, 9, 16, 25]
    assert os.getpid() not in {result.pid for result in results.values()}


def test_a_killed_worker_gets_one_message(tmp_path):
    with pytest.raises(InputError, match="worker process was killed"):
        run(tmp_path, {"a": 2, "b": "killed"}, workers=2)


def test_only_missing_jobs_run_again(tmp_path):
    run(tmp_path, {"a": 2, "b": math.inf})
    assert values(run(tmp_path, {"c": 4, "b": "would fail", "a": "would fail"})) == [16, math.inf, 4]


def test_a_journal_cut_at_any_byte_resumes(tmp_path):
    run(tmp_path)
    journal = tmp_path / "journal.jsonl"
    whole = journal.read_bytes()
    for size in range(len(whole)):
        journal.write_bytes(whole[:size])
        assert values(run(tmp_path)) == [0, 1, 4, 9, 16, 25]
        assert journal.read_bytes() == whole


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b'"exponent":2', b'"exponent":3', "other settings .exponent was 3 and is now 2"),
        (b'"version":1', b'"version":2', "later release"),
        (b'{"format"', b"my notes", "not a cladpp journal"),
        (b'"value":4', b'"value":"x"', "line 4: not a result"),
    ],
)
def test_a_journal_that_does_not_fit_is_refused_and_kept(tmp_path, old, new, message):
    run(tmp_path)
    journal = tmp_path / "journal.jsonl"
    changed = journal.read_bytes().replace(old, new)
    journal.write_bytes(changed)
    with pytest.raises(InputError, match=message):
        run(tmp_path)
    assert journal.read_bytes() == changed


def test_two_runs_cannot_share_a_journal(tmp_path):
    with open_journal(tmp_path / "journal.jsonl", Power, {}), pytest.raises(InputError, match="another run"):
        run(tmp_path)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_failing_job_is_named(tmp_path, workers):
    with pytest.raises(TypeError) as failure:
        run(tmp_path, {"good": 1, "bad": "text"}, workers=workers)
    assert failure.value.__notes__ == ["in job bad"]


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_run_keeps_its_results_and_leaves_no_worker(tmp_path, ending):
    journal = tmp_path / "journal.jsonl"
    command = [sys.executable, "-m", "tests.sim.runner_jobs", str(journal)]
    with subprocess.Popen(command, cwd=Path(__file__).parents[2], stderr=subprocess.DEVNULL) as process:
        try:
            wait_until(lambda: journal.exists() and journal.read_bytes().count(b"\n") == 3)
            workers = psutil.Process(process.pid).children()
            process.send_signal(ending)
            process.wait(120)
        finally:
            process.kill()
    assert len(workers) >= 2
    wait_until(lambda: not any(map(is_alive, workers)))
    assert values(run(tmp_path, {"a": "would fail", "b": "would fail", "slow": 5})) == [4, 9, 25]


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_jobs_run_on_a_dask_cluster(tmp_path):
    distributed = pytest.importorskip("distributed")
    loopback = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, scheduler_kwargs=loopback
    ) as cluster:
        results = run(tmp_path, scheduler=cluster.scheduler_address)
        assert {result.pid for result in results.values()} <= {nanny.pid for nanny in cluster.workers.values()}
    assert values(results) == [0, 1, 4, 9, 16, 25]
    assert msgspec.to_builtins(run(tmp_path)) == msgspec.to_builtins(results)


def test_a_scheduler_that_does_not_answer_is_named(tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(runner, "_CONNECT_TIMEOUT_S", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            run(tmp_path, scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")
