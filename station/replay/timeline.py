"""Puts any mix of logs on one map and one GPS timeline."""

import dataclasses
import math
from collections.abc import Sequence
from itertools import count
from pathlib import Path
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from planner import InputError, Position, Zone
from radio.messages import MAX_ID, TASK_NUMBERS_PER_S, Order, Standing
from sim.record import FIRST_INTRUDER_ID, FlightRecord, Track
from sim.separation import fleet_separation
from station.logs import Flight, LogKind, log_kind, read_flights
from station.logs.flight import utc_text
from station.logs.tlog_clock import ClockChoice
from station.replay.own_logs import MAX_APART_M, OwnLogs, filled_in
from uav_agent.events import Adopted
from uav_agent.field import Field
from uav_agent.field.schema import Airspeeds, Area, Intruder, StartPose, TaskEvent, Uav

_SAME_AIRCRAFT_M = 15.0
_FLOWN_M = 30.0

MAX_PAUSE_S = 6 * 3600.0  # logs that are further apart are taken to be of different flights


class LoggedFleet:
    """Matches the flights in several logs to aircraft, and gives each an id, a name and a zone."""

    def __init__(self, field: Field, own: OwnLogs, notes: list[str]) -> None:
        self._field = field
        self._known = own.uavs
        self._notes = notes
        self.tracks = dict(own.tracks)
        self.uavs = {uav_id: own.uavs[uav_id] for uav_id in own.logged_ids & own.uavs.keys()}
        self.assumed_ids = own.tracks.keys() - own.uavs.keys() - own.overheard.zones.keys()  # their zones are guesses
        self._systems: dict[int, int | None] = {uav_id: uav_id for uav_id in own.tracks}
        for uav_id, track in own.tracks.items():
            zone = own.overheard.zones.get(uav_id, field.safety.traffic_zone)
            self.uavs[uav_id] = own.uavs.get(uav_id) or _placeholder(uav_id, "", track, zone, hovers=False)
        if heard := sorted(own.tracks.keys() - own.logged_ids):
            ids = ", ".join(map(str, heard))
            notes.append(f"no log of aircraft {ids} was given: tracks and plans are as heard over the radio")

    def add(self, path: Path, flight: Flight, times_s: Track, *, alone_in_file: bool) -> int:
        """Returns the id under which the flight is shown."""
        origin = self._field.field.origin
        if (apart_m := flight.distances_m(origin).min()) > MAX_APART_M:
            raise InputError(
                f"{path}: was flown {apart_m / 1000:,.0f} km from the others or the field; replay it by itself"
            )
        track = flight.track(origin, times_s)
        for uav_id, system in self._systems.items():
            if flight.system in (system, None) and _one_aircraft(self.tracks[uav_id], track):
                self.tracks[uav_id] = filled_in(self.tracks[uav_id], track)
                self._notes.append(f"{path}: is another record of aircraft {uav_id}, and only fills in its gaps")
                return uav_id

        uav_id = flight.system or 0
        if not 1 <= uav_id <= MAX_ID or uav_id in self.tracks:
            uav_id = next(free for free in count(1) if free not in self.tracks and free not in self._known)
        self.tracks[uav_id], self._systems[uav_id] = track, flight.system
        if uav_id in self._known:
            self.uavs[uav_id] = replace(self._known[uav_id], role="real")
            self._notes.append(f"{path}: system {uav_id} is taken to be the field's {self._known[uav_id].label}")
            return uav_id
        self.assumed_ids.add(uav_id)
        zone = self._field.safety.traffic_zone
        name = path.stem[:48] if alone_in_file else f"System {flight.system} of {path.stem[:48]}"
        self.uavs[uav_id] = _placeholder(uav_id, name, track, zone, flight.hovers)
        size = f"{zone.radius_m:g} m radius and {zone.half_height_m:g} m half-height"
        self._notes.append(f"{path}: is shown as aircraft {uav_id}, with an assumed zone of {size}")
        return uav_id


def _one_aircraft(one: Track, other: Track) -> bool:
    """Whether two tracks are of one aircraft. They must coincide while moving: parked aircraft are close too."""
    both = other[(other[:, 0] >= one[0, 0]) & (other[:, 0] <= one[-1, 0])]
    if len(both) < 2 or np.ptp(both[:, 1:3], axis=0).max() < _FLOWN_M:
        return False
    east_m, north_m = (np.interp(both[:, 0], one[:, 0], one[:, axis]) - both[:, axis] for axis in (1, 2))
    return bool(np.percentile(np.hypot(east_m, north_m), 80) < _SAME_AIRCRAFT_M)


def _placeholder(uav_id: int, name: str, track: Track, zone: Zone, hovers: bool) -> Uav:
    """A Uav for an aircraft that is in no field file. Nothing is planned for it, so its limits are arbitrary."""
    (east_m, north_m, up_m), last = track[0, 1:].tolist(), track[-1, 1:].tolist()
    return Uav(
        id=uav_id,
        name=name,
        airframe="multirotor" if hovers else "fixed-wing",
        airspeed_mps=Airspeeds(10, 15, 20),
        max_bank_deg=30,
        max_climb_mps=2,
        zone=zone,
        start=StartPose(east_m, north_m, up_m, 0),
        goal=Position(*last),
        role="real",
    )


