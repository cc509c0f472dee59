"""Finds the header of a table as spreadsheets save it, and splits the rows beneath it."""

import csv
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass

from uav_agent.geofiles.model import Unreadable, check_count, finite

_HEADER_WITHIN_LINES = 50
_LONGEST_ROW = 4000
_LATITUDE = re.compile(r"(gps|wp|waypoint)?lat(itude)?(deg(rees)?|dd|wgs84|n)*")
_LONGITUDE = re.compile(r"(gps|wp|waypoint)?(lon|lng|long|longitude)(deg(rees)?|dd|wgs84|e)*")
_HEMISPHERE = re.compile(r"([NSEW]?) *([^NSEW]+?) *([NSEW]?)")
_SEXAGESIMAL = re.compile(
    r"(\d{1,3})[° ]+(\d{1,2}(?:\.\d+)?)(?:['\u2032\u2019 ]+(\d{1,2}(?:\.\d+)?))?['\u2032\"\u201d ]*"
)


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]

    def text(self, column: int | None) -> str:
        return self.cells[column] if column is not None and column < len(self.cells) else ""

    def number(self, column: int | None, what: str, default: float | None = None) -> float:
        text = re.sub(r"(?<=\d) ?(m|m/s|s)$", "", self.text(column))
        if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", text):
            raise Unreadable(f"line {self.line}: {what} {text!r} may be a decimal or thousands; write it with no comma")
        return finite(text.replace(",", ".") or default, f"line {self.line}: {what}")

    def degrees(self, column: int) -> float | str | None:
        """Decimal, or in minutes and seconds, with a sign or a hemisphere. Other text is returned as it is."""
        text = self.text(column)
        parts = _HEMISPHERE.fullmatch(text.upper().replace(",", "."))
        if parts is None or (parts[1] and parts[3]) or re.search("[A-Z]", parts[2]):
            return text or None
        size = parts[2].removesuffix("°")
        if split := _SEXAGESIMAL.fullmatch(size.removeprefix("-")):
            degrees = sum(float(part or 0) / 60**power for power, part in enumerate(split.groups()))
            size = f"{'-' * size.startswith('-')}{degrees}"
        return f"-{size}" if (parts[1] or parts[3]) in ("S", "W") else size


@dataclass(frozen=True)
class NamedColumns:
    titles: list[str]  # as written
    keys: list[str]  # letters and digits only, in lower case
    lat: int
    lon: int
    rows: list[Row]
    notes: list[str]

    def find(self, pattern: str) -> int | None:
        return next((column for column, key in enumerate(self.keys) if re.fullmatch(pattern, key)), None)


def named_columns(text: str) -> NamedColumns | None:
    """None if no line near the top names a latitude and a longitude."""
    lines = ((n, line) for n, line in enumerate(unicodedata.normalize("NFKC", text).split("\n"), 1) if line.strip())
    above: list[int] = []
    for _, (number, line) in zip(range(_HEADER_WITHIN_LINES), lines, strict=False):
        for separator in ("\t", ";", ",", "|", " "):
            titles = _cells(line[:_LONGEST_ROW], separator)
            keys = [re.sub(r"[\W_]", "", title.lower()) for title in titles]
            lat = [column for column, key in enumerate(keys) if _LATITUDE.fullmatch(key)]
            lon = [column for column, key in enumerate(keys) if _LONGITUDE.fullmatch(key)]
            if lat and lon and not _is_comment(line):
                notes = [f"line {above[0]}: what stands above the header on line {number} is not read"] if above else []
                body = list(lines)
                check_count(len(body))
                rows = list(_rows(body, separator, titles, (lat[0], lon[0]), notes))
                return NamedColumns(titles, keys, lat[0], lon[0], rows, notes)
        if not _is_comment(line) and re.search(r"\w", line) and not line.lower().startswith("sep="):
            above.append(number)
    return None


def _rows(
    lines: list[tuple[int, str]], separator: str, titles: list[str], place: tuple[int, int], notes: list[str]
) -> Iterator[Row]:
    for number, line in lines:
        if len(line) > _LONGEST_ROW:
            raise Unreadable(f"line {number}: has {len(line):,} characters, too many for one place")
        row = Row(number, _cells(re.sub(r"\s#\s.*", "", line), separator))
        if _is_comment(line) or not any(row.cells) or row.cells == titles:
            continue
        if any(row.cells[len(titles) :]):
            cause = "; a comma may stand both in and between the numbers" if separator == "," else ""
            raise Unreadable(f"line {number}: has {len(row.cells)} cells, and the header has {len(titles)}{cause}")
        if any(re.search(r"[\d#]", row.text(column)) for column in place):
            yield row
        else:
            notes.append(f"line {number} has no latitude and longitude, and is not read")


def _cells(line: str, separator: str) -> list[str]:
    line = " ".join(line.split()) if separator == " " else line
    return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]


def _is_comment(line: str) -> bool:
    """These are no comments: the header `#,lat,lon`, a row named `#1`, and a spreadsheet's error such as `#N/A`."""
    return bool(re.match(r"\s*(//|#(?![,;\t|]|\d+(?![\d.])|[A-Z/0]+[!?]|N/A))", line))
