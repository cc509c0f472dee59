"""The queries on which both back ends are measured.

Each fleet is planned once in priority order, and what each aircraft was asked is recorded.
"""

import math
from collections.abc import Iterator
from pathlib import Path
from random import Random
from typing import Any

import msgspec
from msgspec.structs import replace

from planner import Airframe, Airspace, Obstacle, Position, Query, Trajectory, Wind, Zone, plan

WING = Airframe(12, 15, 22, math.radians(35), 2)
ROTOR = Airframe(0, 10, 15, math.radians(30), 2.5, hovers=True)
_RECORDING_WORK = 500_000
_SWAP_RADII_M = {4: 707, 8: 1000, 16: 1000, 32: 2000}
_FIXED: dict[str, Any] = {"fixed_altitude": True, "fixed_speed": True}

Trip = tuple[Position, Position]


def box(west_m: float, south_m: float, east_m: float, north_m: float) -> tuple[tuple[float, float], ...]:
    return (west_m, south_m), (east_m, south_m), (east_m, north_m), (west_m, north_m)


def open_airspace(reach_m: float) -> Airspace:
    return Airspace(box(-reach_m, -reach_m, reach_m, reach_m), 50, 180)


def query_for(trip: Trip, airspace: Airspace, airframe: Airframe = WING, **options: Any) -> Query:
    start, goal = trip
    course_rad = math.atan2(goal.east_m - start.east_m, goal.north_m - start.north_m)
    lead_in = Trajectory.starting(airframe, 0, start, course_rad, wind=options.get("wind", Wind()))
    zone = Zone(30, 10) if airframe.hovers else Zone(70, 10)
    return Query(lead_in=lead_in, goal=goal, airframe=airframe, zone=zone, airspace=airspace, **options)


def in_priority_order(fleet: list[Query]) -> Iterator[Query]:
    """Each query, with the plans of those before it as obstacles."""
    obstacles: list[Obstacle] = []
    for alone in fleet:
        query = replace(alone, obstacles=tuple(obstacles))
        yield query
        if trajectory := plan(query, work=_RECORDING_WORK).trajectory:
            obstacles.append(Obstacle(trajectory, query.zone + query.margin))


def swap(count: int, random: Random, **options: Any) -> list[Query]:
    """Across a circle, in shuffled order."""
    radius_m, turned_rad = _SWAP_RADII_M[count], random.uniform(0, math.tau)
    bearings_rad = [turned_rad + math.tau * place / count for place in random.sample(range(count), count)]
    ends = [(radius_m * math.sin(bearing), radius_m * math.cos(bearing)) for bearing in bearings_rad]
    airspace = open_airspace(radius_m + 700)
    return [query_for((Position(e, n, 100), Position(-e, -n, 100)), airspace, **options) for e, n in ends]


def random_trips(count: int, reach_m: float, random: Random) -> list[Trip]:
    """No two starts, and no two goals, are so near that an aircraft could not hold there."""

    def spread() -> list[Position]:
        places: list[Position] = []
        while len(places) < count:
            place = Position(random.uniform(-reach_m, reach_m), random.uniform(-reach_m, reach_m), 100)
            if all(place.ground_distance_m(other) > 400 for other in places):
                places.append(place)
        return places

    return list(zip(spread(), spread(), strict=True))


def _crossings(random: Random) -> list[Query]:
    trips, airspace = random_trips(32, 1800, random), open_airspace(2300)
    return [
        query_for(trip, airspace, ROTOR if i % 4 == 3 else WING, fixed_altitude=True) for i, trip in enumerate(trips)
    ]


def _maze(random: Random) -> list[Query]:
    """Three walls, each with one gap, which aircraft pass in both directions."""
    walls = []
    for east_m in (-700, 0, 700):
        gap_m = random.uniform(-800, 400)
        walls += [box(east_m - 50, -1250, east_m + 50, gap_m), box(east_m - 50, gap_m + 450, east_m + 50, 1250)]
    airspace = Airspace(box(-1800, -1200, 1800, 1200), 50, 180, tuple(walls))
    sides = [(1400 * (-1) ** i, north_m) for i, north_m in enumerate(random.sample(range(-900, 901, 360), 6))]
    return [query_for((Position(e, n, 100), Position(-e, -n, 100)), airspace, **_FIXED) for e, n in sides]


def _families() -> Iterator[tuple[str, list[Query]]]:
    for count, fleets in ((4, 3), (8, 2), (16, 2), (32, 2)):
        for seed in range(fleets):
            yield f"swap of {count}", swap(count, Random(seed), **_FIXED)
    for seed in range(2):
        yield "random crossings", _crossings(Random(seed))
        yield "keep-out maze", _maze(Random(seed))
        yield "wind", swap(8, Random(seed), wind=Wind.blowing_from(250, 6), **_FIXED)
        yield "free altitude", swap(16, Random(seed))


def among_31_peers(fleets: int) -> list[Query]:
    """The last and hardest aircraft of a swap of 32, and of 32 random crossings, in turn."""
    kinds = (lambda random: swap(32, random, **_FIXED), _crossings)
    last = ([*in_priority_order(kinds[seed % 2](Random(100 + seed)))][-1] for seed in range(fleets))
    return [query for query in last if _needs_search(query)]


def recorded(path: Path) -> dict[str, list[Query]]:
    """The queries by family, recorded at `path` the first time. Those whose direct way is free are left out."""
    if not path.exists():
        families: dict[str, list[Query]] = {}
        for name, fleet in _families():
            families.setdefault(name, []).extend(query for query in in_priority_order(fleet) if _needs_search(query))
        families["31 peers"] = among_31_peers(16)
        path.write_bytes(msgspec.json.encode(families))
    return msgspec.json.decode(path.read_bytes(), type=dict[str, list[Query]])


def _needs_search(query: Query) -> bool:
    return plan(query, work=0).failure is not None
