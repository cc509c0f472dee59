"""The newest of what the autopilot has said about the aircraft, brought into the field's frame."""

import logging
import math
import statistics
from collections import deque

from autopilot.clock import AutopilotClock
from autopilot.estimate import Estimate
from autopilot.filters import clamp
from autopilot.state import Control, OwnState
from autopilot.wire import Message, mavlink
from planner.frame import Origin
from planner.geometry import Position, Wind

log = logging.getLogger("autopilot")

_MAX_AGE_S = 1.0
_REORDER_S = 0.5  # a stamp no further back than this is a late message, not a restart
_MAX_LEAP_M = 100.0
_TWIN_JUMPS = 3
_TWIN_SPAN_S = 5.0
_AGREE_DEG = 0.01
_METRES_PER_DEGREE = 111_320.0
_YEAR_2001_US = 978_307_200e6  # a smaller time in GPS_RAW_INT counts from boot
_RECEIVER_SAMPLES = 10
_RECEIVER_DELAY_S = 0.1
_RECEIVER_AGREES_S = 0.5
_ACCEL_LASTS_S = 0.4
_ACCEL_STEPS_S = (0.05, 0.6)  # between two reports; over less, rounding swamps the change
_MOST_ACCEL_MPS2 = 20.0  # a greater one is the estimator's jump


