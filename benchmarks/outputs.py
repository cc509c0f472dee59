"""How long the outputs take, and how large the report grows, for a large fleet and for a long flight.

python -m benchmarks.outputs
"""

import math
import tempfile
import time
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from benchmarks.ring import ring_field
from planner import Leg, Trajectory
from radio.messages import Cause, Standing
from sim.record import Entry, FlightRecord
from station.outputs import write_outputs
from uav_agent.events import Adopted, Learned

_REPLAN_S = 120


def synthetic_record(count: int, duration_s: float) -> FlightRecord:
    """A record of realistic size: each aircraft wanders and replans regularly, and all its peers hear each plan."""
    record, random = FlightRecord(ring_field(count, 60.0 * count + 500), 0.0, duration_s), np.random.default_rng(1)
    times_s = np.arange(0, duration_s, 0.2)
    for uav in record.field.uav:
        course_rad = np.cumsum(0.05 + random.normal(0, 0.02, len(times_s)))
        east_m, north_m = np.cumsum(3 * np.sin(course_rad)), np.cumsum(3 * np.cos(course_rad))
        up_m = random.normal(100, 0.3, len(times_s))
        record.tracks[uav.id] = np.column_stack([times_s, uav.start.east_m + east_m, uav.start.north_m + north_m, up_m])
        for t_s in range(0, int(duration_s), _REPLAN_S):
            legs = tuple(Leg(random.uniform(-math.pi, math.pi), 500, 15) for _ in range(3))
            plan = replace(Trajectory.starting(uav.limits, t_s, uav.start.position, 0), legs=legs)
            record.entries.append(Entry(t_s, uav.id, Adopted(plan, Standing.NORMAL, Cause.NEXT_LEG)))
            news = Learned(uav.id, Standing.NORMAL, t_s)
            record.entries += (
                Entry(t_s + random.random(), peer.id, news) for peer in record.field.uav if peer is not uav
            )
    return record


def main() -> None:
    print("aircraft  minutes  tracks.csv  report.html  CPU without the report  with it")
    for count, minutes in ((4, 5), (128, 15), (8, 300)):
        record, took_s = synthetic_record(count, 60 * minutes), []
        with tempfile.TemporaryDirectory() as directory:
            for report in (False, True):
                began_s = time.process_time()
                write_outputs(record, Path(directory), report=report)
                took_s.append(time.process_time() - began_s)
            csv_mb, html_mb = ((Path(directory) / name).stat().st_size / 1e6 for name in ("tracks.csv", "report.html"))
        print(f"{count:8} {minutes:8} {csv_mb:8.1f} MB {html_mb:9.1f} MB {took_s[0]:21.1f} s {took_s[1]:6.1f} s")


if __name__ == "__main__":
    main()
