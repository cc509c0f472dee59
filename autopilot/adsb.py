"""The autopilot's ADS-B reports, brought up to date and into the field's frame."""

import math

from autopilot.state import TrafficReport
from autopilot.wire import Message, mavlink
from planner.geometry import Position

_REMEMBERED = 256
_REPEATED_FOR_S = 6.0  # ArduPilot keeps a record for 5 s
_MOVING = mavlink.ADSB_FLAGS_VALID_HEADING | mavlink.ADSB_FLAGS_VALID_VELOCITY
_CLIMB_KNOWN = mavlink.ADSB_FLAGS_VALID_ALTITUDE | mavlink.ADSB_FLAGS_VALID_VELOCITY


class AdsbReports:
    def __init__(self) -> None:
        self._first_seen: dict[int, tuple[tuple[int, ...], float]] = {}

    def read(self, seen: Message, place: Position, t_s: float) -> TrafficReport:
        """An ADSB_VEHICLE at `place`, moved on by the time since the receiver last heard the aircraft."""
        speed_mps = seen.hor_velocity / 100 if seen.flags & _MOVING == _MOVING else 0.0
        course_rad = math.radians(seen.heading / 100)
        east_mps, north_mps = speed_mps * math.sin(course_rad), speed_mps * math.cos(course_rad)
        # PX4 passes the climb rate on, but drops the flag that says it is valid.
        climbs = seen.flags & mavlink.ADSB_FLAGS_VERTICAL_VELOCITY_VALID or seen.flags & _CLIMB_KNOWN == _CLIMB_KNOWN
        up_mps = seen.ver_velocity / 100 if climbs else 0.0
        age_s = seen.tslc + self._repeated_for_s(seen, t_s)
        now = Position(place.east_m + east_mps * age_s, place.north_m + north_mps * age_s, place.up_m + up_mps * age_s)
        height_known = bool(seen.flags & mavlink.ADSB_FLAGS_VALID_ALTITUDE)
        return TrafficReport(seen.ICAO_address, now, east_mps, north_mps, up_mps, height_known)

    def _repeated_for_s(self, seen: Message, t_s: float) -> float:
        """ArduPilot sends a record again until it has a newer one, and does not add to its stated age."""
        record = (seen.lat, seen.lon, seen.altitude, seen.tslc)
        known, first_s = self._first_seen.pop(seen.ICAO_address, ((), t_s))
        first_s = first_s if known == record else t_s
        self._first_seen[seen.ICAO_address] = (record, first_s)
        if len(self._first_seen) > _REMEMBERED:
            del self._first_seen[next(iter(self._first_seen))]
        return min(t_s - first_s, _REPEATED_FOR_S)
