"""Small fields, built in code."""

import math

from msgspec.structs import replace

from planner import Position, Zone
from planner.frame import Origin
from uav_agent.field import schema

ORIGIN = Origin(50.0, 14.0, 400.0)
LEVEL = schema.PlannerSettings(budget_s=0.3, fixed_altitude=True, fixed_speed=True)


def wing(uav_id, start, goal, /, **changes):
    heading_deg = math.degrees(math.atan2(goal[0] - start[0], goal[1] - start[1]))
    uav = schema.Uav(
        id=uav_id,
        airframe="fixed-wing",
        airspeed_mps=schema.Airspeeds(12.0, 15.0, 22.0),
        max_bank_deg=35.0,
        max_climb_mps=2.0,
        zone=Zone(70.0, 10.0),
        start=schema.StartPose(*start, 100.0, heading_deg),
        goal=Position(*goal, 100.0),
    )
    return replace(uav, **changes)


def rotor(uav_id, start, goal, /, **changes):
    limits = {"airspeed_mps": schema.Airspeeds(0.0, 10.0, 14.0), "max_bank_deg": 25.0, "zone": Zone(40.0, 10.0)}
    return wing(uav_id, start, goal, **{"airframe": "multirotor", **limits, **changes})


def field_of(*uavs, duration_s=120.0, keep_out=(), half_side_m=2000.0, **changes):
    fence = tuple((half_side_m * east, half_side_m * north) for east, north in ((-1, -1), (1, -1), (1, 1), (-1, 1)))
    area = schema.Area(fence=fence, floor_m=50.0, ceiling_m=180.0, keep_out=keep_out, origin=ORIGIN)
    settings = {"planner": LEVEL, "exercise": schema.ExerciseSettings(duration_s), **changes}
    return schema.Field(name="test", field=area, uav=uavs, **settings)


def with_protocol(field, protocol):
    return replace(field, planner=replace(field.planner, protocol=protocol))
