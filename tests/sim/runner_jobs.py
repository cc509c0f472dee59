"""Jobs that worker processes can import. Run as a program, it finishes two of them and hangs in the third."""

import os
import signal
import sys
import threading
from functools import partial
from pathlib import Path

import msgspec

from sim.runner import run_jobs


class Power(msgspec.Struct):
    value: float
    pid: int


def power(exponent, base):
    if base is None:
        threading.Event().wait()
    if base == "killed":
        os.kill(os.getpid(), signal.SIGKILL)
    return Power(base**exponent, os.getpid())


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background shell would have it ignored
    jobs = {"a": 2, "b": 3, "slow": None}
    run_jobs(partial(power, 2), jobs, result_type=Power, journal=Path(sys.argv[1]), settings={"exponent": 2}, workers=2)
