"""How well fleets cross a circle: their detours, their plans by relay, and their separation with wrong clocks."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from random import Random
from typing import Any

import click
import numpy as np
from msgspec.structs import replace

from benchmarks.ring import ring_field
from sim.measures import summary
from sim.record import FlightRecord
from sim.runner import usable_cores
from sim.world import fly
from uav_agent.events import Adopted, Learned, Notice
from uav_agent.field import Field, load_field
from uav_agent.field.schema import ExerciseSettings

Figures = dict[str, Any]

_CIRCLES = {8: (707.0, 220.0), 16: (1000.0, 320.0), 32: (2000.0, 400.0)}  # radius, and seconds flown
_RELAYED_FOR_S = 420.0
_RANGE_M = 800.0
_SIGNS = ((1, -1, 1, -1), (1, 1, -1, -1), (-1, 1, 1, -1))
_CLOCK_OFFSETS_S = (
    *(tuple(size_s * sign for sign in signs) for size_s in (1.0, 2.0) for signs in _SIGNS),
    (4.0, 0.0, 0.0, 0.0),
    (0.0, 0.0, 0.0, 4.0),
    (0.0, -4.0, 0.0, 0.0),
)

seeds_option = click.option("--seeds", type=click.IntRange(1), default=10, show_default=True, help="From 1 to this.")


def swap(count: int) -> Field:
    """Four aircraft fly the paper's own field."""
    if count == 4:
        return load_field("superconflict")
    radius_m, duration_s = _CIRCLES[count]
    return replace(ring_field(count, radius_m, room_m=700), exercise=ExerciseSettings(duration_s))


def shuffled(field: Field, seed: int) -> Field:
    ids = Random(seed).sample([uav.id for uav in field.uav], len(field.uav))
    fleet = (replace(uav, id=uav_id) for uav, uav_id in zip(field.uav, ids, strict=True))
    return replace(field, uav=tuple(sorted(fleet, key=lambda uav: uav.id)))


def plan_delays_s(record: FlightRecord) -> Iterator[float]:
    """For each plan and each other aircraft, the time until that one knew of the plan or of a later one."""
    learned: dict[tuple[int, int], list[tuple[float, float]]] = defaultdict(list)
    for entry in record.entries:
        if isinstance(entry.what, Learned):
            learned[entry.uav_id, entry.what.peer_id].append((entry.t_s, entry.what.plan_start_s))
    for entry in record.entries:
        if isinstance(entry.what, Adopted):
            start_s = entry.what.trajectory.start_s
            for listener_id in record.tracks.keys() - {entry.uav_id}:
                heard = learned[listener_id, entry.uav_id]
                known_s = (t_s for t_s, plan_start_s in heard if t_s >= entry.t_s and plan_start_s >= start_s)
                yield next(known_s, record.duration_s) - entry.t_s


def _summary(field: Field, seed: int) -> Figures:
    return summary(fly(field, seed))


def _summary_with_delays(field: Field, seed: int) -> Figures:
    record = fly(field, seed)
    alarms = sum(isinstance(entry.what, Notice) and entry.what.topic == "peer-silent" for entry in record.entries)
    return summary(record) | {"delays_s": list(plan_delays_s(record)), "silence_alarms": alarms}


def _fly_all(measure: Callable[[Field, int], Figures], flights: Iterable[tuple[Field, int]]) -> list[Figures]:
    fields, seeds = zip(*flights, strict=True)
    with ProcessPoolExecutor(usable_cores()) as pool:
        return list(pool.map(measure, fields, seeds))


def _span(flights: list[Figures], key: str, form: str) -> str:
    """A flight without the figure is counted, since leaving it out in silence would flatter the rest."""
    values = [one[key] for one in flights if one[key] is not None]
    lacking = f" ({len(flights) - len(values)} flights have none)" if len(values) < len(flights) else ""
    return (f"{min(values):{form}} to {max(values):{form}}" if values else "") + lacking


@click.group(help=__doc__)
def main() -> None:
    pass


@main.command()
@click.argument("counts", nargs=-1, type=click.Choice(["4", *map(str, _CIRCLES)]))
@seeds_option
def detours(counts: tuple[str, ...], seeds: int) -> None:
    """With the ids in order round the circle, and shuffled."""
    click.echo("| Aircraft | Prolongation, in order | Shuffled | Least separation ratio | Greatest channel load |")
    click.echo("|---" * 5 + "|")
    for count in map(int, counts) if counts else (4, *_CIRCLES):
        field, numbers = swap(count), range(1, seeds + 1)
        in_order = _fly_all(_summary, ((field, seed) for seed in numbers))
        mixed = _fly_all(_summary, ((shuffled(field, seed), seed) for seed in numbers))
        ratio = min(one["min_separation_ratio"] for one in in_order + mixed)
        load = max(one["channel_load"] for one in in_order + mixed)
        spans = (_span(flights, "prolongation", ".1%") for flights in (in_order, mixed))
        click.echo(f"| {count} | {' | '.join(spans)} | {ratio:.2f} | {load:.2f} |")


@main.command()
@seeds_option
def relayed(seeds: int) -> None:
    """Sixteen aircraft whose radios reach less than half-way across their circle."""
    field = swap(16)
    field = replace(field, radio=replace(field.radio, range_m=_RANGE_M), exercise=ExerciseSettings(_RELAYED_FOR_S))
    flights = _fly_all(_summary_with_delays, ((field, seed) for seed in range(1, seeds + 1)))
    delays_s = [delay_s for one in flights for delay_s in one["delays_s"]]
    flights = [one | {"p95_s": np.percentile(one["delays_s"], 95)} for one in flights]
    click.echo(f"least separation ratio {_span(flights, 'min_separation_ratio', '.2f')}")
    click.echo(f"prolongation {_span(flights, 'prolongation', '.0%')}")
    click.echo(f"mean load {_span(flights, 'channel_load', '.2f')}")
    click.echo(f"a plan is known after {np.median(delays_s):.1f} s at the median")
    click.echo(f"95th percentile {np.percentile(delays_s, 95):.1f} s; by flight, {_span(flights, 'p95_s', '.1f')} s")
    click.echo(f"{sum(one['silence_alarms'] for one in flights)} alarms of a silent peer")


@main.command()
@seeds_option
def clocks(seeds: int) -> None:
    """The paper's field, with true clocks and with wrong ones that the field file does not admit to."""
    field = swap(4)
    for label, patterns in (("true clocks", [(0.0,) * 4]), ("wrong clocks", _CLOCK_OFFSETS_S)):
        fleets = (
            tuple(replace(uav, clock_offset_s=offset_s) for uav, offset_s in zip(field.uav, offsets_s, strict=True))
            for offsets_s in patterns
        )
        fields = [replace(field, uav=fleet) for fleet in fleets]
        flights = _fly_all(_summary, ((one, seed) for one in fields for seed in range(1, seeds + 1)))
        click.echo(f"{label}: least separation ratio {_span(flights, 'min_separation_ratio', '.2f')}")


if __name__ == "__main__":
    main()
