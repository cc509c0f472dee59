from typing import Any

from planner.airspace import Polygon
from planner.conflict import Obstacle
from planner.geometry import Zone
from planner.query import Query
from planner.stretches import Stretch
from planner.trajectory import Trajectory

COURSE_STEP_RAD: float
TIME_STEP_S: float
POSITION_STEP_M: float
LINE_STEP_M: float
WAIT_STEP_S: float
SPEED_STEP_MPS: float
ACCEL_STEP_MPS2: float
LEG_ROOM_BITS: int

# What was found, the trajectory's values, arrival_s, rolling, cost_s, the work, and the work at the first route.
Result = tuple[int, tuple[Any, ...], float, bool, float, int, int]

class PathState:
    east_m: float
    north_m: float
    up_m: float
    course_rad: float
    ground_speed_mps: float
    airspeed_mps: float
    curvature_per_m: float
    accel_mps2: float
    climb_mps: float

class Path:
    leg_bits: int
    legs_until_s: float
    hold_from_s: float
    hold_radius_m: float
    hold_centre: tuple[float, float, float]
    def __init__(self, trajectory: Trajectory, /) -> None: ...
    def values(self) -> tuple[Any, ...]: ...
    def between(self, from_s: float, until_s: float, /) -> tuple[Any, ...]: ...
    def state_at(self, t_s: float, /) -> PathState: ...
    def loiter_time_s(self, course_rad: float, /) -> float: ...
    def polyline(self) -> list[tuple[float, float, float, float]]: ...

class Walls:
    def __init__(self, fence: Polygon, keep_out: tuple[Polygon, ...], /) -> None: ...
    def clearance_m(self, east_m: float, north_m: float, /) -> float: ...

class Cancellation:
    def cancel(self) -> None: ...

class Guided:
    def __init__(self, query: Query, seed: int, work: int, budget_s: float, cancellation: Cancellation, /) -> None: ...
    def begin(self) -> bool: ...
    def add(self, parent: int, east_m: float, north_m: float, up_m: float, /) -> int: ...
    def rewire(self, node: int, parent: int, /) -> bool: ...
    def spent(self, more_work: int, /) -> bool: ...
    def result(self) -> Result: ...

def crossing_edges(polygon: Polygon, /) -> tuple[int, int] | None: ...
def first_conflict_s(
    trajectory: Trajectory, zone: Zone, obstacle: Obstacle, from_s: float, until_s: float, /
) -> float | None: ...
def search(query: Query, seed: int, work: int, budget_s: float, cancellation: Cancellation, /) -> Result: ...
def search_lines(
    query: Query,
    stretches: list[Stretch],
    on_line: bool,
    waited_s: float,
    seed: int,
    work: int,
    budget_s: float,
    cancellation: Cancellation,
    /,
) -> tuple[Result, list[tuple[int, float, float, float, float, bool, bool]]]: ...
def steer(course_rad: float, east_m: float, north_m: float, radius_m: float, /) -> tuple[float, float]: ...
