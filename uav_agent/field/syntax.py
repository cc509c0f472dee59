"""Parses a field file's TOML into tables with lower-case keys."""

import re
import tomllib
from typing import Any

from uav_agent.field.errors import FieldError, Key

# Finds `true` and `false` in any letter case. Strings and comments match first, so that they are left unchanged.
_TRUTH = re.compile(
    r"""("{3}(?s:.*?)(?:"{3}|\Z)|'{3}(?s:.*?)(?:'{3}|\Z)|"(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?|#[^\n]*)|\b(?:true|false)\b""",
    re.IGNORECASE,
)
_PLACE = re.compile(r" \(at (?:line (\d+), column \d+|end of document)\)$")
_HINTS = (
    (re.compile("=\\s*[\u2018\u2019\u201c\u201d\u201e]"), 'use straight quotes (")'),
    (re.compile(r'"[^"]*\\'), "write a path with / in place of \\"),
    (re.compile(r"=\s*-?\d+,\d"), "write decimals with a point"),
    (re.compile(r"=\s*-?\.\d"), "write a 0 before the point"),
    (re.compile(r"=\s*-?[\d.]+ *[a-df-zA-DF-Z°%]"), "write the number alone; the key names its unit"),
    (re.compile(r"=\s*(?!true|false|inf|nan)[A-Za-z]"), "put words in quotes"),
    (re.compile(r"^\s*(;|//)"), "a comment begins with #"),
)


def parse(text: str) -> dict[str, Any]:
    try:
        document: dict[str, Any] = _fold(
            tomllib.loads(_TRUTH.sub(lambda match: match[1] or match[0].lower(), text)), ()
        )
    except tomllib.TOMLDecodeError as error:
        raise FieldError((), _explain(str(error), text.rstrip().split("\n"))) from None
    except RecursionError:
        raise FieldError((), "is nested too deeply") from None
    except ValueError:
        raise FieldError((), "holds a number with thousands of digits") from None
    return document


def _explain(complaint: str, lines: list[str]) -> str:
    place = _PLACE.search(complaint)
    number = min(int(place[1]), len(lines)) if place and place[1] else len(lines)
    line = lines[number - 1].strip()[:300]
    cause = _PLACE.sub("", complaint).replace("Cannot overwrite a value", "this key is given twice")
    hint = next((f"; {advice}" for pattern, advice in _HINTS if pattern.search(line.partition("#")[0])), "")
    return f"line {number}: {line!r:.80} is not valid TOML: {cause[0].lower()}{cause[1:]}{hint}"


def _fold(value: Any, key: Key) -> Any:
    if len(key) > 20:
        raise RecursionError
    if isinstance(value, list):
        return [_fold(item, (*key, index)) for index, item in enumerate(value)]
    if not isinstance(value, dict):
        return value
    table: dict[str, Any] = {}
    for name, item in value.items():
        folded = name.strip().lower()
        if folded in table:
            # [[UAV]] and [[uav]] are one list.
            if key or not isinstance(item, list) or not isinstance(table[folded], list):
                raise FieldError((), f"the key {folded!r:.60} is given twice, in different letter case")
            item = table[folded] + item
        table[folded] = _fold(item, (*key, folded))
    return table
