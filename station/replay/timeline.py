"""Puts any mix of logs on one map and one GPS timeline."""

from collections.abc import Sequence
from dataclasses import replace as replace_entry
from itertools import count
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from planner import InputError, Position, Zone
from radio.messages import MAX_ID
from sim.record import FIRST_INTRUDER_ID, FlightRecord, Track
from station.logs import Flight, LogKind, log_kind, read_flights
from station.logs.flight import utc_text
from station.logs.tlog_clock import Clock
from station.replay.own_logs import MAX_APART_M, OwnLogs, filled_in
from uav_agent.field import Field
from uav_agent.field.schema import Airspeeds, Area, Intruder, Start, Uav

MAX_PAUSE_S = 6 * 3600.0  # with a longer one between them, logs are of different days
_SAME_AIRCRAFT_M = 15.0
_FLOWN_M = 30.0


def merge_logs(
    paths: Sequence[Path], field: Field | None = None, *, clock: Clock = "auto", align_starts: bool = False
) -> tuple[FlightRecord, list[str]]:
    """The record, and notes on all that was left out, repaired or assumed."""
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
            refusals.append(str(refusal))  # one aircraft's useless log should not hide the others' flight
            continue
        flights += ((path, flight) for flight in log.flights)
        notes += (f"{path}: {note}" for note in log.notes)
    if not flights and not own.tracks:
        raise InputError((refusals or own.notes or [f"{paths[0]}: no GPS fix: it holds no position of an aircraft"])[0])
    notes += (f"{refusal}; it is left out" for refusal in refusals)

    field = own.field or Field(name=paths[0].stem[:200], field=Area((), 0, 0, origin=flights[0][1].first_place), uav=())
    fleet = _Fleet(field, own, notes)
    spans = [(from_s, until_s, path) for _, from_s, until_s, path in own.spans]
    dated = [float(flight.utc_s[0]) for _, flight in flights if flight.utc_s is not None]
    start_s = min([span[0] for span in spans] or dated or [0.0])
    for path, flight in flights:
        times_s = flight.times_s
        if align_starts or flight.utc_s is None:
            times_s = times_s - times_s[0] + start_s
            if len(flights) + len(spans) > 1:
                notes.append(f"{path}: is set to start with the others, so its distances from them never happened")
        spans.append((float(times_s[0]), float(times_s[-1]), path))
        fleet.add(path, flight, times_s)
    _check_pauses(spans)
    return _record(field, own, fleet, spans), notes


class _Fleet:
    """Gives each flight an id, a name and a zone."""

    def __init__(self, field: Field, own: OwnLogs, notes: list[str]) -> None:
        self._field = field
        self._known = own.uavs
        self._notes = notes
        self.tracks = dict(own.tracks)
        self.uavs = {uav_id: own.uavs[uav_id] for uav_id in own.logged_ids & own.uavs.keys()}
        self._systems: dict[int, int | None] = {uav_id: uav_id for uav_id in own.tracks}
        for uav_id, track in own.tracks.items():
            zone = own.overheard.zones.get(uav_id, field.safety.traffic_zone)
            self.uavs[uav_id] = own.uavs.get(uav_id) or _stand_in(uav_id, "", track, zone, hovers=False)
        if heard := sorted(own.tracks.keys() - own.logged_ids):
            ids = ", ".join(map(str, heard))
            notes.append(f"no log of aircraft {ids} was given: tracks and plans are as heard over the radio")

    def add(self, path: Path, flight: Flight, times_s: Track) -> None:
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
                return

        uav_id = flight.system or 0
        if not 1 <= uav_id <= MAX_ID or uav_id in self.tracks:
            uav_id = next(free for free in count(1) if free not in self.tracks and free not in self._known)
        self.tracks[uav_id], self._systems[uav_id] = track, flight.system
        if uav_id in self._known:
            self.uavs[uav_id] = replace(self._known[uav_id], role="real")
            self._notes.append(f"{path}: system {uav_id} is taken to be the field's {self._known[uav_id].label}")
            return
        zone = self._field.safety.traffic_zone
        name = f"{path.stem[:48]}" + (f" system {flight.system}" if flight.system else "")
        self.uavs[uav_id] = _stand_in(uav_id, name, track, zone, flight.hovers)
        size = f"{zone.radius_m:g} m radius and {zone.half_height_m:g} m half-height"
        self._notes.append(f"{path}: is shown as aircraft {uav_id}, with an assumed zone of {size}")


