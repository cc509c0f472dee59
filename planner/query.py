"""What the planner is asked, and what it answers."""

from enum import StrEnum

from msgspec import Struct

from planner.airframe import Airframe
from planner.airspace import Airspace
from planner.conflict import Obstacle
from planner.geometry import CALM, Position, Wind, Zone
from planner.lines import LinesAhead, LineSpan
from planner.trajectory import Trajectory


class Query(Struct, frozen=True, kw_only=True):
    lead_in: Trajectory  # where the plan starts, and any legs that are already committed; these are not checked
    goal: Position
    airframe: Airframe
    zone: Zone
    airspace: Airspace
    obstacles: tuple[Obstacle, ...] = ()
    margin: Zone = Zone(10.0, 4.0)  # tracking error: added to the zone, and kept from the airspace's limits
    wind: Wind = CALM  # limits a multirotor's speed; a fixed wing's timetable uses the wind of its lead-in
    arrival_radius_m: float = 100.0
    fixed_altitude: bool = False  # change height only to reach the goal's, or to escape what would be a deep overlap
    fixed_speed: bool = False  # leave cruise only to escape
    hint: Trajectory | None = None  # an earlier plan, tried first
    thrifty: bool = False  # stop early if the best route is almost direct
    along: LinesAhead | None = None  # fly these lines; `goal` then counts only if none of them can be flown


class Failure(StrEnum):
    GOAL_OUTSIDE_AIRSPACE = "goal-outside-airspace"
    WIND_TOO_STRONG = "wind-too-strong"
    NO_ROUTE = "no-route"
    NO_SAFE_PLAN = "no-safe-plan"


class Outcome(Struct, frozen=True, kw_only=True):
    """The best that the search found.

    With no `failure`, the trajectory leads to the goal. With NO_ROUTE it leads to a safe hold as near to the goal
    as could be found, and with NO_SAFE_PLAN it is the escape that intrudes least. Otherwise there is none.
    """

    trajectory: Trajectory | None
    failure: Failure | None = None
    arrival_s: float | None = None  # when the route comes within the arrival radius
    rolling: bool = False  # the route is too long for one frame: the trajectory is its first part, and then a hold
    cost_s: float = 0.0  # time to arrive, plus a little for each turn, climb and change of speed
    work: int = 0  # the same query, seed and work give the same outcome
    spans: tuple[LineSpan, ...] = ()  # when the trajectory is on which of the query's lines
