"""Words a field file's mistakes in the keys that its author wrote, each with an example of the right form."""

import re
from pathlib import Path
from typing import Any

from uav_agent.field.errors import FieldError, Key, Mistakes, key_text
from uav_agent.field.spelling import example


def explain(path: Path, mistakes: Mistakes, document: dict[str, Any], keep_out_names: list[str]) -> str:
    lines = [_line(_as_written(error, document), document, keep_out_names) for error in mistakes.found]
    if len(lines) == 1:
        return f"{path}: {lines[0]}"
    count = f"more than {len(lines)} mistakes; the first are" if mistakes.cut_short else f"{len(lines)} mistakes"
    return "\n".join([f"{path}: has {count}:", *(f"  - {line}" for line in lines)])


def _line(error: FieldError, document: dict[str, Any], keep_out_names: list[str]) -> str:
    def named(match: re.Match[str]) -> str:
        name = dict(enumerate(keep_out_names, 1)).get(int(match[1]))
        return f"{match[0]} ({name})" if name else match[0]

    cause = re.sub(r"keep-out area (\d+)$", named, error.cause)
    text = ": ".join(filter(None, (key_text(error.key, document), cause)))
    form = None if re.search(r"; (to \w+ \w+, )?write [\w{]+ (=|file)", cause) else example(error.about)
    return f"{text}{'' if text.endswith('?') else '.'} Example: {form}" if form else text


def _as_written(error: FieldError, document: dict[str, Any]) -> FieldError:
    """The schema has only metres and a goal. The author may have written degrees, `alt_m`, or a route alone."""
    key, cause = error.key, error.cause
    route = _at(document, (*key[:2], "route"))
    if key[2:3] == ("goal",) and route and _at(document, key[:3]) is None:
        key = (*key[:2], "route", *([len(route) - 1] if isinstance(route, list) else []), *key[3:])
        cause = cause if isinstance(route, list) else f"the last waypoint: {cause}"
    place_key = key[:-1] if key[-1:] == ("up_m",) else key
    place, ground_m = _at(document, place_key), _at(document, ("field", "origin", "alt_m"))
    if not isinstance(place, dict) or len(place_key) < 3:
        return FieldError(key, cause, error.about)
    alt_m = place.get("alt_m")
    about_height = key != place_key or cause.startswith("up_m =")
    if about_height and isinstance(alt_m, int | float) and isinstance(ground_m, int | float) and "up_m" not in place:
        limit = cause.rpartition(", ")[2] if key == place_key else "beyond what a field can hold"
        side = "above" if alt_m >= ground_m else "below"
        cause = f"{alt_m:g} is a height above sea level: {abs(alt_m - ground_m):g} m {side} the origin, and {limit}"
        fix = f"; write up_m = {alt_m:g} if it is meant above the origin" if alt_m < ground_m else ""
        return FieldError((*place_key, "alt_m"), cause + fix, ("alt_m",))
    if "lat" in place and "lon" in place:
        cause = re.sub(r"^\(-?\d+ m east, -?\d+ m north\)", f"lat = {place['lat']}, lon = {place['lon']}", cause)
    return FieldError(key, cause, error.about)


def _at(value: Any, key: Key) -> Any:
    for step in key:
        if isinstance(step, str):
            value = value.get(step) if isinstance(value, dict) else None
        else:
            value = value[step] if isinstance(value, list) and step < len(value) else None
    return value
