"""Plans made on one kind of computer must mean the same flight on another. Usage: write FILE, or read FILE."""

import json
import platform
import sys
from pathlib import Path
from random import Random

import msgspec
import numpy as np

from planner import Trajectory, plan
from radio import frames
from radio.messages import Inform, Standing
from tests.planner.drawing import EPOCH_S, draw_query
from tests.planner.judge import AUTHENTICATOR, positions

TIMES_S = EPOCH_S + np.arange(0, 400, 7.3)


def write(path):
    plans = []
    for seed in range(50):
        query = draw_query(Random(seed))
        if trajectory := plan(query, work=20_000, seed=seed).trajectory:
            frame = frames.encode(
                Inform(1, EPOCH_S, Standing.NORMAL, query.zone, query.margin, trajectory), AUTHENTICATOR
            )
            plans.append((frame.hex(), msgspec.to_builtins(trajectory), positions(trajectory, TIMES_S).tolist()))
    path.write_text(json.dumps({"machine": platform.machine(), "plans": plans}))


def read(path):
    written, worst_m = json.loads(path.read_text()), 0
    assert written["machine"] != platform.machine() and len(written["plans"]) > 40
    for frame, meant, places in written["plans"]:
        trajectory = frames.decode(bytes.fromhex(frame), AUTHENTICATOR, EPOCH_S).trajectory
        assert trajectory == msgspec.convert(meant, Trajectory)
        worst_m = max(worst_m, np.abs(positions(trajectory, TIMES_S) - places).max())
    assert worst_m < 1e-3
    print(f"{len(written['plans'])} plans from {written['machine']} agree on {platform.machine()} to {worst_m:.1g} m")


if __name__ == "__main__":
    {"write": write, "read": read}[sys.argv[1]](Path(sys.argv[2]))
