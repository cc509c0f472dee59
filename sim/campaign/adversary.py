"""Radio faults aimed at the moments when they do most harm. Each becomes an event, so a field file repeats it."""

from enum import Enum, auto
from random import Random

from msgspec.structs import replace

from planner import Obstacle, Zone, first_conflict_s
from radio.clearance_messages import Protection
from radio.messages import Cause, Standing
from sim.record import Entry
from sim.world import World
from uav_agent.events import Adopted, Reserved
from uav_agent.field.schema import Field, FieldEvent, OneWayEvent, PartitionEvent, RadioOffEvent

RadioFault = RadioOffEvent | OneWayEvent | PartitionEvent

_FOR_S = (3.0, 45.0)
_MOST_AIMS = 3
_AIMS_IN_WORK = 6
_WORK_GAP_S = 15.0
_STRIKE_CHANCE = 0.4  # at each moment of the kind that is aimed at
_STRIKE_WITHIN_S = 0.5  # so that it falls before, between or after a request and its grants
_NEAR = Zone(60.0, 10.0)
_BEFORE_APPROACH_S = (2.0, 25.0)
_MOVE_S = 1.0


class Aim(Enum):
    REPLAN = auto()
    GRANT = auto()
    APPROACH = auto()


class Adversary:
    """It watches a world fly, and sees what each agent decides."""

    def __init__(self, world: World, random: Random) -> None:
        self._world = world
        self._random = random
        self._is_work = any(uav.patrol for uav in world.field.uav)
        count = _AIMS_IN_WORK if self._is_work else random.randint(1, _MOST_AIMS)
        self._aims = random.choices([Aim.REPLAN, Aim.GRANT, Aim.APPROACH], [2, 2, 1], k=count)
        self._plans: dict[int, Obstacle] = {}
        self._resting_until_s = 0.0
        if random.random() < _STRIKE_CHANCE:
            late = [uav for uav in world.field.uav if uav.joins_at_s]
            uav = random.choice(late or world.field.uav)
            self._strike(uav.joins_at_s + random.choice([0.0, random.uniform(0, 3)]), uav.id)
        world.on_entry = self._watch

    def _watch(self, entry: Entry) -> None:
        what, random = entry.what, self._random
        if isinstance(what, Adopted) and what.standing == Standing.NORMAL:
            zone = self._world.field.uav_with_id(entry.uav_id).zone
            self._plans[entry.uav_id] = Obstacle(what.trajectory, zone)
            if what.cause != Cause.START and self._takes(Aim.REPLAN, surely=what.cause == Cause.TASK):
                self._strike(entry.t_s + random.uniform(0, _STRIKE_WITHIN_S), entry.uav_id)
            elif (near_s := self._next_approach_s(entry.uav_id)) and self._takes(Aim.APPROACH):
                self._strike(max(entry.t_s, near_s - random.uniform(*_BEFORE_APPROACH_S)), entry.uav_id)
        elif isinstance(what, Reserved) and what.protection == Protection.CLEARED and self._takes(Aim.GRANT):
            self._strike(entry.t_s, entry.uav_id)  # before it can tell anybody which reservation it flies

    def _takes(self, aim: Aim, *, surely: bool = False) -> bool:
        if aim not in self._aims or self._world.t_s < self._resting_until_s:
            return False
        if surely or self._random.random() < _STRIKE_CHANCE:
            self._aims.remove(aim)
            return True
        return False

    def _next_approach_s(self, uav_id: int) -> float | None:
        own, epoch_s = self._plans[uav_id], self._world.epoch_s
        others = (other for other_id, other in self._plans.items() if other_id != uav_id)
        times_s = (first_conflict_s(own.trajectory, own.zone + _NEAR, one, epoch_s + self._world.t_s) for one in others)
        return min((at_s - epoch_s for at_s in times_s if at_s is not None), default=None)

    def _strike(self, at_s: float, uav_id: int) -> None:
        at_s = round(at_s + 0.001, 3) if at_s else 0.0  # never at the very moment of what it has just seen
        for fault in _cut(self._random, self._world.field, at_s, uav_id):
            self._world.schedule(fault)
            self._resting_until_s = at_s + fault.for_s + _WORK_GAP_S if self._is_work else 0.0


def _cut(random: Random, field: Field, at_s: float, uav_id: int) -> list[RadioFault]:
    others = [uav.id for uav in field.uav if uav.id != uav_id]
    some, for_s = tuple(random.sample(others, random.randint(1, len(others)))), round(random.uniform(*_FOR_S), 1)
    choices: list[list[RadioFault]] = [
        [RadioOffEvent(at_s, uav.id, for_s) for uav in field.uav],
        [RadioOffEvent(at_s, uav_id, for_s)],
        [PartitionEvent(at_s, uav_id, for_s, some[: len(others) // 2])],
        [OneWayEvent(at_s, uav_id, some, for_s)],
        [OneWayEvent(at_s, other, (uav_id,), for_s) for other in some],
    ]
    return random.choice(choices)


def moved(random: Random, field: Field, faults: list[FieldEvent], closest_s: float, uav_id: int) -> list[FieldEvent]:
    """One step of the search. It shifts a fault, makes one last past the closest approach, or adds one before that."""
    if not faults or random.random() < 1 / 3:
        at_s = round(max(0.0, closest_s - random.uniform(*_BEFORE_APPROACH_S)), 3)
        return [*faults, *_cut(random, field, at_s, uav_id)]
    was_s = random.choice(faults).at_s
    at_s = round(max(0.0, was_s + random.gauss(0, _MOVE_S)), 3)
    for_s = round(min(max(closest_s - at_s + 5, _FOR_S[0]), 2 * _FOR_S[1]), 1)
    changes = random.choice([{"at_s": at_s}, {"for_s": for_s}, {"at_s": at_s, "for_s": for_s}])
    return [replace(fault, **changes) if fault.at_s == was_s else fault for fault in faults]
