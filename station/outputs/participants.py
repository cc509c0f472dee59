"""The aircraft and traffic in a recorded flight, and how each is drawn."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from planner import Position, Zone
from sim.record import FlightRecord, Track, stretches
from station.drawing import bounds_around
from station.outputs.routes import RouteAsFlown, routes_as_flown
from station.wording import Names, colour_of
from uav_agent.events import Adopted
from uav_agent.field.schema import TaskEvent


@dataclass(frozen=True)
class Participant:
    id: int
    name: str
    kind: str
    hovers: bool
    zone: Zone
    stretches: list[Track]  # its track, cut where samples are missing
    plans: list[tuple[float, Adopted]]
    goals: list[tuple[float, Position]]
    routes: Sequence[RouteAsFlown] = ()

    @property
    def colour(self) -> str:
        return colour_of(self.id)


def participants_of(record: FlightRecord, kinds: Mapping[int, str]) -> list[Participant]:
    field, names = record.field, Names(record.field)
    plans: dict[int, list[tuple[float, Adopted]]] = defaultdict(list)
    for entry in sorted(record.entries, key=lambda entry: entry.t_s):
        if isinstance(entry.what, Adopted):
            plans[entry.uav_id].append((entry.t_s, entry.what))
    tasks = sorted((event for event in field.event if isinstance(event, TaskEvent)), key=lambda event: event.at_s)
    participants = []
    for uav in sorted(field.uav, key=lambda uav: uav.id):
        own = plans[uav.id]
        # Another tool's log has no plans. Its "goal" is only its last position, so none is drawn.
        goals = (
            [(own[0][0], uav.goal), *((task.at_s, task.goal) for task in tasks if task.uav == uav.id)] if own else []
        )
        kind, flown = kinds.get(uav.id, uav.role), stretches(record.tracks.get(uav.id))
        routes = routes_as_flown(record, uav) if own else []
        hovers = uav.limits.hovers
        participants.append(Participant(uav.id, uav.label, kind, hovers, uav.zone, flown, own, goals, routes))
    for number, track in sorted(record.intruder_tracks.items()):
        zone = field.safety.traffic_zone
        participants.append(Participant(number, names[number], "traffic", False, zone, stretches(track), [], []))
    return participants


def flown_bounds(participants: list[Participant]) -> list[float]:
    """The box that holds the fleet's tracks, zones and routes. Traffic may come from far away, and is left out."""
    fleet = [one for one in participants if one.kind != "traffic"] or participants
    stretches = [stretch[:, 1:3] for one in fleet for stretch in one.stretches]
    corners = [(float(east), float(north)) for each in stretches for east, north in (each.min(0), each.max(0))]
    corners += [(goal.east_m, goal.north_m) for one in fleet for _, goal in one.goals]
    corners += [(at.east_m, at.north_m) for one in fleet for route in one.routes for at in route.waypoints]
    return bounds_around(corners, max((one.zone.radius_m for one in fleet), default=100.0))


def thinned(track: Track, step_s: float) -> Track:
    """The first row of each step of time, and the last row of all."""
    keep = np.diff((track[:, 0] + 1e-6) // step_s, prepend=-np.inf) > 0
    keep[-1] = True
    return np.asarray(track[keep])
