"""Fields for the adversary: small fleets that can track their plans and start safely, so only the radio is to blame."""

import itertools
import math
from random import Random

from msgspec.structs import replace

from planner import Position, Zone
from sim.campaign.encounters import Generator
from uav_agent.agent.clearance.attendance import first_reservation
from uav_agent.agent.clearance.ledger import conflict
from uav_agent.field import schema
from uav_agent.field.schema import Field, Uav

_WORK_S = 300.0
_WORK_HALF_SIDE_M = 450.0
_WORK_START_M = 600.0
_SURVEY_LINES = 4
_SURVEY_LINE_M = 300.0
_SURVEY_SPACING_M = 40.0


class _Crossing(Generator):
    most_aircraft = 5
    faults = ("task", "task", "task", "late")
    crosses_after_s = (25.0, 40.0)
    flies_on_s = (12.0, 25.0)
    faults_after_s = (2.0, 40.0)
    task_within_m = 600.0

    def conditions(self, name: str) -> Field:
        field = super().conditions(name)
        wind = replace(field.wind, gust_mps=round(field.wind.gust_mps / 2, 2), assumed=None)
        return replace(field, safety=schema.SafetySettings(), wind=wind, radio=replace(field.radio, range_m=None))

    def meet_too_soon(self, uav: Uav, other: Uav) -> bool:
        first = (first_reservation(self.field, one, 0.0) for one in (uav, other))
        return super().meet_too_soon(uav, other) or conflict(*first)


def crossing(seed: int, index: int) -> Field:
    """Two to five aircraft cross, and some are retasked or join late."""
    return _Crossing(Random(f"{seed} crossing {index}"), f"crossing-{seed}-{index}").field


def sustained_work(seed: int, index: int) -> Field:
    """Three to five aircraft share one area for some minutes: wings patrol, and multirotors survey over and over."""
    random, field = Random(f"{seed} work {index}"), crossing(seed, index)
    count, first_rad = random.randint(3, 5), random.uniform(0, math.tau)
    fleet = []
    for uav_id, model in zip(range(1, count + 1), itertools.cycle(field.uav)):
        bearing_rad = first_rad + math.tau * uav_id / count
        east_m, north_m = (float(round(_WORK_START_M * part(bearing_rad))) for part in (math.sin, math.cos))
        start = schema.StartPose(east_m, north_m, 100.0, float(round(math.degrees(bearing_rad) + 90) % 360))
        route = _survey(random) if model.limits.hovers else [_anywhere(random) for _ in range(4)]
        uav = replace(model, id=uav_id, name="", start=start, route=tuple(route[:-1]), goal=route[-1], patrol=True)
        follow: schema.Follow = "legs" if model.limits.hovers else "waypoints"
        fleet.append(replace(uav, follow=follow, joins_at_s=0.0, zone=Zone(model.zone.radius_m / 2, 10.0)))
    exercise = schema.ExerciseSettings(_WORK_S)
    return replace(field, name=f"work-{seed}-{index}", uav=tuple(fleet), event=(), exercise=exercise)


def _anywhere(random: Random) -> Position:
    east_m, north_m = (float(round(random.uniform(-_WORK_HALF_SIDE_M, _WORK_HALF_SIDE_M))) for _ in range(2))
    return Position(east_m, north_m, 100.0)


def _survey(random: Random) -> list[Position]:
    middle, places = _anywhere(random), []
    for line in range(_SURVEY_LINES):
        north_m = middle.north_m / 2 + line * _SURVEY_SPACING_M
        ends = [Position(middle.east_m / 2 + side * _SURVEY_LINE_M / 2, north_m, 100.0) for side in (-1, 1)]
        places += ends[:: -1 if line % 2 else 1]
    return places
