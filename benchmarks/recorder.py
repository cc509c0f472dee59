"""What recording costs: it records the steps of a flight log again, as the daemon does and as an exercise does.

It uses only what the first release had too: PYTHONPATH=RELEASE python -P benchmarks/recorder.py LOG measures that.
"""

import math
import statistics
import tempfile
import time
from pathlib import Path

import click

from uav_agent.flight_log import Recorder, Start, Step, read_log

_ROUNDS = 7
_PAUSE_S = 0.02  # after each second of the flight, for the recorder's thread to sync


def record(start: Start, steps: list[Step], path: Path, *, live: bool) -> float:
    """Returns the CPU seconds of all threads, less those of the pauses."""
    Recorder.prepare()
    began_s, pausing_s, second = time.process_time(), 0.0, 0
    recorder = Recorder(path, start.field, start.uav_id, live=live)
    recorder.start(start.seed, start.saved)
    for step in steps:
        recorder.write(step.event, step.commands)
        if live and step.event.t_s >= second:
            second = math.floor(step.event.t_s) + 1
            pausing_s -= time.thread_time()
            time.sleep(_PAUSE_S)
            pausing_s += time.thread_time()
    recorder.close()
    return time.process_time() - began_s - pausing_s


@click.command()
@click.argument("log", type=click.Path(exists=True, path_type=Path))
def main(log: Path) -> None:
    entries = list(read_log(log))
    start = next(entry for entry in entries if isinstance(entry, Start))
    steps = [entry for entry in entries if isinstance(entry, Step)]
    flown_s = steps[-1].event.t_s - start.t_s
    with tempfile.TemporaryDirectory() as folder:
        for label, live in (("aboard", True), ("in an exercise", False)):
            path = Path(folder) / f"{label}.mcap"
            cpu_s = statistics.median(record(start, steps, path, live=live) for _ in range(_ROUNDS))
            size = path.stat().st_size
            print(f"{label:15} {cpu_s / flown_s * 1e6:5.0f} us of CPU and {size / flown_s:5.0f} bytes a second")


if __name__ == "__main__":
    main()
