"""Puts any mix of logs on one map and one GPS timeline."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from planner import InputError
from radio.messages import TASK_NUMBERS_PER_S, Standing
from sim.record import FIRST_INTRUDER_ID, FlightRecord, Track, speeds_mps
from sim.separation import fleet_separation
from station.logs import Flight, LogKind, log_kind, read_flights
from station.logs.flight import utc_text
from station.logs.tlog_clock import ClockChoice
from station.replay.identity import LoggedFleet, LoggedFlight
from station.replay.own_logs import OwnLogs
from station.wording import Names
from station.wording import clock as clock_text
from uav_agent.events import Adopted
from uav_agent.field import Field
from uav_agent.field.schema import Area, Intruder, TaskEvent
from uav_agent.field.sent_mission import route_event

_ALOFT_M = 5.0
_MOVING_MPS = 2.5
MAX_PAUSE_S = 6 * 3600.0  # logs that are further apart are taken to be of different flights


class Merged(NamedTuple):
    record: FlightRecord
    notes: list[str]  # on all that was left out, repaired or assumed
    judged: FlightRecord  # the part by which overlaps are judged: in flight, at true times, with no assumed zone
    guessed: dict[int, str]  # the aircraft that nothing identifies, and the names of their logs

    def zones_overlapped(self) -> bool:
        ratio = fleet_separation(self.judged).least_ratio
        return ratio is not None and ratio < 1

    def possible_overlaps(self) -> list[str]:
        """A sentence for each overlap that depends on who an aircraft is."""
        names, zones = Names(self.record.field), {uav.id: uav.zone for uav in self.judged.field.uav}
        return [
            f"{' and '.join(names[uav_id] for uav_id in near.uav_ids)} came within {near.horizontal_m:.0f} m across "
            f"and {near.vertical_m:.0f} m in height at {clock_text(near.t_s)}, which is an overlap if aircraft "
            f"{unknown[0]} has a zone of {zones[unknown[0]].radius_m:g} m radius; say who it is with --field and "
            f"--aircraft {self.guessed[unknown[0]]}=ID"
            for near in fleet_separation(self.judged).approaches
            if near.ratio < 1 and (unknown := [uav_id for uav_id in near.uav_ids if uav_id in self.guessed])
        ]


def merge_logs(
    paths: Sequence[Path],
    field: Field | None = None,
    *,
    clock: ClockChoice = "auto",
    align_starts: bool = False,
    stated: Mapping[tuple[Path, int | None], int] | None = None,
) -> Merged:
    """`stated` gives the aircraft's id for a log, or for one of the vehicles in it, counted from 1."""
    stated = stated or {}
    ours = [path for path in paths if log_kind(path) is LogKind.OURS]
    own = OwnLogs(ours, field)
    notes = list(own.notes)
    flights: list[LoggedFlight] = []
    refusals = []
    for path in (path for path in paths if path not in ours):
        try:
            log = read_flights(path, clock)
        except InputError as refusal:
            if log_kind(path) is None:
                raise
            refusals.append(str(refusal))  # one unusable log must not stop the replay of the others
            continue
        flights += _logged_flights(path, log.flights, stated)
        notes += (f"{path}: {note}" for note in log.notes)
    if not flights and not own.tracks:
        raise InputError((refusals or own.notes or [f"{paths[0]}: no GPS fix: it holds no position of an aircraft"])[0])
    notes += (f"{refusal}; it is left out" for refusal in refusals)

    origin = own.field.field.origin if own.field else flights[0].flight.first_place
    field = own.field or Field(name=paths[0].stem[:200], field=Area((), 0, 0, origin=origin), uav=())
    fleet = LoggedFleet(field, own, notes, set(stated.values()))
    spans = [(from_s, until_s, path) for _, from_s, until_s, path in own.spans]
    dated = [float(logged.flight.utc_s[0]) for logged in flights if logged.flight.utc_s is not None]
    start_s = min([span[0] for span in spans] or dated or [0.0])
    moved_ids = set()
    # What the user has stated comes first, and then the order of time, so that the order of the files does not matter.
    for logged in sorted(flights, key=lambda logged: (not logged.stated_id, round(logged.flight.times_s[0]))):
        flight = logged.flight
        moved = (align_starts or flight.utc_s is None) and len(flights) + len(own.spans) > 1
        times_s = flight.times_s - flight.times_s[0] + start_s if moved or flight.utc_s is None else flight.times_s
        if moved:
            notes.append(f"{logged.path}: is set to start with the others, so its distances from them never happened")
        spans.append((float(times_s[0]), float(times_s[-1]), logged.path))
        before = set(fleet.tracks)
        if (uav_id := fleet.add(logged, times_s)) not in before and moved:
            moved_ids.add(uav_id)
    _check_pauses(spans)
    record = _record(field, own, fleet, spans)
    guessed = {uav_id: name for uav_id, name in fleet.names.items() if uav_id in fleet.guessed_zone_ids}
    return Merged(record, notes, _judged(record, fleet, moved_ids), guessed)


def _logged_flights(
    path: Path, flights: list[Flight], stated: Mapping[tuple[Path, int | None], int]
) -> list[LoggedFlight]:
    kind, several = log_kind(path) or LogKind.TLOG, len(flights) > 1
    ids = {number: uav_id for (named, number), uav_id in stated.items() if named == path}
    if any((number or 1) > len(flights) or (several and number is None) for number in ids):
        raise InputError(f"--aircraft: {path} holds {len(flights)} vehicles; name one as {path}#1=ID")
    return [
        LoggedFlight(path, kind, flight, number if several else None, ids.get(number) or ids.get(None))
        for number, flight in enumerate(flights, 1)
    ]


def _judged(record: FlightRecord, fleet: LoggedFleet, moved_ids: set[int]) -> FlightRecord:
    """Parked aircraft stand within each other's zones, so only flight counts: above the floor, if there is one."""
    area = record.field.field

    def in_flight(track: Track) -> Track:
        if area.fence:
            return np.asarray(track[track[:, 3] > area.floor_m])
        return np.asarray(track[(track[:, 3] > track[:, 3].min() + _ALOFT_M) | (speeds_mps(track) > _MOVING_MPS)])

    uavs = tuple(
        replace(uav, zone=fleet.possible_zone(uav.id)) if uav.id in fleet.guessed_zone_ids else uav
        for uav in record.field.uav
    )
    tracks = {uav_id: in_flight(track) for uav_id, track in record.tracks.items() if uav_id not in moved_ids}
    return dataclasses.replace(record, field=replace(record.field, uav=uavs), tracks=tracks)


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
    for uav_id, missions in own.missions.items():
        # The autopilot's mission can be edited without being begun again, so the whole flight counts towards it.
        edited = own.uavs[uav_id].route_from_autopilot
        events += [mission.as_event(0.0 if edited else max(t_s - epoch_s, 0.0), uav_id) for t_s, mission in missions]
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
    in_utc.relayed_s = own.relayed_s
    in_utc.overheard_ids = frozenset(own.tracks.keys() - own.logged_ids)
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
                tasks.append(route_event(task, issued_s, uav_id))
    return go_s, tasks


def _traffic_name(address: int, field: Field) -> str:
    index = address - FIRST_INTRUDER_ID
    return field.intruder[index].name if 0 <= index < len(field.intruder) else f"ADS-B {address:06X}"