class Merged(NamedTuple):
    record: FlightRecord
    notes: list[str]  # on all that was left out, repaired or assumed
    assumed_ids: set[int]  # the aircraft whose zone or time is a guess

    def zones_overlapped(self) -> bool:
        """Ignores assumed zones and times, and positions below the floor, where an aircraft may be parked."""
        floor_m = self.record.field.field.floor_m
        tracks = {
            uav_id: track[track[:, 3] > floor_m]
            for uav_id, track in self.record.tracks.items()
            if uav_id not in self.assumed_ids
        }
        ratio = fleet_separation(dataclasses.replace(self.record, tracks=tracks)).least_ratio
        return ratio is not None and ratio < 1


def merge_logs(
    paths: Sequence[Path], field: Field | None = None, *, clock: ClockChoice = "auto", align_starts: bool = False
) -> Merged:
    ours = [path for path in paths if log_kind(path) is LogKind.OURS]
    own = OwnLogs(ours, field)
    notes = list(own.notes)
    flights: list[tuple[Path, Flight]] = []
    refusals = []
    for path in (path for path in paths if path not in ours):
        try:
            log = read_flights(path, clock)
        except InputError as refusal:
            if log_kind(path) is None:
                raise
            refusals.append(str(refusal))  # one unusable log must not stop the replay of the others
            continue
        flights += ((path, flight) for flight in log.flights)
        notes += (f"{path}: {note}" for note in log.notes)
    if not flights and not own.tracks:
        raise InputError((refusals or own.notes or [f"{paths[0]}: no GPS fix: it holds no position of an aircraft"])[0])
    notes += (f"{refusal}; it is left out" for refusal in refusals)

    field = own.field or Field(name=paths[0].stem[:200], field=Area((), 0, 0, origin=flights[0][1].first_place), uav=())
    fleet = LoggedFleet(field, own, notes)
    spans = [(from_s, until_s, path) for _, from_s, until_s, path in own.spans]
    dated = [float(flight.utc_s[0]) for _, flight in flights if flight.utc_s is not None]
    start_s = min([span[0] for span in spans] or dated or [0.0])
    for path, flight in flights:
        moved = align_starts or flight.utc_s is None
        times_s = flight.times_s - flight.times_s[0] + start_s if moved else flight.times_s
        if moved and len(flights) + len(own.spans) > 1:
            notes.append(f"{path}: is set to start with the others, so its distances from them never happened")
        spans.append((float(times_s[0]), float(times_s[-1]), path))
        uav_id = fleet.add(path, flight, times_s, alone_in_file=sum(other == path for other, _ in flights) == 1)
        if moved and uav_id not in own.tracks:
            fleet.assumed_ids.add(uav_id)
    _check_pauses(spans)
    return Merged(_record(field, own, fleet, spans), notes, fleet.assumed_ids)


def _check_pauses(spans: list[tuple[float, float, Path]]) -> None:
    (_, ended_s, before), *later = sorted(spans)
    for from_s, until_s, path in later:
        if from_s - ended_s > MAX_PAUSE_S:
            raise InputError(
                f"{path}: begins at {utc_text(from_s)}, but {before} ends at {utc_text(ended_s)}; replay them one at "
                "a time, or lay other tools' logs over each other with --align-starts"
            )
        ended_s, before = max((ended_s, before), (until_s, path))


def _record(field: Field, own: OwnLogs, fleet: LoggedFleet, spans: list[tuple[float, float, Path]]) -> FlightRecord:
    """Time 0 is the order to go; without one, when an agent first steers; without that, the first position."""
    first_s, last_s = min(span[0] for span in spans), max(span[1] for span in spans)
    go_s, tasks = _orders(own)
    joins_s = (e.t_s for e in own.entries if isinstance(e.what, Adopted) and e.what.standing == Standing.JOINING)
    epoch_s = go_s if first_s <= go_s < last_s else min(joins_s, default=first_s)
    # An operator can give tasks that are in no field file, so logged tasks replace the file's.
    events = [replace(task, at_s=task.at_s - epoch_s) for task in tasks if task.at_s >= epoch_s]
    others = (
        e for e in field.event if e.uav in own.tracks and not (isinstance(e, TaskEvent) and e.uav in own.logged_ids)
    )
    addresses = sorted(own.traffic)
    field = replace(
        field,
        uav=tuple(uav for _, uav in sorted(fleet.uavs.items())),
        event=(*others, *events),
        intruder=tuple(Intruder(name=_traffic_name(address, field)) for address in addresses),
    )
    traffic = {FIRST_INTRUDER_ID + k: own.traffic[address] for k, address in enumerate(addresses)}
    entries = sorted(own.entries, key=lambda entry: entry.t_s)
    in_utc = FlightRecord(field, 0.0, last_s, None, fleet.tracks, traffic, entries, sorted(own.frames))
    return in_utc.counted_from(epoch_s)


def _orders(own: OwnLogs) -> tuple[float, list[TaskEvent]]:
    """The time of the order to go, and all other tasks. That order is saved as a task with the field file's route."""
    go_s, tasks = math.inf, []
    for uav_id, taken in own.tasks.items():
        uav, gone = own.uavs[uav_id], False
        for number, task in sorted(taken.items()):
            issued_s = number / TASK_NUMBERS_PER_S
            if not gone and task.waypoints == (*uav.route, uav.goal) and own.field and own.field.staged:
                go_s, gone = min(go_s, issued_s), True
            elif task.waypoints:
                patrol = task.order is Order.PATROL
                tasks.append(TaskEvent(issued_s, uav_id, task.waypoints[-1], task.waypoints[:-1], patrol))
    return go_s, tasks


def _traffic_name(address: int, field: Field) -> str:
    index = address - FIRST_INTRUDER_ID
    return field.intruder[index].name if 0 <= index < len(field.intruder) else f"ADS-B {address:06X}"
