"""Flies one encounter, and measures the result."""

import math

from msgspec import Struct
from msgspec.structs import replace

from radio.messages import Standing
from sim.campaign.encounters import encounter
from sim.measures import arrivals_s, replans
from sim.record import FlightRecord
from sim.separation import fleet_separation, traffic_separation
from sim.world import World
from uav_agent.field.schema import Field, PilotEvent, Protocol, RebootEvent, TaskEvent, Uav

NEAR_COLLISION_RATIO = 0.3

_LOOK_EVERY_S = 5.0
_SETTLED_FOR_S = 15.0


class Job(Struct, frozen=True):
    seed: int
    index: int
    protocol: Protocol

    @property
    def field(self) -> Field:
        field = encounter(self.seed, self.index)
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

    @property
    def overlapped(self) -> bool:
        return self.min_separation_ratio is not None and self.min_separation_ratio < 1

    @property
    def nearly_collided(self) -> bool:
        return self.min_separation_ratio is not None and self.min_separation_ratio < NEAR_COLLISION_RATIO

    @property
    def all_arrived(self) -> bool:
        return None not in self.arrivals_s.values()


def fly_until_settled(field: Field, seed: int) -> FlightRecord:
    """Stops early, once all faults are over and every aircraft has arrived or given up for some time."""
    world = World(field, seed)
    faults_s = [event.at_s + getattr(event, "for_s", 0.0) for event in field.event]
    quiet_s = max([0.0, world.intruders_until_s, *faults_s, *(uav.joins_at_s for uav in field.uav)])
    while world.t_s < min(quiet_s + _SETTLED_FOR_S, field.exercise.duration_s):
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
    changes, arrivals = replans(record), arrivals_s(record)
    return RunResult(
        aircraft=len(record.field.uav),
        duration_s=record.duration_s,
        min_separation_ratio=fleet_separation(record).least_ratio,
        min_traffic_ratio=traffic_separation(record).least_ratio,
        arrivals_s=arrivals,
        detour=_detour(record.field, arrivals),
        replans=len(changes),
        emergency_plans=sum(plan.standing == Standing.EMERGENCY for plan in changes),
    )


def run(job: Job) -> RunResult:
    return judge(fly_until_settled(job.field, job.exercise_seed))
