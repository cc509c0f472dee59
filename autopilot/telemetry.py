"""The newest of what the autopilot has said about the aircraft, brought into the field's frame."""

import logging
import math
from collections import deque

from autopilot.clock import AutopilotClock
from autopilot.state import Control, OwnState, TrafficReport
from autopilot.wire import Message, mavlink
from planner.frame import Origin
from planner.geometry import Position, Wind

log = logging.getLogger("autopilot")

_MAX_AGE_S = 1.0
_REORDER_S = 0.5  # a stamp no further back than this is a late message, not a restart
_MAX_LEAP_M = 100.0
_TWIN_JUMPS, _TWIN_SPAN_S = 3, 5.0
_AGREE_DEG = 0.01
_METRES_PER_DEGREE = 111_320.0


class Telemetry:
    """`newest` holds the last message of each type."""

    def __init__(self, origin: Origin, clock: AutopilotClock) -> None:
        self.origin = origin
        self.newest: dict[str, Message] = {}
        self.gps_fix = False
        self.twinned = False  # two vehicles are sending under our autopilot's system id
        self._clock = clock
        self.located = False
        self._timed = False
        self._jumps_s: deque[float] = deque(maxlen=_TWIN_JUMPS)

    def take(self, message: Message, wall_s: float) -> None:
        kind = message.get_type()
        if kind == "GLOBAL_POSITION_INT" and not self._accept_position(message, wall_s):
            return
        if kind == "GPS_RAW_INT":
            self._note_fix(message.fix_type >= mavlink.GPS_FIX_TYPE_3D_FIX)
        elif kind == "SYSTEM_TIME" and self._tells_gps_time(message):
            self._clock.set_utc(message.time_boot_ms / 1e3, message.time_unix_usec / 1e6)
            self._timed = True
        self.newest[kind] = message

    def state_at(self, t_s: float, control: Control) -> OwnState | None:
        fix = self.newest.get("GLOBAL_POSITION_INT")
        measured_s = self._clock.utc_s(fix.time_boot_ms / 1e3) if fix else None
        if measured_s is None or not self.trusted or abs(t_s - measured_s) > _MAX_AGE_S:
            return None
        return OwnState(self.position_after(t_s - measured_s), *self.velocity_mps, control, self.wind, self.gps_fix)

    @property
    def trusted(self) -> bool:
        return self.located and self._timed and not self.twinned

    @property
    def velocity_mps(self) -> tuple[float, float, float]:
        fix = self.newest["GLOBAL_POSITION_INT"]
        return fix.vy / 100, fix.vx / 100, -fix.vz / 100

    def position_after(self, age_s: float) -> Position:
        """Heights are above sea level: "above home" differs from one aircraft to the next."""
        fix = self.newest["GLOBAL_POSITION_INT"]
        at = self._place(fix.lat, fix.lon, fix.alt)
        east_mps, north_mps, up_mps = self.velocity_mps
        return Position(at.east_m + east_mps * age_s, at.north_m + north_mps * age_s, at.up_m + up_mps * age_s)

    @property
    def wind(self) -> Wind | None:
        if told := self.newest.get("WIND"):
            valid = math.isfinite(told.direction + told.speed)
            return Wind.blowing_from(told.direction, told.speed) if valid else None
        if told := self.newest.get("WIND_COV"):
            return Wind(told.wind_y, told.wind_x) if math.isfinite(told.wind_x + told.wind_y) else None
        return None

    def traffic(self, seen: Message) -> TrafficReport | None:
        """What an ADSB_VEHICLE says, moved on by the time since the receiver last heard the aircraft."""
        if not seen.flags & mavlink.ADSB_FLAGS_VALID_COORDS or not _on_earth(seen):
            return None
        moving = seen.flags & mavlink.ADSB_FLAGS_VALID_HEADING and seen.flags & mavlink.ADSB_FLAGS_VALID_VELOCITY
        speed_mps, course_rad = (seen.hor_velocity / 100 if moving else 0.0), math.radians(seen.heading / 100)
        east_mps, north_mps = speed_mps * math.sin(course_rad), speed_mps * math.cos(course_rad)
        up_mps = seen.ver_velocity / 100 if seen.flags & mavlink.ADSB_FLAGS_VERTICAL_VELOCITY_VALID else 0.0
        at, age_s = self._place(seen.lat, seen.lon, seen.altitude), seen.tslc
        now = Position(at.east_m + east_mps * age_s, at.north_m + north_mps * age_s, at.up_m + up_mps * age_s)
        height_known = bool(seen.flags & mavlink.ADSB_FLAGS_VALID_ALTITUDE)
        return TrafficReport(seen.ICAO_address, now, east_mps, north_mps, up_mps, height_known)

    def _place(self, lat_e7: int, lon_e7: int, alt_mm: int) -> Position:
        east_m, north_m = self.origin.to_east_north_m(lat_e7 / 1e7, lon_e7 / 1e7)
        return Position(float(east_m), float(north_m), alt_mm / 1e3 - self.origin.alt_m)

    def _tells_gps_time(self, told: Message) -> bool:
        """Before a fix, the autopilot's UTC is zero or is whatever some other computer told it."""
        fix = self.newest.get("GLOBAL_POSITION_INT")
        if fix is None or not told.time_unix_usec or not self.located or self.twinned:
            return False
        # After a restart that no position has shown yet, it counts from another boot than the clock does.
        return bool((told.time_boot_ms - fix.time_boot_ms) / 1e3 >= -_REORDER_S)

    def _note_fix(self, gps_fix: bool) -> None:
        if gps_fix != self.gps_fix and not self.twinned:
            if gps_fix:
                log.info("GPS fix is back" if self.located else "GPS fix found")
            else:
                log.warning("GPS fix lost: the position is now the autopilot's dead reckoning")
        self.gps_fix = gps_fix

    def _accept_position(self, fix: Message, wall_s: float) -> bool:
        last = self.newest.get("GLOBAL_POSITION_INT")
        if last is not None:
            step_s = (fix.time_boot_ms - last.time_boot_ms) / 1e3
            leapt = self.located and abs(step_s) < _MAX_AGE_S and _apart_m(fix, last) > _MAX_LEAP_M
            if step_s < -_REORDER_S or leapt:
                self._jumped(wall_s, fix.time_boot_ms / 1e3, restarted=step_s < -_REORDER_S)
            elif step_s <= 0:
                return False
        if self.twinned and wall_s - self._jumps_s[-1] > _TWIN_SPAN_S:
            self.twinned = False
            log.info("the autopilot's system id is its own again")
        if not self.located and self.gps_fix and (raw := self.newest.get("GPS_RAW_INT")):
            # Before the estimator has started, the position is small rubbish rather than zero.
            self.located = max(abs(fix.lat - raw.lat), abs(fix.lon - raw.lon)) < _AGREE_DEG * 1e7
        return _on_earth(fix)

    def _jumped(self, wall_s: float, boot_s: float, *, restarted: bool) -> None:
        self._jumps_s.append(wall_s)
        if not self.twinned and len(self._jumps_s) == _TWIN_JUMPS and wall_s - self._jumps_s[0] < _TWIN_SPAN_S:
            self.twinned = True
            log.error("two vehicles on the link have our autopilot's system id: not steering until each has its own")
        elif not self.twinned:
            log.warning("the autopilot has restarted" if restarted else "the autopilot's position has jumped")
        self.located = False
        if restarted:
            self._timed = False
            self._clock.restart(wall_s, boot_s)


def _on_earth(message: Message) -> bool:
    return bool(abs(message.lat) <= 90e7 and abs(message.lon) <= 180e7)


def _apart_m(one: Message, other: Message) -> float:
    east_deg = math.remainder((one.lon - other.lon) / 1e7, 360) * math.cos(math.radians(one.lat / 1e7))
    return math.hypot((one.lat - other.lat) / 1e7, east_deg) * _METRES_PER_DEGREE
