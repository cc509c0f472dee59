"""Parses a field file's TOML into tables with lower-case keys."""

import re
import tomllib
from typing import Any

from uav_agent.field.errors import FieldError, Key, Mistakes

# Finds `true` and `false` in any letter case. Strings and comments match first, so that they are left unchanged.
_TRUTH = re.compile(
    r"""("{3}(?s:.*?)(?:"{3}|\Z)|'{3}(?s:.*?)(?:'{3}|\Z)|"(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?|#[^\n]*)|\b(?:true|false)\b""",
    re.IGNORECASE,
)
_PLACE = re.compile(r" \(at (?:line (\d+), column \d+|end of document)\)$")
_ASSIGNMENT = re.compile(r"([A-Za-z_][\w-]*)\s*[=:]", re.ASCII)
_UNREAD = "\ue000unread\ue000"  # stands for the value on a faulty line
_MOST_CHARACTERS_RETRIED = 100_000
_HINTS = (
    (re.compile(r"^\s*\w+\s*:"), "write = in place of the colon"),
    (re.compile("=\\s*[\u2018\u2019\u201c\u201d\u201e]"), 'use straight quotes (")'),
    (re.compile(r'"[^"]*\\'), "write a path with / in place of \\"),
    (re.compile(r"=\s*-?\d+,\d"), "write decimals with a point"),
    (re.compile(r"=\s*-?\.\d"), "write a 0 before the point"),
    (re.compile(r"=\s*-?[\d.]+ *[a-df-zA-DF-Z°%]"), "write the number alone; the key names its unit"),
    (re.compile(r"=\s*(?!true|false|inf|nan)[A-Za-z]"), "put words in quotes"),
    (re.compile(r"^\s*(;|//)"), "a comment begins with #"),
)


def parse(text: str, mistakes: Mistakes) -> dict[str, Any]:
    """A faulty line that stands by itself is noted and passed over, so that the rest of the file is checked too."""
    lines = _TRUTH.sub(lambda match: match[1] or match[0].lower(), text).rstrip().split("\n")
    try:
        while True:
            try:
                document: dict[str, Any] = _fold(tomllib.loads("\n".join(lines)), (), mistakes)
                return document
            except tomllib.TOMLDecodeError as complaint:
                _pass_over(str(complaint), lines, mistakes, can_retry=len(text) <= _MOST_CHARACTERS_RETRIED)
    except RecursionError:
        raise FieldError((), "is nested too deeply") from None
    except ValueError:
        raise FieldError((), "holds a number with thousands of digits") from None


def _pass_over(complaint: str, lines: list[str], mistakes: Mistakes, can_retry: bool) -> None:
    place = _PLACE.search(complaint)
    number = min(int(place[1]), len(lines)) if place and place[1] else len(lines)
    line = lines[number - 1].strip()[:300]
    cause = _PLACE.sub("", complaint).replace("Cannot overwrite a value", "this key is given twice")
    hint = next((f"; {advice}" for pattern, advice in _HINTS if pattern.search(line.partition("#")[0])), "")
    assignment = _ASSIGNMENT.match(line)
    about = (assignment[1].lower(),) if assignment else ()
    error = FieldError((), f"line {number}: {line!r:.80} is not valid TOML: {cause[0].lower()}{cause[1:]}{hint}", about)
    whole = line.count("[") == line.count("]") and line.count("{") == line.count("}") and not line.endswith(",")
    # A complaint about a bracket or a quote that was never closed comes at a later line, which is not at fault.
    faulty = (hint or "twice" in cause) and "Unclosed" not in cause
    if not (can_retry and whole and faulty) or _UNREAD in line:
        raise error
    mistakes.add(error)
    lines[number - 1] = f'{assignment[1]} = "{_UNREAD}"' if assignment and "twice" not in cause else ""


def _fold(value: Any, key: Key, mistakes: Mistakes) -> Any:
    if value == _UNREAD:
        mistakes.give_up_on(key)
        return None
    if len(key) > 20:
        raise RecursionError
    if isinstance(value, list):
        return [_fold(item, (*key, index), mistakes) for index, item in enumerate(value)]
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
        table[folded] = _fold(item, (*key, folded), mistakes)
    return table
