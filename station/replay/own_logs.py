"""Reads tracks, plans and events from the logs of our aircraft and of the station. Times are UTC."""

import math
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from autopilot.state import Control
from planner import InputError, Position
from planner.frame import Origin
from radio.clearance_messages import ClearanceMessage
from radio.frames import BadFrame, decode, relay_mark
from radio.messages import GROUND_ID, TASK_NUMBERS_PER_S, Inform, Status, Task
from radio.neighbour_report import NeighbourReport
from sim.record import Entry, Track, nearest_indices
from station.logs.flight import Flight, Rows, ground_distance_m, utc_text
from station.replay.overheard import Overheard
from station.replay.reading import RecordedAuthenticator, undamaged_entries
from uav_agent.events import (
    Adopted,
    Dropped,
    Event,
    FlyToHere,
    Heard,
    HeldJob,
    Learned,
    Notice,
    OnboardTask,
    Reserved,
    Save,
    SavedState,
    Send,
    Sensed,
    Spotted,
)
from uav_agent.field import Field
from uav_agent.field.route import Route
from uav_agent.field.schema import Uav
from uav_agent.field.sent_mission import SentMission
from uav_agent.flight_log import Gap, Start, Step

MAX_APART_M = 200_000.0  # the limit of a flat local frame
_LATEST_ARRIVAL_S = 60.0


