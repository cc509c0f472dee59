"""MAVLink telemetry logs: each frame follows the time at which the ground station heard it.

pymavlink decodes and checks the few frames that matter. The rest are stepped over, which is many times quicker.
"""

import re
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from sim.record import Floats, nearest_indices
from station.logs.chunks import walk
from station.logs.flight import CUT, ROTORCRAFT, Recording, Rows
from station.logs.tlog_clock import ClockChoice, Timing, choose_clocks
from station.logs.tlog_twins import apart_m, vehicle_numbers

RECORD = re.compile(rb"\x00[\x00-\x0f].{6}[\xfd\xfe]", re.DOTALL)  # microseconds up to the year 2112, then a frame
_STAMP_BYTES = 8
_HEADER_BYTES = 8  # enough of a frame to know its length
_WANTED = {
    mavlink.MAVLINK_MSG_ID_HEARTBEAT,
    mavlink.MAVLINK_MSG_ID_SYSTEM_TIME,
    mavlink.MAVLINK_MSG_ID_GPS_RAW_INT,
    mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT,
}
_FIRMWARES = {mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA: "ArduPilot", mavlink.MAV_AUTOPILOT_PX4: "PX4"}
_NOT_VEHICLES = {mavlink.MAV_TYPE_GCS, mavlink.MAV_TYPE_ANTENNA_TRACKER}


class _Sender:
    """One MAVLink component of one system. Each row begins with the message's index in the file."""

    def __init__(self) -> None:
        self.heartbeat: Any = None
        self.fused = Rows(6)
        self.gps = Rows(6)
        self.times = Rows(3)


class _Reader:
    def __init__(self) -> None:
        self.senders: dict[tuple[int, int], _Sender] = defaultdict(_Sender)
        self.skipped_bytes = 0
        self._decoder = mavlink.MAVLink(None)
        self._count = 0

    def consume(self, data: bytes, end: int) -> int:
        at = 0
        while at < end and len(data) - at >= _STAMP_BYTES + _HEADER_BYTES:
            if not RECORD.match(data, at):
                found = RECORD.search(data, at)
                resume = found.start() if found else max(at + 1, min(end, len(data) - _STAMP_BYTES))
                self.skipped_bytes += resume - at
                at = resume
                continue
            frame = at + _STAMP_BYTES
            if data[frame] == mavlink.PROTOCOL_MARKER_V1:
                after, message_id = frame + data[frame + 1] + 8, data[frame + 5]
            else:
                signature_bytes = mavlink.MAVLINK_SIGNATURE_BLOCK_LEN * (data[frame + 2] & mavlink.MAVLINK_IFLAG_SIGNED)
                after = frame + data[frame + 1] + 12 + signature_bytes
                message_id = int.from_bytes(data[frame + 7 : frame + 10], "little")
            if after > len(data) and not RECORD.search(data, frame):
                break
            if message_id in _WANTED:
                intact = self._take(int.from_bytes(data[at:frame]) / 1e6, data[frame:after])
            else:
                intact = 0 <= len(data) - after <= _STAMP_BYTES or bool(RECORD.match(data, after))
            self.skipped_bytes += not intact
            at = after if intact else at + 1
        return at

    def _take(self, stamp_s: float, frame: bytes) -> bool:
        try:
            message = self._decoder.decode(bytearray(frame))
        except mavlink.MAVError:
            return False
        self._count += 1
        sender = self.senders[message.get_srcSystem(), message.get_srcComponent()]
        match message.get_type():
            case "HEARTBEAT":
                sender.heartbeat = message
            case "SYSTEM_TIME":
                sender.times.add(self._count, message.time_boot_ms / 1e3, message.time_unix_usec / 1e6)
            case "GPS_RAW_INT":
                sender.gps.add(self._count, stamp_s, *_place(message), message.fix_type)
            case _:
                sender.fused.add(self._count, stamp_s, *_place(message), message.time_boot_ms / 1e3)
        return True


def _place(message: Any) -> tuple[float, float, float]:
    return message.lat / 1e7, message.lon / 1e7, message.alt / 1e3


def read_tlog(path: Path, clock: ClockChoice) -> tuple[list[Recording], list[str]]:
    reader = _Reader()
    notes = [CUT] if walk(path, reader.consume) else []
    if reader.skipped_bytes > _STAMP_BYTES:
        notes.append(f"{reader.skipped_bytes:,} bytes that are not MAVLink, or are damaged, were passed over")

    recordings, timings = [], []
    for system, sender in sorted(_vehicles(reader.senders).items()):
        vehicles, heartbeat = _parted(sender), sender.heartbeat
        if len(vehicles) > 1:
            notes.append(
                f"{len(vehicles)} vehicles share system id {system}; they were parted by their places and times since "
                "boot, and may be swapped where they pass close; give each its own id before the next flight"
            )
        for fused, gps, times in vehicles:
            timing = Timing.of(fused[:, [0, 1, 5]] if len(fused) else gps[:, [0, 1, 1]], times)
            recording = Recording(
                fused=np.column_stack([timing.own_s[: len(fused)], fused[:, 2:5]]),
                gps=np.column_stack([timing.own_s_at(gps[:, 0], gps[:, 1]), gps[:, 2:]]),
                clock=np.empty((0, 2)),
                system=system,
                hovers=bool(heartbeat and heartbeat.type in ROTORCRAFT),
                firmware=_FIRMWARES.get(heartbeat.autopilot, "") if heartbeat else "",
            )
            recordings.append(recording)
            timings.append(timing)
    choose_clocks(recordings, timings, clock)
    return recordings, notes


def _parted(sender: _Sender) -> list[tuple[Floats, Floats, Floats]]:
    """The tables of positions, fixes and times of each vehicle that used this sender's id."""
    fused, gps, times = sender.fused.table(), sender.gps.table(), sender.times.table()
    positions = fused if len(fused) else gps[:, [0, 1, 2, 3, 4, 1]]
    numbers = vehicle_numbers(positions[:, 1:])
    if not numbers.any():
        return [(fused, gps, times)]
    parts = [positions[numbers == number] for number in range(numbers.max() + 1)]
    # The other messages go to the vehicle whose place, or whose time since boot, was nearest to theirs just then.
    fix_of = np.argmin([apart_m(gps[:, 1:], part[nearest_indices(gps[:, 0], part[:, 0]), 1:]) for part in parts], 0)
    time_of = np.argmin([abs(times[:, 1] - np.interp(times[:, 0], part[:, 0], part[:, 5])) for part in parts], 0)
    return [(part if len(fused) else fused, gps[fix_of == k], times[time_of == k]) for k, part in enumerate(parts)]


def _vehicles(senders: dict[tuple[int, int], _Sender]) -> dict[int, _Sender]:
    """The systems that report positions, except ground stations and antenna trackers.

    If several components of one system report positions, the lowest is taken to be the autopilot.
    """
    return {
        system: sender
        for (system, _), sender in sorted(senders.items(), reverse=True)
        if (len(sender.fused.table()) or len(sender.gps.table()))
        and not (sender.heartbeat and sender.heartbeat.type in _NOT_VEHICLES)
    }
