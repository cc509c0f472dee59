"""One encounter, flown and judged."""

from msgspec import Struct
from msgspec.structs import replace

from radio.messages import Standing
from sim.campaign.encounters import encounter
from sim.measures import arrivals_s, replans
from sim.record import FlightRecord
from sim.separation import fleet_separation, traffic_separation
from sim.world import World
from uav_agent.field.schema import Field, Protocol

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


class Run(Struct, frozen=True):
    aircraft: int
    duration_s: float
    min_separation_ratio: float | None
    min_traffic_ratio: float | None
    arrivals_s: dict[int, float | None]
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
    """Stops early once every fault is over and every aircraft has been holding, done or given up, for a while."""
    world = World(field, seed)
    faults_s = [event.at_s + getattr(event, "for_s", 0.0) for event in field.event]
    quiet_s = max([0.0, world.intruders_until_s, *faults_s, *(uav.joins_at_s for uav in field.uav)])
    while world.t_s < min(quiet_s + _SETTLED_FOR_S, field.exercise.duration_s):
        world.advance_to(world.t_s + _LOOK_EVERY_S)
        if world.tasker.pending or not all(member.is_settled(world.t_s) for member in world.members.values()):
            quiet_s = max(quiet_s, world.t_s)
    return world.record()


def judge(record: FlightRecord) -> Run:
    changes = replans(record)
    return Run(
        aircraft=len(record.field.uav),
        duration_s=record.duration_s,
        min_separation_ratio=fleet_separation(record).least_ratio,
        min_traffic_ratio=traffic_separation(record).least_ratio,
        arrivals_s=arrivals_s(record),
        replans=len(changes),
        emergency_plans=sum(plan.standing == Standing.EMERGENCY for plan in changes),
    )


def run(job: Job) -> Run:
    return judge(fly_until_settled(job.field, job.exercise_seed))
