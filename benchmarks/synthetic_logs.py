"""Writes logs in other tools' formats for a known flight: a level circle at 15 m/s."""

import math
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from planner.frame import Origin

ORIGIN = Origin(50.1128, 14.0897, 424.0)
START_UTC_S = 1_750_000_000.0
STEP_S = 0.2
RADIUS_M = 300.0
SPEED_MPS = 15.0
ALT_M = 524.0
_BOOT_S = 60.0
_GPS_AHEAD_OF_UNIX_S = 18 - 315_964_800


@dataclass
class Fix:
    boot_s: float
    utc_s: float  # by the vehicle's clock
    stamp_s: float  # by the ground station's
    lat: float
    lon: float
    alt_m: float = ALT_M
    gps_alt_m: float = ALT_M
    fix_type: int = 3


def circle(duration_s: float, phase_rad: float = 0.0) -> Iterator[Fix]:
    for step in range(round(duration_s / STEP_S) + 1):
        t_s = step * STEP_S
        angle_rad = phase_rad + t_s * SPEED_MPS / RADIUS_M
        lat, lon = ORIGIN.to_lat_lon(RADIUS_M * math.sin(angle_rad), RADIUS_M * math.cos(angle_rad))
        yield Fix(_BOOT_S + t_s, START_UTC_S + t_s, START_UTC_S + t_s + 0.05, float(lat), float(lon))


def tlog_record(message: Any, stamp_s: float, system: int, version: int = 2) -> bytes:
    frame = message.pack(mavlink.MAVLink(None, system, 1), force_mavlink1=version == 1)
    return round(stamp_s * 1e6).to_bytes(8) + bytes(frame)


def tlog_records(fix: Fix, system: int = 1, version: int = 2, filler: int = 1) -> bytes:
    """`filler` is the number of irrelevant records that come with each fix."""
    boot_ms, lat, lon = round(fix.boot_s * 1e3), round(fix.lat * 1e7), round(fix.lon * 1e7)
    messages = [
        mavlink.MAVLink_gps_raw_int_message(0, fix.fix_type, lat, lon, round(fix.gps_alt_m * 1e3), 0, 0, 0, 0, 9),
        mavlink.MAVLink_global_position_int_message(boot_ms, lat, lon, round(fix.alt_m * 1e3), 0, 0, 0, 0, 0),
    ]
    if boot_ms % 1000 == 0:
        messages.append(mavlink.MAVLink_heartbeat_message(1, 3, 0, 0, 4, 3))
        messages.append(mavlink.MAVLink_system_time_message(round(fix.utc_s * 1e6), boot_ms))
    attitude = tlog_record(mavlink.MAVLink_attitude_message(boot_ms, *[0.1] * 6), fix.stamp_s, system, version)
    return attitude * filler + b"".join(tlog_record(message, fix.stamp_s, system, version) for message in messages)


_GPS_COLUMNS = "TimeUS,Status,GMS,GWk,Lat,Lng,Alt"
BIN_HEADER = b"".join(
    b"\xa3\x95\x80" + struct.pack("<BB4s16s64s", *layout)
    for layout in (
        (128, 89, b"FMT", b"BBnNZ", b"Type,Length,Name,Format,Columns"),
        (130, 30, b"GPS", b"QBIHLLe", _GPS_COLUMNS.encode()),
        (131, 35, b"IMU", b"Qffffff", b"TimeUS,GyrX,GyrY,GyrZ,AccX,AccY,AccZ"),
    )
)
TEXT_HEADER = f"ArduPlane V4.5.0\nFMT, 130, 30, GPS, QBIHLLe, {_GPS_COLUMNS}\n"


def _gps_time(fix: Fix) -> tuple[int, int]:
    week, week_ms = divmod(round((fix.utc_s + _GPS_AHEAD_OF_UNIX_S) * 1e3), 604_800_000)
    return week_ms, week


def bin_records(fix: Fix, filler: int = 1) -> bytes:
    boot_us = round(fix.boot_s * 1e6)
    place = round(fix.lat * 1e7), round(fix.lon * 1e7), round(fix.gps_alt_m * 100)
    imu = b"\xa3\x95\x83" + struct.pack("<Q6f", boot_us, *[0.1] * 6)
    return imu * filler + b"\xa3\x95\x82" + struct.pack("<QBIHiii", boot_us, fix.fix_type, *_gps_time(fix), *place)


def text_records(fix: Fix, filler: int = 1) -> str:
    boot_us, (week_ms, week) = round(fix.boot_s * 1e6), _gps_time(fix)
    imu = f"IMU, {boot_us}, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1\n"
    gps = f"GPS, {boot_us}, {fix.fix_type}, {week_ms}, {week}, {fix.lat:.7f}, {fix.lon:.7f}, {fix.gps_alt_m:.2f}\n"
    return imu * filler + gps


def _ulog_message(kind: str, body: bytes) -> bytes:
    return struct.pack("<HB", len(body), ord(kind)) + body


ULOG_HEADER = b"".join(
    [
        b"ULog\x01\x12\x35\x01" + bytes(8),
        _ulog_message(
            "F",
            b"vehicle_gps_position:uint64_t timestamp;uint64_t time_utc_usec;double latitude_deg;"
            b"double longitude_deg;double altitude_msl_m;uint8_t fix_type;",
        ),
        _ulog_message("F", b"sensor_combined:uint64_t timestamp;float[6] values;"),
        _ulog_message("A", b"\x00\x00\x00vehicle_gps_position"),
        _ulog_message("A", b"\x00\x01\x00sensor_combined"),
    ]
)


def ulog_records(fix: Fix, filler: int = 1) -> bytes:
    boot_us = round(fix.boot_s * 1e6)
    gps = struct.pack("<HQQdddB", 0, boot_us, round(fix.utc_s * 1e6), fix.lat, fix.lon, fix.gps_alt_m, fix.fix_type)
    return _ulog_message("D", struct.pack("<HQ6f", 1, boot_us, *[0.1] * 6)) * filler + _ulog_message("D", gps)