class OwnLogs:
    """Places are in the frame of `field`, which is the first log's unless one is given."""

    def __init__(self, paths: Sequence[Path], field: Field | None = None) -> None:
        self.notes: list[str] = []
        self.entries: list[Entry] = []
        self.frames: list[tuple[float, int, int]] = []
        self.relayed_s: list[float] = []
        self.overheard = Overheard()
        self.tasks: dict[int, dict[int, Task]] = defaultdict(dict)  # the jobs that each aircraft accepted
        self.missions: dict[int, list[tuple[float, SentMission]]] = defaultdict(list)  # in place of its route
        self.spans: list[tuple[int, float, float, Path]] = []  # whose log, from and until when
        self._held: dict[int, HeldJob | None] = {}
        self._holds_and_resumes: set[tuple[int, int]] = set()  # the aircraft, and the task's number
        self._positions: dict[int, Rows] = defaultdict(lambda: Rows(4))
        self._parked: dict[int, Rows] = defaultdict(lambda: Rows(4))
        self._traffic: dict[int, Rows] = defaultdict(lambda: Rows(4))

        starts = [start for path in paths if isinstance(start := next(undamaged_entries(path, warn=len), None), Start)]
        starts.sort(key=lambda start: (start.uav_id == GROUND_ID, start.t_s))
        self.field = field or (starts[0].field if starts else None)
        self.logged_ids = {start.uav_id for start in starts}
        self.uavs: dict[int, Uav] = {uav.id: uav for uav in field.uav} if field else {}
        # Decoding frames is the slowest step, and adds nothing if every aircraft's own log is here.
        self._overhear = GROUND_ID in self.logged_ids or any(
            uav.id not in self.logged_ids for start in starts for uav in start.field.uav
        )
        for path in paths:
            self._read(path)
        self._check_spans()
        # Leave out positions on the ground, where zones overlap and would hide the separation in flight.
        self.tracks = self._merged_tracks(aloft=True)
        if not self.tracks:
            self.tracks = self._merged_tracks(aloft=False)
        elif ids := ", ".join(str(uav_id) for uav_id in sorted(self._parked) if self._was_parked(uav_id)):
            self.notes.append(f"positions of aircraft {ids} on the ground are left out")
        self.traffic = {address: in_time_order(rows.table()) for address, rows in self._traffic.items()}
        for uav_id in self.overheard.zones.keys() - self.logged_ids:
            self.entries += (Entry(t_s, uav_id, plan) for t_s, plan in self.overheard.plans(uav_id))
        heard = self.overheard.frame_bytes.items()
        self.frames += ((t_s, sender, size) for (t_s, sender), size in heard if sender not in self.logged_ids)

    def flight(self, uav_id: int) -> Flight:
        assert self.field is not None
        origin, (t_s, east_m, north_m, up_m) = self.field.field.origin, self.tracks[uav_id].T
        lat, lon = np.atleast_1d(*origin.to_lat_lon(east_m, north_m))
        hovers = uav_id in self.uavs and self.uavs[uav_id].limits.hovers
        source = "cladpp" if uav_id in self.logged_ids else "heard over the radio"
        return Flight(t_s, t_s, lat, lon, up_m + origin.alt_m, uav_id, hovers, source)

    def _read(self, path: Path) -> None:
        start, last_s = None, -math.inf
        for entry in undamaged_entries(path, warn=self.notes.append):
            if isinstance(entry, Start):
                self._close_span(start, last_s, path)
                start, last_s = entry, -math.inf
                self._begin(start, path)
            elif isinstance(entry, Gap):
                self.notes.append(f"{path}: {entry.steps:,} steps from {utc_text(entry.t_s)} were lost to a full disk")
            elif start:
                last_s = entry.event.t_s
                self._take(entry, start.uav_id)
        self._close_span(start, last_s, path)

    def _close_span(self, start: Start | None, last_s: float, path: Path) -> None:
        if start and last_s > -math.inf:
            self.spans.append((start.uav_id, start.t_s, max(start.t_s, last_s), path))

    def _begin(self, start: Start, path: Path) -> None:
        assert self.field is not None
        self._origin, self._common = start.field.field.origin, self.field.field.origin
        self._authenticator = RecordedAuthenticator(self._origin)
        if self._origin != self._common:
            apart_m = ground_distance_m(
                np.array(self._origin.lat), np.array(self._origin.lon), self._common.lat, self._common.lon
            )
            if apart_m > MAX_APART_M:
                raise InputError(f"{path}: was flown {apart_m / 1000:,.0f} km from the field; replay it by itself")
            note = f"{path}: its field has another origin, so its places were moved to this one's"
            self.notes += [note] * (note not in self.notes)
        for uav in start.field.uav:
            if uav.id not in self.uavs:
                place = self._moved(uav.start.position)
                begin = replace(uav.start, east_m=place.east_m, north_m=place.north_m, up_m=place.up_m)
                route = tuple(map(self._moved, uav.route))
                self.uavs[uav.id] = replace(uav, start=begin, route=route, goal=self._moved(uav.goal))

    def _take(self, step: Step, uav_id: int) -> None:
        event, t_s = step.event, step.event.t_s
        if isinstance(event, Sensed):
            if event.state.gps_fix:
                rows = self._parked if event.state.control is Control.GROUNDED else self._positions
                self._add(rows[uav_id], t_s, event.state.position)
        elif isinstance(event, Spotted):
            if event.report.height_known:
                self._add(self._traffic[event.report.address], t_s, event.report.position)
        elif isinstance(event, Heard) and self._overhear and not any(isinstance(c, Dropped) for c in step.commands):
            self._hear(event)
        for command in step.commands:
            if isinstance(command, Send):
                self.frames.append((t_s, uav_id, len(command.frame)))
                self.relayed_s += [t_s] * (relay_mark(command.frame) is not None)
            elif isinstance(command, Adopted | Reserved) and command.trajectory:
                moved = replace(command.trajectory, start=self._moved(command.trajectory.start))
                self.entries.append(Entry(t_s, uav_id, replace(command, trajectory=moved)))
            elif isinstance(command, Reserved | Learned | Notice):
                self.entries.append(Entry(t_s, uav_id, command))
            elif isinstance(command, Save):
                if command.state.own_route:
                    self._note_mission(t_s, uav_id, command.state.own_route)
                self._note_task(event, uav_id, command.state)

    def _note_task(self, event: Event, uav_id: int, state: SavedState) -> None:
        """A hold and its resume are saved as tasks too. They are no new job, so arrival is not judged by them."""
        task, unnumbered = state.task, isinstance(event, OnboardTask | FlyToHere)
        number = int(event.t_s * TASK_NUMBERS_PER_S) if unnumbered else task.number
        held, self._held[uav_id] = self._held.get(uav_id), state.held
        if state.held or (held and (held.task.order, held.task.waypoints) == (task.order, task.waypoints)):
            self._holds_and_resumes.add((uav_id, number))
        elif number and number not in self.tasks[uav_id] and (uav_id, number) not in self._holds_and_resumes:
            self.tasks[uav_id][number] = replace(task, waypoints=tuple(map(self._moved, task.waypoints)))

    def _note_mission(self, t_s: float, uav_id: int, route: Route) -> None:
        known, waypoints = self.missions[uav_id], tuple(map(self._moved, route.waypoints))
        if not known or known[-1][1].waypoints != waypoints:
            known.append((t_s, SentMission(waypoints, route.follow, route.details, route.patrol_from)))

    def _hear(self, event: Heard) -> None:
        with suppress(BadFrame):
            message = decode(event.frame, self._authenticator, event.t_s)
            if isinstance(message, ClearanceMessage) or abs(message.sent_s - event.t_s) > _LATEST_ARRIVAL_S:
                return
            if isinstance(message, Status):
                message = replace(message, position=self._moved(message.position))
            elif isinstance(message, Inform):
                plan = message.trajectory
                message = replace(message, trajectory=replace(plan, start=self._moved(plan.start)))
            if not isinstance(message, NeighbourReport):
                self.overheard.add(message, len(event.frame))

    def _add(self, rows: Rows, t_s: float, place: Position) -> None:
        place = self._moved(place)
        rows.add(t_s, place.east_m, place.north_m, place.up_m)

    def _moved(self, place: Position) -> Position:
        return place if self._origin == self._common else _in_frame(place, self._origin, self._common)

    def _check_spans(self) -> None:
        for (uav_id, _, until_s, one), (other_id, from_s, _, other) in pairwise(sorted(self.spans)):
            if uav_id == other_id != GROUND_ID and one != other and from_s < until_s:
                raise InputError(
                    f"{other}: holds aircraft {uav_id} at the same time as {one}; they are copies, or of two runs of "
                    "an exercise, or two aircraft had one id: give only one of them"
                )

    def _was_parked(self, uav_id: int) -> bool:
        """A virtual aircraft that is removed lands at its last position, so its track already has that."""
        track = self.tracks.get(uav_id)
        return track is None or len(filled_in(track, self._parked[uav_id].table())) > len(track)

    def _merged_tracks(self, *, aloft: bool) -> dict[int, Track]:
        """Each aircraft's track from its own log, with the gaps filled from statuses that others heard."""
        own = self._positions if aloft else self._parked
        tracks = {uav_id: in_time_order(rows.table()) for uav_id, rows in own.items()}
        for uav_id, rows in self.overheard.positions.items():
            heard = in_time_order(rows.table())
            heard = heard[self.overheard.aloft(uav_id, heard[:, 0]) == aloft]
            tracks[uav_id] = filled_in(tracks[uav_id], heard) if uav_id in tracks else heard
        return {uav_id: track for uav_id, track in sorted(tracks.items()) if len(track)}


def read_own_flight(path: Path) -> Flight:
    logs = OwnLogs([path])
    for uav_id in logs.logged_ids & logs.tracks.keys():
        return logs.flight(uav_id)
    raise InputError(f"{path}: no GPS fix: it holds no position of an aircraft of its own")


def in_time_order(track: Track) -> Track:
    track = track[(np.abs(track[:, 1:]) < 10 * MAX_APART_M).all(axis=1)]
    return track[np.unique(track[:, 0].round(3), return_index=True)[1]]


def filled_in(track: Track, other: Track) -> Track:
    """`track`, with rows of `other` wherever it has none for a second or more."""
    if not len(track):
        return other
    nearest = nearest_indices(other[:, 0], track[:, 0])
    return in_time_order(np.vstack([track, other[np.abs(track[nearest, 0] - other[:, 0]) > 1.0]]))


def _in_frame(place: Position, own: Origin, common: Origin) -> Position:
    east_m, north_m = common.to_east_north_m(*own.to_lat_lon(place.east_m, place.north_m))
    return Position(float(east_m), float(north_m), place.up_m + own.alt_m - common.alt_m)
