"""ArduPilot's own logs, binary (.bin) and text (.log). Both describe their records in FMT records.

pymavlink knows the field types. Its readers index the whole file in memory and raise on old text logs, so the
records are walked here.
"""

import re
import struct
from bisect import bisect
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
from pymavlink.DFReader import FORMAT_TO_STRUCT, DFFormat

from planner.encoding import marked_encoding
from planner.errors import InputError
from station.logs.chunks import walk
from station.logs.clean import steady_clock
from station.logs.flight import CUT, FIX_3D, Recording, Rows

SYNC = b"\xa3\x95"
FMT_ID = 128
_FMT = struct.Struct("<BB4s16s64s")
_HEADER_BYTES = 3
_WANTED = ("GPS", "GPS2", "POS", "MSG", "PARM")
_WANTED_LINE = re.compile(rf"\W*({'|'.join(('FMT', *_WANTED))})\b", re.IGNORECASE)
_FIRMWARE = re.compile(r"(Ardu|APM:)(Copter|Plane|Rover|Sub) V[\w.-]+")
_LONGEST_LINE = 10_000

_WEEK_S = 604_800
_GPS_EPOCH_S = datetime(1980, 1, 6, tzinfo=UTC).timestamp()
# GPS time was 14 s ahead of UTC before the first of these leap seconds.
_LEAPS_S = [datetime(*month, 1, tzinfo=UTC).timestamp() for month in ((2009, 1), (2012, 7), (2015, 7), (2017, 1))]


class _Collector:
    """Collects positions and times from records, whose column names differ between versions."""

    def __init__(self) -> None:
        self.firmware = ""
        self.damaged = 0
        self._system: int | None = None
        self._fused = Rows(4)
        self._receivers = (Rows(5), Rows(5))
        self._clock = Rows(2)

    def take(self, name: str, row: dict[str, Any]) -> None:
        try:
            if name == "MSG":
                self.notice_firmware(str(row["message"]))
            elif name == "PARM":
                if str(row["name"]).upper() in ("SYSID_THISMAV", "MAV_SYSID"):
                    self._system = int(float(row["value"]))
            elif name == "POS":
                self._fused.add(_own_s(row), float(row["lat"]), float(row["lng"]), float(row["alt"]))
            else:
                self._take_gps(row, second=name == "GPS2" or float(row.get("i", 0)) > 0)
        except (KeyError, ValueError, TypeError, OverflowError):
            self.damaged += 1

    def _take_gps(self, row: dict[str, Any], second: bool) -> None:
        own_s, status = _own_s(row), float(row["status"])
        week = float(row.get("gwk", row.get("week", 0)))
        if status >= FIX_3D and week > 0:
            gps_s = _GPS_EPOCH_S + week * _WEEK_S + float(row["gms"] if "gms" in row else row["timems"]) / 1e3
            self._clock.add(own_s, gps_s - 14 - bisect(_LEAPS_S, gps_s))
        self._receivers[second].add(own_s, float(row["lat"]), float(row["lng"]), float(row["alt"]), status)

    def notice_firmware(self, text: str) -> None:
        if not self.firmware and (found := _FIRMWARE.search(text)):
            self.firmware = found[0]

    def recording(self) -> Recording:
        first, second = (rows.table() for rows in self._receivers)
        gps = second if (second[:, 4] >= FIX_3D).sum() > 2 * (first[:, 4] >= FIX_3D).sum() else first
        clock = self._clock.table()
        for rows in (gps, clock):  # old logs count from the start of the GPS week
            rows[1:, 0] += _WEEK_S * np.cumsum(np.abs(np.diff(rows[:, 0]) + _WEEK_S) < 600)
        hovers = "Copter" in self.firmware
        return Recording(self._fused.table(), gps, steady_clock(clock), self._system, hovers, self.firmware)


def _own_s(row: dict[str, Any]) -> float:
    if "timeus" in row:
        return float(row["timeus"]) / 1e6
    return float(row[next((name for name in ("t", "timems") if name in row), "time")]) / 1e3


