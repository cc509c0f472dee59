"""Trajectories, zones, airspace and the search for a conflict-free route. See docs/planner.md."""

from planner._kernel import Cancellation, PathState
from planner.airframe import Airframe
from planner.airspace import Airspace
from planner.conflict import Growth, Obstacle, first_conflict_s
from planner.errors import InputError
from planner.geometry import Position, Wind, Zone
from planner.lines import LinesAhead, LineSpan, RouteLine, RoutePoint, lay_out
from planner.query import Failure, Outcome, Query
from planner.search import plan
from planner.stretches import shortfalls
from planner.trajectory import Hold, Leg, Trajectory

__all__ = [
    "Airframe",
    "Airspace",
    "Cancellation",
    "Failure",
    "Growth",
    "Hold",
    "InputError",
    "Leg",
    "LineSpan",
    "LinesAhead",
    "Obstacle",
    "Outcome",
    "PathState",
    "Position",
    "Query",
    "RouteLine",
    "RoutePoint",
    "Trajectory",
    "Wind",
    "Zone",
    "first_conflict_s",
    "lay_out",
    "plan",
    "shortfalls",
]
