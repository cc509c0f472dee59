"""Splits text into rows of numbers, with any usual separator."""

import re
import unicodedata
from collections.abc import Iterator

from uav_agent.geofiles.model import Unreadable, check_count

_LONGEST_ROW = 2000
_COMMENT = re.compile(r"#|//")
_DECIMAL_COMMA = re.compile(r"[+-]?\d+(,\d+)?")


def rows(text: str) -> Iterator[tuple[int, list[str]]]:
    """The line number and the cells of each line that has any."""
    count = 0
    for number, line in enumerate(unicodedata.normalize("NFKC", text).split("\n"), 1):
        if not line or line.isspace():
            continue
        content = _COMMENT.split(line, maxsplit=1)[0].replace('"', " ").strip()
        if len(content) > _LONGEST_ROW:
            raise Unreadable(f"line {number}: has {len(content):,} characters, too many for a vertex or a mission item")
        if cells := _cells(content):
            check_count(count := count + 1)
            yield number, cells


def _cells(line: str) -> list[str]:
    """A comma is a decimal mark only where something else separates the numbers and none has a point."""
    cells = re.split(r"[\s;|]+", line.strip(";|, \t"))
    if len(cells) > 1 and all(_DECIMAL_COMMA.fullmatch(cell) for cell in cells):
        return [cell.replace(",", ".") for cell in cells]
    return [part for cell in cells for part in cell.split(",") if part]


def numbers(cells: list[str], line: int) -> list[float]:
    values = []
    for cell in cells:
        try:
            values.append(float(cell.removesuffix("°")))
        except ValueError:
            raise Unreadable(f"line {line}: {cell[:40]!r} is not a number") from None
    return values