class Telemetry:
    """`newest` holds the last message of each type."""

    def __init__(self, origin: Origin, clock: AutopilotClock) -> None:
        self.origin = origin
        self.newest: dict[str, Message] = {}
        self.gps_fix = False
        self.twinned = False  # two vehicles are sending under our autopilot's system id
        self._clock = clock
        self.located = False
        self.restarts = 0
        self.estimate = Estimate()
        self._timed = False
        self._place = Position(0.0, 0.0, 0.0)
        self._accel_mps2 = (0.0, 0.0)
        self._home_alt_mm: int | None = None
        self._receiver_utc_at_boot_s: deque[float] = deque(maxlen=_RECEIVER_SAMPLES)
        self._by_receiver = False
        self._jumps_s: deque[float] = deque(maxlen=_TWIN_JUMPS)

    def take(self, message: Message, wall_s: float) -> None:
        kind = message.get_type()
        if kind == "GLOBAL_POSITION_INT" and not self._accept_position(message, wall_s):
            return
        before, self.newest[kind] = self.newest.get(kind), message
        if kind == "GLOBAL_POSITION_INT":
            self._accel_mps2 = _level_accel_mps2(before, message)
            self._take_position(message)
        elif kind == "GPS_RAW_INT":
            self._take_gps(message)
        elif kind in ("EKF_STATUS_REPORT", "ESTIMATOR_STATUS"):
            self.estimate.take_status(message)
        elif kind == "SYSTEM_TIME" and self._tells_gps_time(message):
            boot_s = message.time_boot_ms / 1e3
            self._clock.set_utc(boot_s, boot_s + self._utc_at_boot_s(message.time_unix_usec / 1e6 - boot_s))
            self._timed = True

    def state_at(self, t_s: float, control: Control) -> OwnState | None:
        if not self.trusted:
            return None
        boot_s = self.newest["GLOBAL_POSITION_INT"].time_boot_ms / 1e3
        measured_s = self._clock.utc_s(boot_s)
        if measured_s is None or abs(t_s - measured_s) > _MAX_AGE_S:
            return None
        return OwnState(
            self.position_after(t_s - measured_s),
            *self._velocity_after_mps(t_s - measured_s),
            control,
            self.wind,
            self.gps_fix,
            doubt=self.estimate.doubt,
            lag_s=self.lag_s,
            clock_step_s=self._clock.recent_step_s(boot_s),
        )

    @property
    def trusted(self) -> bool:
        return self.located and self._timed and not self.twinned and self._clock.wrong_rate is None

    @property
    def lag_s(self) -> float:
        return self._clock.lag_s

    @property
    def velocity_mps(self) -> tuple[float, float, float]:
        fix = self.newest["GLOBAL_POSITION_INT"]
        return fix.vy / 100, fix.vx / 100, -fix.vz / 100

    @property
    def speed_mps(self) -> float:
        return math.hypot(*self.velocity_mps) if self.located else 0.0

    def position_after(self, age_s: float) -> Position:
        at, (east_mps, north_mps, up_mps) = self._place, self.velocity_mps
        return Position(at.east_m + east_mps * age_s, at.north_m + north_mps * age_s, at.up_m + up_mps * age_s)

    @property
    def wind(self) -> Wind | None:
        if told := self.newest.get("WIND"):
            valid = math.isfinite(told.direction + told.speed)
            return Wind.blowing_from(told.direction, told.speed) if valid else None
        if told := self.newest.get("WIND_COV"):
            return Wind(told.wind_y, told.wind_x) if math.isfinite(told.wind_x + told.wind_y) else None
        return None

    def place(self, lat_e7: int, lon_e7: int, alt_m: float) -> Position:
        """Heights are above sea level: "above home" differs from one aircraft to the next."""
        east_m, north_m, _ = self.origin.to_tangent_m(lat_e7 / 1e7, lon_e7 / 1e7)
        return Position(east_m, north_m, alt_m - self.origin.alt_m)

    def _velocity_after_mps(self, age_s: float) -> tuple[float, float, float]:
        """In a turn, a course whose age varies from tick to tick would make guidance rock the wings."""
        east_mps, north_mps, up_mps = self.velocity_mps
        age_s = clamp(age_s, _ACCEL_LASTS_S)
        return east_mps + self._accel_mps2[0] * age_s, north_mps + self._accel_mps2[1] * age_s, up_mps

    def _take_position(self, fix: Message) -> None:
        # Without a position, ArduCopter's height above the sea freezes while its height above home stays right.
        if self._home_alt_mm is None or (self.gps_fix and self.estimate.has_position):
            self._home_alt_mm = fix.alt - fix.relative_alt
        self._place = self.place(fix.lat, fix.lon, (self._home_alt_mm + fix.relative_alt) / 1e3)
        if self.twinned:
            self.estimate.forget_jumps()
        elif self.located:
            self.estimate.take_position(fix.time_boot_ms / 1e3, self._place, self.velocity_mps)

    def _take_gps(self, raw: Message) -> None:
        self._note_fix(raw.fix_type >= mavlink.GPS_FIX_TYPE_3D_FIX and on_earth(raw.lat, raw.lon))
        self.estimate.take_gps(self.place(raw.lat, raw.lon, raw.alt / 1e3) if self.gps_fix else None, raw.h_acc / 1e3)
        if self.gps_fix and raw.time_usec > _YEAR_2001_US and (fix := self.newest.get("GLOBAL_POSITION_INT")):
            self._receiver_utc_at_boot_s.append(raw.time_usec / 1e6 - fix.time_boot_ms / 1e3 + _RECEIVER_DELAY_S)

    def _utc_at_boot_s(self, told_s: float) -> float:
        """PX4 corrects its clock only once it is 5 s off. Its recent versions also pass on the receiver's own time."""
        if not self._receiver_utc_at_boot_s:
            return told_s
        receiver_s = statistics.median(self._receiver_utc_at_boot_s)
        # Once taken, the receiver's time is kept down to half the difference, so as not to step to and fro.
        disagrees = abs(receiver_s - told_s) > _RECEIVER_AGREES_S / (1 + self._by_receiver)
        if disagrees and not self._by_receiver:
            log.warning("the autopilot's clock is %+.1f s from its GPS receiver's, which we use", told_s - receiver_s)
        self._by_receiver = disagrees
        return receiver_s if disagrees else told_s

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
        return on_earth(fix.lat, fix.lon)

    def _jumped(self, wall_s: float, boot_s: float, *, restarted: bool) -> None:
        self._jumps_s.append(wall_s)
        if not self.twinned and len(self._jumps_s) == _TWIN_JUMPS and wall_s - self._jumps_s[0] < _TWIN_SPAN_S:
            self.twinned = True
            log.error("two vehicles on the link have our autopilot's system id: not steering until each has its own")
        elif not self.twinned:
            log.warning("the autopilot has restarted" if restarted else "the autopilot's position has jumped")
        self.located = False
        if restarted:
            self.restarts += 1
            self.estimate = Estimate()
            self._timed, self._home_alt_mm = False, None
            self._receiver_utc_at_boot_s.clear()
            self._clock.restart(wall_s, boot_s)


def on_earth(lat_e7: int, lon_e7: int) -> bool:
    return abs(lat_e7) <= 90e7 and abs(lon_e7) <= 180e7


def _apart_m(one: Message, other: Message) -> float:
    east_deg = math.remainder((one.lon - other.lon) / 1e7, 360) * math.cos(math.radians(one.lat / 1e7))
    return math.hypot((one.lat - other.lat) / 1e7, east_deg) * _METRES_PER_DEGREE


def _level_accel_mps2(before: Message | None, fix: Message) -> tuple[float, float]:
    """East and north, or none where two reports do not tell."""
    step_s = (fix.time_boot_ms - before.time_boot_ms) / 1e3 if before else 0.0
    if before is None or not _ACCEL_STEPS_S[0] <= step_s <= _ACCEL_STEPS_S[1]:
        return 0.0, 0.0
    east_mps2, north_mps2 = (fix.vy - before.vy) / 100 / step_s, (fix.vx - before.vx) / 100 / step_s
    return (east_mps2, north_mps2) if math.hypot(east_mps2, north_mps2) <= _MOST_ACCEL_MPS2 else (0.0, 0.0)