class _Binary:
    def __init__(self) -> None:
        self.collector = _Collector()
        self.skipped_bytes = 0
        self._lengths = {FMT_ID: _HEADER_BYTES + _FMT.size}
        self._formats: dict[int, Any] = {}

    def consume(self, data: bytes, end: int) -> int:
        at, lengths, formats = 0, self._lengths, self._formats
        end = min(end, len(data) - _HEADER_BYTES + 1)
        while at < end:
            kind = data[at + 2]
            if kind not in lengths or not data.startswith(SYNC, at):
                found = data.find(SYNC, at + 1)
                resume = found if found >= 0 else max(end, at + 1)
                self.skipped_bytes += len(data[at:resume].strip(b"\x00\xff"))  # flash pages are padded
                at = resume
                continue
            after = at + lengths[kind]
            if after > len(data):
                break
            if kind == FMT_ID or kind in formats:
                # Records have no checksum. One that overlaps the next was cut short by a lost block.
                if not data.startswith(SYNC, after) and data.find(SYNC, at + 2, after) >= 0 and after < len(data) - 1:
                    at += 1
                    continue
                self._take(kind, data[at + _HEADER_BYTES : after])
            at = after
        return at

    def _take(self, kind: int, body: bytes) -> None:
        if kind == FMT_ID:
            self._define(*_FMT.unpack(body))
            return
        layout = self._formats[kind]
        values = (
            _text(value) if isinstance(value, bytes) else value * (scale or 1)
            for value, scale in zip(struct.unpack(layout.msg_struct, body), layout.msg_mults, strict=True)
        )
        self.collector.take(layout.name, dict(zip(layout.columns, values, strict=False)))

    def _define(self, kind: int, length: int, name: bytes, types: bytes, columns: bytes) -> None:
        if kind == FMT_ID or length < _HEADER_BYTES:
            return
        self._lengths[kind] = length
        self._formats.pop(kind, None)
        if _text(name) in _WANTED and all(code in FORMAT_TO_STRUCT for code in _text(types)):
            layout = DFFormat(kind, _text(name), length, _text(types), _text(columns).lower())
            if struct.calcsize(layout.msg_struct) == length - _HEADER_BYTES:
                self._formats[kind] = layout


def _text(raw: bytes) -> str:
    return raw.partition(b"\0")[0].decode("ascii", errors="replace")


def read_binary(path: Path) -> tuple[list[Recording], list[str]]:
    reader = _Binary()
    notes = [CUT] if walk(path, reader.consume).strip(b"\x00\xff") else []
    if reader.skipped_bytes:
        notes.append(f"{reader.skipped_bytes:,} damaged bytes were passed over")
    return [reader.collector.recording()], notes


def read_text(path: Path) -> tuple[list[Recording], list[str]]:
    collector = _Collector()
    columns: dict[str, list[str]] = {}
    notes = []
    with path.open("rb") as file:
        encoding = marked_encoding(file.read(400)) or "utf-8"
    with path.open(encoding=encoding, errors="replace") as file:
        while line := file.readline(_LONGEST_LINE):
            if columns and line[-1] == "\n" and not _WANTED_LINE.match(line):
                continue
            name, *cells = (cell.strip('\ufeff"\x1a') for cell in re.split(r"[,;\s]+", line.strip()))
            name = name.upper()
            if not line.endswith("\n") and name and len(line) < _LONGEST_LINE:
                notes.append("the last line has no end, so the log may be cut short; it was read up to there")
            elif name == "FMT" and len(cells) > 4 and cells[2].upper() in _WANTED:
                columns[cells[2].upper()] = [cell.lower() for cell in cells[4:] if cell]
            elif name == "MSG" or not columns:
                collector.notice_firmware(line)
            elif name in columns and len(cells) >= len(columns[name]):
                cells = _with_decimal_points(line, cells, len(columns[name]))
                if "." not in "".join(cells) and name in ("GPS", "POS") and len(cells) > len(columns[name]):
                    raise InputError(
                        f"{path}: commas stand both in and between its numbers, as in {line.strip()!r:.80}; convert "
                        "the .bin again on a computer that writes decimal points, or replay the .bin itself"
                    )
                collector.take(name, dict(zip(columns[name], cells, strict=False)))
            elif name in columns:
                collector.damaged += 1
    if collector.damaged:
        notes.append(f"{collector.damaged:,} damaged lines were passed over")
    return [collector.recording()], notes


def _with_decimal_points(line: str, cells: list[str], count: int) -> list[str]:
    """Some locales write decimal commas. The cells can still be told apart where more than a comma parts them."""
    if "." in line or sum(map(bool, cells)) <= count:
        return cells[: max(count, sum(map(bool, cells)))]
    quoted = [cell.strip('"') for cell in re.split(r',?[;\s]+|,(?=")|(?<="),', line.strip(" ,;\t\r\n"))[1:]]
    return [cell.replace(",", ".") for cell in quoted] if len(quoted) == count else cells
