"""How closely aircraft followed their own plans, from their flight logs, whether of an exercise or of a real flight.

The position is the autopilot's estimate. Holds have no timetable, so only the way to each hold is counted.
"""

import math
from collections.abc import Iterator
from pathlib import Path

import click
import numpy as np

from autopilot.state import Control
from planner import Position, Trajectory
from radio.messages import Standing
from uav_agent.events import Adopted, Sensed
from uav_agent.flight_log import Start, Step, read_log

_LEAST_SPEED_MPS = 1.0


def error(plan: Trajectory, t_s: float, place: Position) -> tuple[float, float, float]:
    """Metres across the track, seconds ahead of the timetable, and metres too high."""
    beside_s = t_s
    for _ in range(4):  # Newton's method, for the moment of the plan that the aircraft is beside
        planned = plan.state_at(beside_s)
        east_m, north_m = place.east_m - planned.east_m, place.north_m - planned.north_m
        sin, cos = math.sin(planned.course_rad), math.cos(planned.course_rad)
        beside_s += (east_m * sin + north_m * cos) / max(planned.ground_speed_mps, _LEAST_SPEED_MPS)
    return east_m * cos - north_m * sin, beside_s - t_s, place.up_m - plan.state_at(t_s).up_m


def errors(log: Path) -> Iterator[tuple[float, float, float]]:
    plan = None
    for entry in read_log(log, warn=click.echo):
        if isinstance(entry, Start):
            plan = None
        elif isinstance(entry, Step):
            event = entry.event
            guided = isinstance(event, Sensed) and event.state.control is Control.GUIDED
            if plan and guided and isinstance(event, Sensed) and plan.start_s <= event.t_s < plan.hold_from_s:
                yield error(plan, event.t_s, event.state.position)
            for command in entry.commands:
                if isinstance(command, Adopted):
                    plan = command.trajectory if command.standing in (Standing.NORMAL, Standing.EMERGENCY) else None


@click.command()
@click.argument("logs", nargs=-1, required=True, type=click.Path(exists=True, dir_okay=False, path_type=Path))
def main(logs: tuple[Path, ...]) -> None:
    """Print the median, 95th percentile and greatest tracking error in each of LOGS."""
    click.echo(f"{'log':<16}{'samples':>8}{'across, m':>20}{'along, s':>20}{'height, m':>20}")
    for log in logs:
        found = np.abs(np.array(list(errors(log))))
        columns = np.percentile(found, (50, 95, 100), axis=0).T if len(found) else ()
        cells = ("/".join(f"{value:.2f}" for value in column) for column in columns)
        click.echo(f"{log.name:<16}{len(found):>8}" + "".join(f"{cell:>20}" for cell in cells))


if __name__ == "__main__":
    main()
