"""Finds problems in a valid field by planning each aircraft's flight alone."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations

from planner import Failure, Obstacle, Position, Query, Trajectory, Zone, first_conflict_s, plan
from planner.search import strongest_wind_mps
from sim.separation import zones_overlap
from station.inspection.lines import fly_lines, line_warnings
from uav_agent.field import Field
from uav_agent.field.route import Route
from uav_agent.field.rules import why_outside
from uav_agent.field.schema import LeaveEvent, TaskEvent, Uav

_WORK = 1_000_000
_MORE_WORK = 20_000_000  # for a second search, before a goal is reported as unreachable
_MOST_ROLLING_LEGS = 30


def field_warnings(field: Field) -> list[str]:
    warnings = [*_crowded_starts(field), *_ineffective_events(field)]
    holds: dict[str, Obstacle] = {}
    for uav in sorted(field.uav, key=lambda uav: uav.id):
        warnings += (f"{_who(uav)}: {warning}" for warning in _DryRun(field, uav).run(holds))
    return warnings


def _who(uav: Uav) -> str:
    return f"uav {uav.id} ({uav.name})" if uav.name else f"uav {uav.id}"


def _crowded_starts(field: Field) -> Iterator[str]:
    for one, other in combinations(field.uav, 2):
        together = one.joins_at_s == other.joins_at_s
        if together and zones_overlap(one.start.position, other.start.position, one.zone + other.zone):
            yield f"{_who(one)} and {_who(other)} start with their zones overlapping"


def _ineffective_events(field: Field) -> Iterator[str]:
    for number, event in enumerate(field.event, 1):
        if event.at_s >= field.exercise.duration_s:
            yield f"[[event]] number {number} comes at {event.at_s:g} s, after the end of the exercise"
        if isinstance(event, TaskEvent) and (cause := _refusal(field, event)):
            yield f"[[event]] number {number}: uav {event.uav} will refuse this goal, which cannot be reached: {cause}"


def _refusal(field: Field, task: TaskEvent) -> str | None:
    return next(filter(None, (why_outside(field.field, place) for place in (*task.route, task.goal))), None)


class _DryRun:
    def __init__(self, field: Field, uav: Uav) -> None:
        self._field = field
        self._uav = uav
        self._wind = (field.wind.assumed or field.wind).mean
        self._margin = Zone(field.safety.margin_m, field.safety.vertical_margin_m)

    def run(self, holds: dict[str, Obstacle]) -> Iterator[str]:
        """Yields warnings. `holds` has the final holds of higher-priority aircraft, and this one's is added to it."""
        field, uav = self._field, self._uav
        if self._wind.speed_mps > strongest_wind_mps(uav.limits):
            yield f"its goal cannot be reached or held: it makes no headway in a wind of {self._wind.speed_mps:g} m/s"
            return
        events = sorted((event for event in field.event if event.uav == uav.id), key=lambda event: event.at_s)
        tasks = [event for event in events if isinstance(event, TaskEvent) and not _refusal(field, event)]
        stays = not any(isinstance(event, LeaveEvent) for event in events)
        here = Trajectory.starting(
            uav.limits, uav.joins_at_s, uav.start.position, math.radians(uav.start.heading_deg), wind=self._wind
        )
        jobs: list[Uav | TaskEvent] = [uav, *tasks]
        for job in jobs:
            name = "its goal" if isinstance(job, Uav) else f"the goal of its task at {job.at_s:g} s"
            waypoints = list(enumerate((*job.route, job.goal), 1))
            if job is uav and Route.of(uav).has_legs:
                yield from line_warnings(field, uav)
                flight, left_s, stopped_at = fly_lines(self._query(here, uav.goal), Route.of(uav))
                if stopped_at is not None:
                    yield f"waypoint {stopped_at + 1} cannot be reached: {self._obstruction(uav.waypoints[stopped_at])}"
                    return
                here, waypoints = self._carry_on(flight, left_s), waypoints[-1:]
            for number, waypoint in waypoints:
                reached = self._fly(here, waypoint)
                if reached is None:
                    what = name if number > len(job.route) else f"waypoint {number} on the way to {name}"
                    yield f"{what} cannot be reached or held: {self._obstruction(waypoint)}"
                    return
                approach, (flight, arrival_s) = here, reached
                here = self._carry_on(flight, arrival_s)
            if job.patrol:
                continue
            if (away_m := self._held_away_m(flight, job.goal)) > 0:
                yield f"{name} cannot be held: there is no room to circle, so it will wait {away_m:.0f} m from it"
            if job is jobs[-1] and stays:
                yield from self._hold_conflicts(approach, flight, job.goal, holds)
                if not tasks and arrival_s > field.exercise.duration_s:
                    yield f"{name} cannot be reached in time: it takes {arrival_s:.0f} s, more than exercise.duration_s"

    def _hold_conflicts(
        self, approach: Trajectory, flight: Trajectory, goal: Position, holds: dict[str, Obstacle]
    ) -> Iterator[str]:
        zone = self._uav.zone + self._margin
        settled_s = max([flight.hold_from_s, *(hold.trajectory.hold_from_s for hold in holds.values())])
        too_near = [who for who, hold in holds.items() if first_conflict_s(flight, zone, hold, settled_s) is not None]
        if too_near:
            reached = self._fly(approach, goal, [holds[who] for who in too_near], latest_s=settled_s)
            if reached is None or self._held_away_m(reached[0], goal) > 0:
                yield f"its goal cannot be held: {' and '.join(too_near)} will hold too near it"
                return
            flight = reached[0]
        holds[_who(self._uav)] = Obstacle(flight, zone)

    def _fly(
        self, here: Trajectory, goal: Position, obstacles: Sequence[Obstacle] = (), latest_s: float | None = None
    ) -> tuple[Trajectory, float] | None:
        """Plans to `goal`, setting out at `latest_s` if given. Returns the last plan and the arrival time."""
        if latest_s is not None:
            here = self._carry_on(here, here.start_s, latest_s)
        for _ in range(_MOST_ROLLING_LEGS):
            query = self._query(here, goal, obstacles)
            outcome = plan(query, work=_WORK)
            if outcome.failure in (Failure.NO_ROUTE, Failure.NO_SAFE_PLAN):
                outcome = plan(query, work=_MORE_WORK)
            if outcome.failure or outcome.trajectory is None or outcome.arrival_s is None:
                return None
            if not outcome.rolling:
                return outcome.trajectory, outcome.arrival_s
            here = self._carry_on(outcome.trajectory, outcome.trajectory.hold_from_s)
        return None

    def _query(self, here: Trajectory, goal: Position, obstacles: Sequence[Obstacle] = ()) -> Query:
        settings = self._field.planner
        return Query(
            lead_in=here,
            goal=goal,
            airframe=self._uav.limits,
            zone=self._uav.zone,
            airspace=self._field.field,
            obstacles=tuple(obstacles),
            margin=self._margin,
            wind=self._wind,
            arrival_radius_m=settings.arrival_radius_m,
            fixed_altitude=settings.fixed_altitude,
            fixed_speed=settings.fixed_speed,
        )

    def _carry_on(self, flight: Trajectory, t_s: float, start_s: float | None = None) -> Trajectory:
        state = flight.state_at(t_s)
        start_s = t_s if start_s is None else start_s
        return Trajectory.starting(
            self._uav.limits, start_s, flight.position_at(t_s), state.course_rad, state.airspeed_mps, self._wind
        )

    def _held_away_m(self, flight: Trajectory, goal: Position) -> float:
        """How far from the goal it holds, or 0 if its hold comes within the arrival radius."""
        away_m = flight.hold_centre.ground_distance_m(goal)
        return away_m if away_m - flight.hold_radius_m > self._field.planner.arrival_radius_m else 0.0

    def _obstruction(self, place: Position) -> str:
        clearance_m = self._field.field.clearance_m(place.east_m, place.north_m)
        return (
            "the planner finds no way there that ends in a safe hold; keep-out areas may cut it off, or leave no room "
            f"to turn (the nearest edge is {clearance_m:.0f} m from it)"
        )
