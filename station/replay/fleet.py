"""Matches the flights in several logs to aircraft."""

from itertools import count
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from planner import InputError, Position, Zone
from radio.messages import MAX_ID
from sim.record import Track
from station.logs import Flight
from station.replay.own_logs import MAX_APART_M, OwnLogs, filled_in
from uav_agent.field import Field
from uav_agent.field.schema import Airspeeds, Start, Uav

_SAME_AIRCRAFT_M = 15.0
_FLOWN_M = 30.0


class LoggedFleet:
    """Gives each flight an id, a name and a zone."""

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
        start=Start(east_m, north_m, up_m, 0),
        goal=Position(*last),
        role="real",
    )
