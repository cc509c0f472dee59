"""Whether this computer is fit to fly: its speed and its disk."""

import os
import shutil
import time
from pathlib import Path

from autopilot.finding import Finding
from planner import Airframe, Airspace, Obstacle, Position, Query, Trajectory, Zone, plan
from planner.search import ONBOARD_SHARE, WORK_PER_S

_TRIAL_S = 0.5
_LEAST_FREE_MB = 200  # a long day's flying among 15 peers


def planner_speed(budget_s: float) -> Finding:
    """Exercises give each search the work of a slow onboard computer. A slower one flies plans never tried."""
    started_s = time.monotonic()
    work = plan(_blocked_route(), budget_s=_TRIAL_S).work
    ratio = work / (time.monotonic() - started_s) / (WORK_PER_S * ONBOARD_SHARE)
    return Finding(
        "planner speed",
        ratio >= 1,
        f"{ratio:.1f} times what exercises assume",
        f"stop other programs and check for overheating; or try exercises with budget_s = {ratio * budget_s:.2g}",
    )


def log_space(directory: Path) -> Finding:
    existing = next(path for path in (directory.absolute(), *directory.absolute().parents) if os.path.lexists(path))
    if not (existing.is_dir() and os.access(existing, os.W_OK | os.X_OK)):
        return Finding("log disk", False, f"cannot write in {existing}", "give another --log-dir, or change its owner")
    free_mb = shutil.disk_usage(existing).free // 10**6
    remedy = f"move old logs away, to leave {_LEAST_FREE_MB} MB"
    return Finding("log disk", free_mb >= _LEAST_FREE_MB, f"{free_mb} MB free for {directory}", remedy)


def _blocked_route() -> Query:
    """A search ends at once where the direct way is free, so three aircraft circle across this one."""
    wing, zone = Airframe(12.0, 15.0, 22.0, 0.6, 2.0), Zone(70.0, 100.0)
    circling = [Trajectory.starting(wing, 0.0, Position(east_m, 0.0, 100.0), 0.0) for east_m in (-400.0, -50.0, 300.0)]
    return Query(
        lead_in=Trajectory.starting(wing, 0.0, Position(0.0, -800.0, 100.0), 0.0),
        goal=Position(0.0, 800.0, 100.0),
        airframe=wing,
        zone=zone,
        airspace=Airspace(((-1500, -1500), (1500, -1500), (1500, 1500), (-1500, 1500)), 50.0, 150.0),
        obstacles=tuple(Obstacle(trajectory, zone) for trajectory in circling),
    )
