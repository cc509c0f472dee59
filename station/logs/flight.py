"""One vehicle's flight: raw, as a Recording, and cleaned, as a Flight."""

from array import array
from dataclasses import dataclass, field
from datetime import UTC, datetime

import numpy as np

from planner.frame import Origin
from sim.record import Floats, Track

FIX_3D = 3  # all three formats number the kinds of fix alike
ROTORCRAFT = frozenset({2, 3, 4, 13, 14, 15, 29, 35, 43})  # values of MAV_TYPE
LATEST_UTC_S = 4.1e9  # the year 2099; a later time means a damaged record
CUT = "the log is cut short; it was read up to the cut"


class Rows:
    """A growing table of floats, in a fifth of the memory of a list of tuples."""

    def __init__(self, columns: int) -> None:
        self._columns = columns
        self._values = array("d")

    def add(self, *row: float) -> None:
        self._values.extend(row)

    def table(self) -> Floats:
        return np.array(self._values).reshape(-1, self._columns)


@dataclass
class Recording:
    """The data as logged, errors included. Times are by the vehicle's own clock, and heights above sea level."""

    fused: Floats  # (own_s, lat, lon, alt_m) from the autopilot's estimator
    gps: Floats  # (own_s, lat, lon, alt_m, kind of fix) from the receiver
    clock: Floats  # (own_s, UTC); empty if the log does not tell the date
    system: int | None = None
    hovers: bool = False
    firmware: str = ""
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Flight:
    """Plausible positions, in order of time."""

    own_s: Floats  # by the vehicle's clock, so that speeds are true even in a log of a sped-up simulation
    utc_s: Floats | None
    lat: Floats
    lon: Floats
    alt_m: Floats
    system: int | None
    hovers: bool
    firmware: str

    @property
    def first_place(self) -> Origin:
        return Origin(float(self.lat[0]), float(self.lon[0]), float(self.alt_m[0]))

    @property
    def times_s(self) -> Floats:
        return self.own_s if self.utc_s is None else self.utc_s

    def track(self, origin: Origin, times_s: Floats) -> Track:
        east_m, north_m = origin.to_east_north_m(self.lat, self.lon)
        return np.column_stack([times_s, east_m, north_m, self.alt_m - origin.alt_m])

    def distances_m(self, origin: Origin) -> Floats:
        return ground_distance_m(self.lat, self.lon, origin.lat, origin.lon)


@dataclass(frozen=True)
class FlightLog:
    flights: list[Flight]
    notes: list[str]  # what was left out, repaired or assumed


def ground_distance_m(lat: Floats, lon: Floats, other_lat: Floats | float, other_lon: Floats | float) -> Floats:
    """The great-circle distance on a sphere: approximate, but valid at any range."""
    north, east = np.radians(lat - other_lat), np.radians(lon - other_lon)
    chord = np.sin(north / 2) ** 2 + np.cos(np.radians(lat)) * np.cos(np.radians(other_lat)) * np.sin(east / 2) ** 2
    return np.asarray(2 * 6.371e6 * np.arcsin(np.sqrt(np.clip(chord, 0, 1))))


def utc_text(utc_s: float) -> str:
    return datetime.fromtimestamp(utc_s, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
