"""An error in a field file, and the key at which it was found."""

from typing import Any

Key = tuple[str | int, ...]  # the path of table names and list indices from the top of the file

_AIRCRAFT = "uav"


class FieldError(Exception):
    def __init__(self, key: Key, cause: str) -> None:
        self.key = key
        self.cause = cause


def key_text(key: Key, document: dict[str, Any]) -> str:
    """Such as `uav 3 (Plane3): zone.radius_m`. Lists count from 1, and an aircraft is named by its id if it has one."""
    if len(key) < 2 or isinstance(key[1], str):
        return _dotted(key)
    table, index = str(key[0]), key[1]
    entry = document[table][index]
    head = f"[[{table}]] number {index + 1}"
    if isinstance(entry, dict):
        if table == _AIRCRAFT and type(entry.get("id")) is int and key[2:] != ("id",):
            head = f"uav {entry['id']}"
        if isinstance(entry.get("name"), str) and entry["name"]:
            head += f" ({entry['name']!r:.40})"
    return f"{head}: {_dotted(key[2:])}" if key[2:] else head


def _dotted(key: Key) -> str:
    steps = (f"[{step + 1}]" if isinstance(step, int) else f".{_plain(step)}" for step in key)
    return "".join(steps).removeprefix(".")


def _plain(word: str) -> str:
    return word[:60] if word.isprintable() else f"{word!r:.60}"