def _one_aircraft(one: Track, other: Track) -> bool:
    """Two that stand side by side may be two. Two that fly all the way in the same place are one."""
    both = other[(other[:, 0] >= one[0, 0]) & (other[:, 0] <= one[-1, 0])]
    if len(both) < 2 or np.ptp(both[:, 1:3], axis=0).max() < _FLOWN_M:
        return False
    east_m, north_m = (np.interp(both[:, 0], one[:, 0], one[:, axis]) - both[:, axis] for axis in (1, 2))
    return bool(np.percentile(np.hypot(east_m, north_m), 80) < _SAME_AIRCRAFT_M)


def _stand_in(uav_id: int, name: str, track: Track, zone: Zone, hovers: bool) -> Uav:
    """Nothing is planned for it, so its limits are never used."""
    (east_m, north_m, up_m), last = track[0, 1:].tolist(), track[-1, 1:].tolist()
    return Uav(
        id=uav_id,
        name=name,
        airframe="multirotor" if hovers else "fixed-wing",
        airspeed_mps=Airspeeds(10, 15, 20),
        max_bank_deg=30,
        max_climb_mps=2,
        zone=zone,
        start=Start(east_m, north_m, up_m, 0),
        goal=Position(*last),
        role="real",
    )


def _check_pauses(spans: list[tuple[float, float, Path]]) -> None:
    (_, ended_s, before), *later = sorted(spans)
    for from_s, until_s, path in later:
        if from_s - ended_s > MAX_PAUSE_S:
            raise InputError(
                f"{path}: begins at {utc_text(from_s)}, but {before} ends at {utc_text(ended_s)}; replay them one at "
                "a time, or lay other tools' logs over each other with --align-starts"
            )
        ended_s, before = max((ended_s, before), (until_s, path))


def _record(field: Field, own: OwnLogs, fleet: _Fleet, spans: list[tuple[float, float, Path]]) -> FlightRecord:
    """In a staged field time 0 is the order to go, as in its exercise. Otherwise it is the start of the first log."""
    first_s, last_s = min(span[0] for span in spans), max(span[1] for span in spans)
    epoch_s = own.go_s if field.staged and own.go_s is not None else first_s
    since_epoch = np.array([epoch_s, 0, 0, 0])
    addresses = sorted(own.traffic)
    field = replace(
        field,
        uav=tuple(uav for _, uav in sorted(fleet.uavs.items())),
        event=tuple(event for event in field.event if event.uav in own.tracks),
        intruder=tuple(Intruder(name=_traffic_name(address, field)) for address in addresses),
    )
    return FlightRecord(
        field=field,
        epoch_s=epoch_s,
        duration_s=last_s - epoch_s,
        tracks={uav_id: track - since_epoch for uav_id, track in sorted(fleet.tracks.items())},
        intruder_tracks={
            FIRST_INTRUDER_ID + k: own.traffic[address] - since_epoch for k, address in enumerate(addresses)
        },
        entries=sorted((replace_entry(e, t_s=e.t_s - epoch_s) for e in own.entries), key=lambda entry: entry.t_s),
        frames=sorted((t_s - epoch_s, sender, size) for t_s, sender, size in own.frames),
    )


def _traffic_name(address: int, field: Field) -> str:
    index = address - FIRST_INTRUDER_ID
    return field.intruder[index].name if 0 <= index < len(field.intruder) else f"ADS-B {address:06X}"
