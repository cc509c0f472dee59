"""Flies one encounter, and measures the result."""

import math
from random import Random
from typing import Literal

from msgspec import Struct
from msgspec.structs import replace

from radio.messages import Standing
from sim.campaign.adversary import Adversary, moved
from sim.campaign.assumptions import broken_assumption
from sim.campaign.encounters import encounter
from sim.campaign.small_fields import crossing, sustained_work
from sim.measures import arrivals_s, replans
from sim.protection import clearance_conflicts, unprotected_spans
from sim.record import FlightRecord
from sim.separation import fleet_separation, traffic_separation
from sim.world import World
from uav_agent.field.schema import Field, FieldEvent, PilotEvent, Protocol, RebootEvent, TaskEvent, Uav

NEAR_COLLISION_RATIO = 0.3

_LOOK_EVERY_S = 5.0
_SETTLED_FOR_S = 15.0
_SUMMED = ("flights", "flight_s", "overlaps", "unprotected_s", "clearance_conflicts")


Kind = Literal["random", "crossings", "work"]
_FIELDS = {"random": encounter, "crossings": crossing, "work": sustained_work}


class Job(Struct, frozen=True):
    """The adversary attacks every kind but "random". It then flies the field `moves` more times, moving its faults."""

    seed: int
    index: int
    protocol: Protocol
    kind: Kind = "random"
    moves: int = 0

    @property
    def field(self) -> Field:
        field = _FIELDS[self.kind](self.seed, self.index)
        return replace(field, planner=replace(field.planner, protocol=self.protocol))

    @property
    def exercise_seed(self) -> int:
        return self.index


class RunResult(Struct, frozen=True):
    aircraft: int
    duration_s: float
    min_separation_ratio: float | None
    min_traffic_ratio: float | None
    arrivals_s: dict[int, float | None]
    detour: float | None  # how much longer the flights took than straight flight: 0.1 is 10%
    replans: int
    emergency_plans: int
    flights: int = 1  # of a search, whose worst flight the other figures describe
    flight_s: float = 0.0  # of all aircraft, in all those flights
    overlaps: int = 0  # in all those flights, counting each pair once in each
    unprotected_s: float = 0.0
    clearance_conflicts: int = 0
    broken_assumption: str = ""  # at the closest approach, if that was an overlap
    faults: tuple[FieldEvent, ...] = ()  # the adversary's

    @property
    def overlapped(self) -> bool:
        return self.min_separation_ratio is not None and self.min_separation_ratio < 1

    @property
    def nearly_collided(self) -> bool:
        return self.min_separation_ratio is not None and self.min_separation_ratio < NEAR_COLLISION_RATIO

    @property
    def all_arrived(self) -> bool:
        return None not in self.arrivals_s.values()


def fly_until_settled(field: Field, seed: int, adversary_random: Random | None = None) -> FlightRecord:
    """Stops early, once all faults are over and every aircraft has arrived or given up for some time."""
    world = World(field, seed)
    if adversary_random:
        Adversary(world, adversary_random)
    quiet_s = max([0.0, world.intruders_until_s, *(uav.joins_at_s for uav in field.uav)])
    while world.t_s < field.exercise.duration_s:
        quiet_s = max([quiet_s, *(event.at_s + getattr(event, "for_s", 0.0) for event in world.field.event)])
        if world.t_s >= quiet_s + _SETTLED_FOR_S:
            break
        world.advance_to(world.t_s + _LOOK_EVERY_S)
        tasking = any(not world.members[target].gave_up for target in world.tasker.pending if target in world.members)
        if tasking or not all(member.is_settled(world.t_s) for member in world.members.values()):
            quiet_s = max(quiet_s, world.t_s)
    return world.record()


def _detour(field: Field, arrivals: dict[int, float | None]) -> float | None:
    """Counts only the aircraft that arrived, and that had no new task, pilot or reboot."""
    disturbed = {event.uav for event in field.event if isinstance(event, TaskEvent | PilotEvent | RebootEvent)}
    flown_s = straight_s = 0.0
    for uav in field.uav:
        if uav.id not in disturbed and (arrived_s := arrivals.get(uav.id)) is not None:
            flown_s += arrived_s - uav.joins_at_s
            straight_s += _straight_s(field, uav)
    return flown_s / straight_s - 1 if straight_s else None


def _straight_s(field: Field, uav: Uav) -> float:
    """At cruise: through the air for a fixed wing, and over the ground for a multirotor."""
    offset_m = complex(uav.goal.east_m - uav.start.east_m, uav.goal.north_m - uav.start.north_m)
    wind_mps = 0j if uav.limits.hovers else complex(field.wind.mean.east_mps, field.wind.mean.north_mps)
    relative_mps = wind_mps / (offset_m / abs(offset_m))
    ground_mps = relative_mps.real + math.sqrt(uav.airspeed_mps.cruise**2 - relative_mps.imag**2)
    return (abs(offset_m) - field.planner.arrival_radius_m) / ground_mps


def judge(record: FlightRecord) -> RunResult:
    changes, arrivals, fleet = replans(record), arrivals_s(record), fleet_separation(record)
    overlaps = [approach for approach in fleet.approaches if approach.ratio < 1]
    patrols = {uav.id for uav in record.field.uav if uav.patrol}  # they have no end to arrive at
    return RunResult(
        aircraft=len(record.field.uav),
        duration_s=record.duration_s,
        min_separation_ratio=fleet.least_ratio,
        min_traffic_ratio=traffic_separation(record).least_ratio,
        arrivals_s={uav_id: t_s for uav_id, t_s in arrivals.items() if uav_id not in patrols},
        detour=None if patrols else _detour(record.field, arrivals),
        replans=len(changes),
        emergency_plans=sum(plan.standing == Standing.EMERGENCY for plan in changes),
        flight_s=sum(float(track[-1, 0] - track[0, 0]) for track in record.tracks.values()),
        overlaps=len(overlaps),
        unprotected_s=sum(span.until_s - span.from_s for span in unprotected_spans(record)),
        clearance_conflicts=clearance_conflicts(record),
        broken_assumption=broken_assumption(record, overlaps[0].uav_ids, overlaps[0].t_s) if overlaps else "",
    )


def run(job: Job) -> RunResult:
    field = job.field
    if job.kind == "random":
        return judge(fly_until_settled(field, job.exercise_seed))
    random = Random(f"{job.seed} adversary {job.index}")
    record = fly_until_settled(field, job.exercise_seed, random)
    flights = [(replace(judge(record), faults=record.field.event[len(field.event) :]), record)]
    for _ in range(job.moves):
        worst, record = min(flights, key=lambda flight: _badness(flight[0]))
        if not (approaches := fleet_separation(record).approaches):
            break
        faults = moved(random, field, list(worst.faults), approaches[0].t_s, random.choice(approaches[0].uav_ids))
        record = fly_until_settled(replace(field, event=(*field.event, *faults)), job.exercise_seed)
        flights.append((replace(judge(record), faults=tuple(faults)), record))
    results = [result for result, _ in flights]
    totals = {name: sum(getattr(result, name) for result in results) for name in _SUMMED}
    return replace(min(results, key=_badness), **totals)


def _badness(result: RunResult) -> tuple[bool, bool, float]:
    """The least is the worst."""
    return not result.overlapped, result.all_arrived, result.min_separation_ratio or math.inf
