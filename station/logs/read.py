"""Reads the flights in a log. The format is recognised from the content, not from the file's name."""

import re
from enum import StrEnum
from pathlib import Path

import numpy as np

from planner.encoding import marked_encoding
from planner.errors import InputError
from station.logs import dataflash, tlog, ulog
from station.logs.clean import clean
from station.logs.flight import CUT, FlightLog
from station.logs.tlog_clock import ClockChoice
from uav_agent.text_file import MEGABYTE, read_bytes

MAX_BYTES = 8000 * MEGABYTE
_HEAD_BYTES = 65_536
_MCAP_MAGIC = b"\x89MCAP0\r\n"
_FMT_LINE = re.compile(r'^[ \t"\ufeff]{0,9}FMT"?[,;\s]+"?\d+"?[,;\s]+"?\d+', re.MULTILINE | re.IGNORECASE)


class LogKind(StrEnum):
    OURS = "cladpp-log"
    TLOG = "tlog"
    ARDUPILOT_BIN = "ardupilot-bin"
    ARDUPILOT_TEXT = "ardupilot-log"
    ULOG = "ulog"


def log_kind(path: Path) -> LogKind | None:
    head = read_bytes(path, MAX_BYTES, _HEAD_BYTES)
    for magic, kind in (
        (_MCAP_MAGIC, LogKind.OURS),
        (ulog.MAGIC, LogKind.ULOG),
        (dataflash.SYNC, LogKind.ARDUPILOT_BIN),
    ):
        if head.startswith(magic) or magic.startswith(head):
            return kind
    if head.startswith(b"PK\x03\x04"):
        return None
    encoding = marked_encoding(head) if not head.lstrip().startswith(b"<") else None
    if _FMT_LINE.search(head.decode(encoding or "utf-8", errors="replace").replace("\r", "\n")):
        return LogKind.ARDUPILOT_TEXT
    if encoding is None and (tlog.RECORD.match(head) or len(tlog.RECORD.findall(head)) > 20):
        return LogKind.TLOG
    return LogKind.ARDUPILOT_BIN if head.count(dataflash.SYNC + bytes([dataflash.FMT_ID])) > 2 else None


def read_flights(path: Path, clock: ClockChoice = "auto") -> FlightLog:
    """Every vehicle that had a GPS fix in another tool's log. Raises InputError if there is none."""
    with np.errstate(all="ignore"):  # damaged records can hold any value; cleaning drops them
        match log_kind(path):
            case LogKind.TLOG:
                recordings, notes = tlog.read_tlog(path, clock)
            case LogKind.ARDUPILOT_BIN:
                recordings, notes = dataflash.read_binary(path)
            case LogKind.ARDUPILOT_TEXT:
                recordings, notes = dataflash.read_text(path)
            case LogKind.ULOG:
                recordings, notes = ulog.read_ulog(path)
            case _:
                raise InputError(
                    f"{path}: is not a flight log (.mcap, .tlog, .bin, .log or .ulg), or too little of one"
                )
        cleaned = [clean(recording) for recording in recordings]

    for recording, flight in zip(recordings, cleaned, strict=True):
        prefix = f"system {recording.system}: " if len(recordings) > 1 else ""
        notes += [prefix + note for note in (recording.notes if flight else ["no GPS fix, so it is left out"])]
        if flight and flight.utc_s is None:
            notes.append(f"{prefix}the log does not tell the date")
    flights = [flight for flight in cleaned if flight]
    if not flights:
        logged = any(len(recording.gps) or len(recording.fused) for recording in recordings)
        cause = "its receiver never had a 3D fix" if logged else "it holds no position records"
        raise InputError(f"{path}: no GPS fix: {cause}{' before the point where it is cut short' * (CUT in notes)}")
    return FlightLog(flights, notes)
