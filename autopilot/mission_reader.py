"""Keeps a copy of the autopilot's mission and rally points, and follows how far it has got with them."""

import logging
import math
import struct

from autopilot.download import MissionDownload
from autopilot.firmware.base import TARGET, Firmware
from autopilot.state import Phase, Pursuit
from autopilot.stored import MissionItem, Stored
from autopilot.telemetry import on_earth
from autopilot.wire import Message, mavlink
from planner.geometry import Position

log = logging.getLogger("autopilot")

CURRENT = mavlink.MAVLINK_MSG_ID_MISSION_CURRENT
_MISSION = mavlink.MAV_MISSION_TYPE_MISSION
_RALLY = mavlink.MAV_MISSION_TYPE_RALLY
_ABOVE_SEA = (mavlink.MAV_FRAME_GLOBAL, mavlink.MAV_FRAME_GLOBAL_INT)
_READ_EVERY_S = 15.0
_REST_PER_READ_S = 5.0  # seconds of rest for each second that a read took, so that a slow line stays free
_CONFIRM_AFTER_S = 2.0
_FOLLOWING_HZ = 5.0
_WATCHING_HZ = 1.0
_STALE_S = 2.5
_ASK_EVERY_S = 3.0
_V2_HEADER_BYTES = 10
_CHECKSUMS = struct.Struct("<6xI4xI")
_WING_BORNE = (mavlink.MAV_VTOL_STATE_UNDEFINED, mavlink.MAV_VTOL_STATE_FW)


