"""Who is who: matches the flights in other tools' logs to aircraft, and says where that is a guess."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto
from itertools import count
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from planner import InputError, Position, Zone
from radio.messages import MAX_ID
from sim.record import Track
from sim.separation import positions_at
from station.logs import Flight, LogKind
from station.replay.own_logs import MAX_APART_M, OwnLogs, filled_in
from uav_agent.field import Field
from uav_agent.field.schema import Airspeeds, StartPose, Uav

SMALLEST_ZONE = Zone(5.0, 2.5)  # of an aircraft that nothing describes: nearer than this is a near collision

_SAME = Zone(4.0, 4.0)  # two records of one flight come from one estimator, so they agree this well
_SAME_IN_TWO_FORMATS = Zone(4.0, 10.0)  # one may hold the receiver's heights, and the other the estimator's
_MAYBE_SAME = Zone(15.0, 25.0)
_CLOCK_ERRORS_S = np.linspace(-1, 1, 11)  # between two formats, one of which may be timed by a ground station
_MOVED_M = 10.0
_SHARED_S = 2.0  # one log may end a moment after the next begins
_FASTEST_MPS = 100.0
_MOST_SAMPLES = 2000


@dataclass(frozen=True)
class LoggedFlight:
    path: Path
    kind: LogKind
    flight: Flight
    number: int | None  # counted from 1, if the file holds several vehicles
    stated_id: int | None = None  # who the user says that it is

    @property
    def name(self) -> str:
        return f"{self.path}#{self.number}" if self.number else str(self.path)


class _Match(Enum):
    ANOTHER_TIME = auto()
    SAME_FLIGHT = auto()
    MAYBE_SAME_FLIGHT = auto()
    ANOTHER_AIRCRAFT = auto()


class LoggedFleet:
    """Gives each flight an id, a name and a zone."""

    def __init__(self, field: Field, own: OwnLogs, notes: list[str], stated_ids: set[int]) -> None:
        self._field = field
        self._known = own.uavs
        self._notes = notes
        self._stated_ids = stated_ids
        self.tracks = dict(own.tracks)
        self.uavs = {uav_id: own.uavs[uav_id] for uav_id in own.logged_ids & own.uavs.keys()}
        self.guessed_zone_ids = own.tracks.keys() - own.uavs.keys() - own.overheard.zones.keys()
        self.names: dict[int, str] = {}  # by which `--aircraft` finds each one's first log
        self._systems: dict[int, set[int | None]] = {uav_id: {uav_id} for uav_id in own.tracks}
        self._kinds = {uav_id: {LogKind.OURS} for uav_id in own.tracks}
        for uav_id, track in own.tracks.items():
            zone = own.overheard.zones.get(uav_id, field.safety.traffic_zone)
            self.uavs[uav_id] = own.uavs.get(uav_id) or _placeholder(uav_id, "", track, zone, hovers=False)
        if heard := sorted(own.tracks.keys() - own.logged_ids):
            ids = ", ".join(map(str, heard))
            notes.append(f"no log of aircraft {ids} was given: tracks and plans are as heard over the radio")

    def add(self, logged: LoggedFlight, times_s: Track) -> int:
        """Returns the id under which the flight is shown."""
        origin = self._field.field.origin
        if (apart_m := logged.flight.distances_m(origin).min()) > MAX_APART_M:
            raise InputError(
                f"{logged.path}: was flown {apart_m / 1000:,.0f} km from the others or the field; replay it by itself"
            )
        track = logged.flight.track(origin, times_s)
        uav_id = self._stated(logged, track) if logged.stated_id else self._recognised(logged, track)
        if uav_id in self.tracks:
            self.tracks[uav_id] = filled_in(self.tracks[uav_id], track)
        else:
            self._admit(uav_id, logged, track)
        self._systems.setdefault(uav_id, set()).add(logged.flight.system)
        self._kinds.setdefault(uav_id, set()).add(logged.kind)
        return uav_id

    def possible_zone(self, uav_id: int) -> Zone:
        """The largest that an aircraft with a guessed zone may have: it may be any of the field's that has no log."""
        ids = (self._known.keys() - self.tracks.keys()) | (self._known.keys() & self._systems[uav_id])
        zones = [SMALLEST_ZONE, *(self._known[known].zone for known in ids)]
        return Zone(max(zone.radius_m for zone in zones), max(zone.half_height_m for zone in zones))

    def _stated(self, logged: LoggedFlight, track: Track) -> int:
        uav_id = logged.stated_id or 0
        if uav_id in self.tracks and self._match(uav_id, logged, track) is _Match.ANOTHER_AIRCRAFT:
            self._notes.append(
                f"{logged.name}: is taken to be aircraft {uav_id}, as you said, but its other log has it elsewhere at "
                "the same time; that log is believed, and this one only fills in its gaps"
            )
        return uav_id

    def _recognised(self, logged: LoggedFlight, track: Track) -> int:
        system, say = logged.flight.system, f"--aircraft {logged.name}=ID"
        matches = {
            uav_id: self._match(uav_id, logged, track)
            for uav_id, systems in self._systems.items()
            if system is None or {system, None} & systems
        }

        def with_match(match: _Match) -> Iterator[int]:
            return (uav_id for uav_id, found in matches.items() if found is match)

        for uav_id in with_match(_Match.SAME_FLIGHT):
            self._notes.append(f"{logged.name}: is another record of aircraft {uav_id}, and only fills in its gaps")
            return uav_id
        idle = [uav_id for uav_id in with_match(_Match.ANOTHER_TIME) if system and system in self._systems[uav_id]]
        if idle and not any(with_match(_Match.MAYBE_SAME_FLIGHT)):
            uav_id = min(idle, key=lambda uav_id: _hop(self.tracks[uav_id], track)[0])
            guess = f"; several have that system id, so this is a guess: correct it with {say}" * (len(matches) > 1)
            self._notes.append(f"{logged.name}: is another flight of aircraft {uav_id}, by its system id{guess}")
            return uav_id
        for uav_id in with_match(_Match.MAYBE_SAME_FLIGHT):
            self._notes.append(
                f"{logged.name}: cannot tell whether this is another record of aircraft {uav_id} or an aircraft close "
                f"beside it, so both are shown; if they are one, say --aircraft {logged.name}={uav_id}"
            )
        others = (uav_id for uav_id in with_match(_Match.ANOTHER_AIRCRAFT) if uav_id not in self._stated_ids)
        if system and (twins := [uav_id for uav_id in others if system in self._systems[uav_id]]):
            self._notes.append(
                f"{logged.name}: has system id {system}, as aircraft {twins[0]} has, but is elsewhere at the same "
                f"time, so they are two aircraft; say which is which with {say}"
            )
        taken = self.tracks.keys() | self._stated_ids
        if system and system <= MAX_ID and system not in taken:
            return system
        return next(free for free in count(1) if free not in taken and free not in self._known)

    def _match(self, uav_id: int, logged: LoggedFlight, track: Track) -> _Match:
        known = self.tracks[uav_id]
        both = track[np.isfinite(positions_at(known, track[:, 0])[:, 0])]
        if len(both) < 2 or np.ptp(both[:, 0]) < _SHARED_S:
            distance_m, pause_s = _hop(known, track)
            reachable = distance_m < _MAYBE_SAME.radius_m + _FASTEST_MPS * pause_s
            return _Match.ANOTHER_TIME if reachable else _Match.ANOTHER_AIRCRAFT
        both = both[:: math.ceil(len(both) / _MOST_SAMPLES)]
        two_formats = logged.kind not in self._kinds[uav_id]
        gaps = [_usual_gap(known, both, late_s) for late_s in (_CLOCK_ERRORS_S if two_formats else (0.0,))]
        moved = np.ptp(both[:, 1:], axis=0).max() > _MOVED_M  # parked aircraft stand close together too
        if moved and any(_within(gap, _SAME_IN_TWO_FORMATS if two_formats else _SAME) for gap in gaps):
            return _Match.SAME_FLIGHT
        return _Match.MAYBE_SAME_FLIGHT if any(_within(gap, _MAYBE_SAME) for gap in gaps) else _Match.ANOTHER_AIRCRAFT

    def _admit(self, uav_id: int, logged: LoggedFlight, track: Track) -> None:
        self.tracks[uav_id], self.names[uav_id] = track, logged.name
        if uav_id in self._known:
            self.uavs[uav_id] = replace(self._known[uav_id], role="real")
            if not logged.stated_id:
                label = self._known[uav_id].label
                self._notes.append(f"{logged.name}: system {uav_id} is taken to be the field's {label}")
            return
        self.guessed_zone_ids.add(uav_id)
        zone, stem = self._field.safety.traffic_zone, logged.path.stem[:48]
        name = f"Vehicle {logged.number} of {stem}" if logged.number else stem
        self.uavs[uav_id] = _placeholder(uav_id, name, track, zone, logged.flight.hovers)
        size = f"{zone.radius_m:g} m radius and {zone.half_height_m:g} m half-height"
        self._notes.append(f"{logged.name}: is shown as aircraft {uav_id}, with an assumed zone of {size}")


def _usual_gap(known: Track, rows: Track, late_s: float) -> Zone:
    """How far apart the two records are, across and in height, for four fifths of their shared time."""
    gaps_m = np.nan_to_num(np.abs(positions_at(known, rows[:, 0] + late_s) - rows[:, 1:]), nan=1e9)
    return Zone(*(float(np.percentile(each, 80)) for each in (np.hypot(gaps_m[:, 0], gaps_m[:, 1]), gaps_m[:, 2])))


def _within(gap: Zone, limit: Zone) -> bool:
    return gap.radius_m < limit.radius_m and gap.half_height_m < limit.half_height_m


def _hop(known: Track, track: Track) -> tuple[float, float]:
    """The distance and the time between the two tracks, where they come nearest in time."""
    pairs = ((known[np.abs(known[:, 0] - end[0]).argmin()], end) for end in (track[0], track[-1]))
    one, other = min(pairs, key=lambda pair: abs(pair[0][0] - pair[1][0]))
    return math.dist(one[1:], other[1:]), float(abs(one[0] - other[0]))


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
