"""The telemetry of a simulated autopilot, and when each message of it is due."""

import math
import struct
from typing import Any

from autopilot.state import OwnState, TrafficReport
from autopilot.wire import mavlink
from planner.frame import Origin

_UNASKED_S = 1.0
_RUBBISH = (2917, -668, 0)  # what ArduPilot reports as its position before a fix
_EARLY_S = 1e-6


class StreamRates:
    def __init__(self, message_ids: list[int]) -> None:
        self.intervals_s = dict.fromkeys(message_ids, _UNASKED_S)
        self._due_s = dict.fromkeys(message_ids, 0.0)

    def hasten(self, *message_ids: int) -> None:
        self._due_s.update(dict.fromkeys(message_ids, 0.0))

    def due(self, boot_s: float) -> list[int]:
        due = [kind for kind, due_s in self._due_s.items() if boot_s >= due_s - _EARLY_S]
        for kind in due:
            interval_s = self.intervals_s[kind]
            self._due_s[kind] = (math.floor((boot_s + _EARLY_S) / interval_s) + 1) * interval_s
        return due


def global_place(origin: Origin, east_m: float, north_m: float, up_m: float) -> tuple[int, int, int]:
    lat, lon = origin.to_lat_lon(east_m, north_m)
    return round(lat * 1e7), round(lon * 1e7), round((origin.alt_m + up_m) * 1e3)


def send_position(mav: Any, boot_ms: int, place: tuple[int, int, int] | None, state: OwnState, home_m: float) -> None:
    velocity_cmps = round(state.north_mps * 100), round(state.east_mps * 100), round(-state.up_mps * 100)
    above_home_mm = round((state.position.up_m - home_m) * 1e3)
    mav.global_position_int_send(boot_ms, *(place or _RUBBISH), above_home_mm, *velocity_cmps, 0xFFFF)


def send_current_item(mav: Any, seq: int, total: int, mission_checksum: int, rally_checksum: int) -> None:
    """PX4's MISSION_CURRENT, whose last fields pymavlink does not know."""
    message = mav.mission_current_encode(seq, total)
    payload = struct.pack("<HHBBIII", seq, total, 0, 0, mission_checksum, 0, rally_checksum)
    message.pack = lambda mav, **options: message._pack(mav, message.crc_extra, payload, **options)
    mav.send(message)


def send_traffic(
    mav: Any,
    origin: Origin,
    report: TrafficReport,
    *,
    name: str = "",
    age_s: float = 0,
    emitter: int = 0,
    flags: int = 0,
) -> None:
    """`flags` are added to those that the report itself calls for."""
    at = report.position
    lat, lon, alt_mm = global_place(origin, at.east_m, at.north_m, at.up_m)
    course_cdeg = round(math.degrees(math.atan2(report.east_mps, report.north_mps)) * 100) % 36_000
    speed_cmps = min(round(math.hypot(report.east_mps, report.north_mps) * 100), 0xFFFF)
    climb_cmps = max(-0x7FFF, min(round(report.up_mps * 100), 0x7FFF))
    flags |= mavlink.ADSB_FLAGS_VALID_COORDS | mavlink.ADSB_FLAGS_VALID_HEADING | mavlink.ADSB_FLAGS_VALID_VELOCITY
    if report.height_known:
        flags |= mavlink.ADSB_FLAGS_VALID_ALTITUDE | mavlink.ADSB_FLAGS_VERTICAL_VELOCITY_VALID
    if name:
        flags |= mavlink.ADSB_FLAGS_VALID_CALLSIGN
    place = (lat, lon, mavlink.ADSB_ALTITUDE_TYPE_GEOMETRIC, alt_mm)
    label = (name.encode("ascii", "replace")[:8], emitter, min(int(age_s), 255))
    mav.adsb_vehicle_send(report.address, *place, course_cdeg, speed_cmps, climb_cmps, *label, flags, 0)