class MissionReader:
    """`stored` is replaced by a new object whenever any of it changes. `failure` says why the last read failed.

    PX4 sends a checksum of each list, so a list is read again only when that changes. ArduPilot sends only the number
    of items, so its lists are also read at each change of mode, on arming, and from time to time.
    """

    def __init__(self, firmware: Firmware) -> None:
        self.stored: Stored | None = None
        self.items: tuple[MissionItem, ...] | None = None
        self.failure: str | None = None
        self._firmware = firmware
        self._rally: tuple[MissionItem, ...] | None = None
        self._download: tuple[int, MissionDownload] | None = None
        self._began_s = self._read_at_s = self._asked_s = self._mode_since_s = -math.inf
        self._outdated = False  # something has changed since the present read began
        self._summary: tuple[int, ...] | None = None
        self._checksummed = False
        self._mode: tuple[int, bool] | None = None  # and whether it is armed
        self._heard_s = {CURRENT: -math.inf, TARGET: -math.inf}
        self._made_from: object = None

    @property
    def done(self) -> bool:
        """Whether both lists have come, or have been given up for now."""
        return self._rally is not None or self.failure is not None

    def take(self, message: Message, t_s: float) -> None:
        """Give it every message from the autopilot, and those of other components' transfers."""
        kind = message.get_msgId()
        if kind in self._heard_s:
            self._heard_s[kind] = t_s
        if kind == CURRENT:
            checksums = _checksums(message)
            before, self._summary = self._summary, (message.total, *checksums)
            self._checksummed = bool(checksums[0])
            self._outdated |= before not in (None, self._summary)
        elif kind == mavlink.MAVLINK_MSG_ID_HEARTBEAT:
            mode = message.custom_mode, bool(message.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)
            if mode != self._mode:
                self._outdated |= self._mode is not None and not self._checksummed
                self._mode, self._mode_since_s, self._asked_s = mode, t_s, -math.inf
        elif self._download:
            self._download[1].take(message)

    def step(self, t_s: float, *, may_read: bool) -> None:
        self._ask_for_reports(t_s)
        if self._download is None and may_read and (self._outdated or t_s >= self._read_at_s):
            self._outdated, self._began_s = False, t_s
            self._download = _MISSION, MissionDownload(self._firmware.uplink, _MISSION)
        if self._download:
            self._download[1].step(t_s)
            if self._download[1].done:
                self._finish(t_s, *self._download)
        self._assemble()

    def pursuit(self, t_s: float) -> Pursuit | None:
        """What the autopilot is doing, for a caller who knows that the autopilot flies."""
        if self._mode is None:
            return None
        telemetry, fresh_s = self._firmware.telemetry, max(self._mode_since_s, t_s - _STALE_S)
        phase, newest = self._firmware.phases.get(self._mode[0], Phase.OTHER), telemetry.newest
        state = newest.get("EXTENDED_SYS_STATE")
        on_rotors = not self._firmware.hovers and state is not None and state.vtol_state not in _WING_BORNE
        target = None
        if self._heard_s[TARGET] > fresh_s:
            told = newest["POSITION_TARGET_GLOBAL_INT"]
            if (told.lat_int or told.lon_int) and on_earth(told.lat_int, told.lon_int) and math.isfinite(told.alt):
                target = telemetry.place(told.lat_int, told.lon_int, told.alt)
        seq = newest["MISSION_CURRENT"].seq if phase is Phase.MISSION and self._heard_s[CURRENT] > fresh_s else None
        return Pursuit(phase, seq, target, on_rotors)

    def _ask_for_reports(self, t_s: float) -> None:
        """In the guided mode, the rate of the target's reports is left to the code that steers."""
        if self._mode is None or t_s < self._asked_s + _ASK_EVERY_S:
            return
        firmware, mode = self._firmware, self._mode[0]
        follows = mode in firmware.phases and not firmware.is_guided(mode)
        for kind in (CURRENT, TARGET) if follows else (CURRENT,):
            if self._asked_s == -math.inf or t_s - self._heard_s[kind] > (1.0 if follows else _STALE_S):
                firmware.uplink.ask_for_rate(kind, _FOLLOWING_HZ if follows else _WATCHING_HZ)
        self._asked_s = t_s

    def _finish(self, t_s: float, mission_type: int, download: MissionDownload) -> None:
        self._download = None
        rest_s = max(_READ_EVERY_S, _REST_PER_READ_S * (t_s - self._began_s - 2 * MissionDownload.QUIET_S))
        if download.items is None:
            if mission_type == _MISSION:
                if download.failure != self.failure:
                    log.warning("the autopilot's mission cannot be read: %s; trying again", download.failure)
                self.failure = download.failure
            elif self._rally is None:
                self._rally = ()
            self._read_at_s = t_s + rest_s
            return
        items = tuple(map(MissionItem.of_message, download.items))
        if mission_type == _RALLY:
            self._rally = items
            self._read_at_s = min(self._read_at_s, math.inf if self._checksummed else t_s + rest_s)
            return
        items = items[1:] if self._firmware.home_is_item_0 else items
        # An upload on another port can pass between two of our requests, and leave us with a mix of old and new.
        changed = self.items is not None and items != self.items
        self._read_at_s = t_s + _CONFIRM_AFTER_S if changed else math.inf
        self.items, self.failure = items, None
        self._download = _RALLY, MissionDownload(self._firmware.uplink, _RALLY)

    def _assemble(self) -> None:
        settings = self._firmware.settings
        if self.items is None or self._mode is None:
            return
        # Once armed, home is taken exactly, so that a daemon which restarts in flight finds the same route again.
        home = settings.exact_home if self._mode[1] else settings.home
        made_from = (self.items, self._rally, home, settings.parameters.values)
        if home is None or made_from == self._made_from:
            return
        self._made_from = (*made_from[:-1], dict(settings.parameters.values))
        rally = [self._rally_point(item, home) for item in self._rally or () if on_earth(item.x, item.y)]
        tuning, rule = settings.navigation(home, rally)
        if (stored := Stored(items=self.items, home=home, tuning=tuning, returns=rule)) != self.stored:
            self.stored = stored

    def _rally_point(self, item: MissionItem, home: Position) -> Position:
        telemetry = self._firmware.telemetry
        zero_m = 0.0 if item.frame in _ABOVE_SEA else telemetry.origin.alt_m + home.up_m
        return telemetry.place(item.x, item.y, zero_m + (item.z or 0.0))


def _checksums(current: Message) -> tuple[int, ...]:
    """Of the mission and of the rally points, or zeros. pymavlink does not know these fields of MISSION_CURRENT."""
    frame = bytes(current.get_msgbuf())
    payload = frame[_V2_HEADER_BYTES : _V2_HEADER_BYTES + frame[1]]
    return _CHECKSUMS.unpack_from(payload.ljust(_CHECKSUMS.size, b"\0"))  # MAVLink 2 drops trailing zeros
