"""Seeded random trajectories and queries."""

import math

from msgspec.structs import replace

from benchmarks.planner.queries import ROTOR, WING, box
from planner import Airframe, Airspace, Growth, Hold, Leg, Obstacle, Position, Query, Trajectory, Wind, Zone

EPOCH_S = 1_767_268_800.0  # times as large as real ones, where rounding is coarsest
AIRFRAMES = (WING, ROTOR, Airframe(18, 25, 32, math.radians(45), 4), Airframe(0, 5, 8, math.radians(20), 1, True))


def draw_place(random, reach_m):
    return Position(random.uniform(-reach_m, reach_m), random.uniform(-reach_m, reach_m), random.uniform(85, 115))


def draw_wind(random, airframe):
    return Wind.blowing_from(random.uniform(0, 360), random.choice((0, 0.3, 0.6)) * airframe.cruise_airspeed_mps)


def draw_trajectory(random, reach_m=400):
    airframe = random.choice(AIRFRAMES)
    start_s, course_rad = EPOCH_S + random.uniform(-10, 10), random.uniform(0, math.tau)
    start = Trajectory.starting(
        airframe, start_s, draw_place(random, reach_m), course_rad, wind=draw_wind(random, airframe)
    )
    legs = []
    for _ in range(random.randrange(5)):
        speed_mps = random.choice((airframe.cruise_airspeed_mps, random.uniform(*airframe.planned_airspeeds_mps)))
        if airframe.hovers and random.random() < 0.25:
            legs.append(Leg(0, 0, 0, random.choice((0, 8)), random.uniform(4, 20)))
        else:
            turn_rad, climb_m = random.choice((0, 1, 4)) * random.uniform(-1, 1), random.choice((0, 0, -12, 12))
            legs.append(Leg(turn_rad, random.uniform(100 if climb_m else 0, 400), speed_mps, climb_m))
    hold = Hold.HOVER if airframe.hovers else random.choice((Hold.LOITER_LEFT, Hold.LOITER_RIGHT))
    return replace(start, legs=tuple(legs), hold=hold).on_grid()


def draw_zone(random):
    return Zone(random.randrange(10, 90), random.randrange(3, 15))


def draw_obstacle(random, reach_m=400):
    def sometimes(value):
        return value if random.random() < 0.3 else None

    return Obstacle(
        draw_trajectory(random, reach_m),
        draw_zone(random),
        from_s=sometimes(EPOCH_S + random.uniform(0, 40)),
        until_s=sometimes(EPOCH_S + random.uniform(20, 120)),
        growth=sometimes(Growth(EPOCH_S + random.uniform(-20, 40), random.uniform(0.5, 3), random.uniform(0, 80))),
    )


def draw_query(random):
    """From the west of a field to its east, past keep-out areas and traffic. Some have no way through."""
    airframe = random.choice(AIRFRAMES)
    wind, start, goal = draw_wind(random, airframe), draw_place(random, 200), draw_place(random, 200)
    start, goal = replace(start, east_m=start.east_m - 700), replace(goal, east_m=goal.east_m + 700)
    speed_mps = random.choice((0, 2)) if airframe.hovers else airframe.cruise_airspeed_mps
    lead_in = Trajectory.starting(airframe, EPOCH_S, start, random.uniform(0, math.tau), speed_mps, wind)
    if not airframe.hovers and random.random() < 0.5:
        lead_in = replace(lead_in, legs=(Leg(random.uniform(-0.4, 0.4), random.choice((0, 30)), speed_mps),)).on_grid()
    corners = [draw_place(random, 300) for _ in range(random.randrange(4))]
    keep_out = tuple(box(at.east_m, 2 * at.north_m - 200, at.east_m + 60, 2 * at.north_m + 200) for at in corners)
    return Query(
        lead_in=lead_in,
        goal=goal,
        airframe=airframe,
        zone=draw_zone(random),
        airspace=Airspace(((-1400, -900), (0, -700), (1400, -900), (1400, 900), (-1400, 900)), 50, 180, keep_out),
        obstacles=tuple(draw_obstacle(random, 800) for _ in range(random.randrange(12))),
        margin=random.choice((Zone(10, 4), Zone(25, 6), Zone(0, 0))),
        wind=wind,
        arrival_radius_m=random.choice((30, 100)),
        fixed_altitude=random.random() < 0.5,
        fixed_speed=random.random() < 0.5,
    )
