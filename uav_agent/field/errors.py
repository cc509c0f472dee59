"""Mistakes in a field file, and the keys at which they were found."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

Key = tuple[str | int, ...]  # the path of table names and list indices from the top of the file

_AIRCRAFT = "uav"
_MOST_MISTAKES = 40


class FieldError(Exception):
    def __init__(self, key: Key, cause: str, about: Key | None = None) -> None:
        """`about` is the key whose right form would help, if that is another."""
        self.key = key
        self.cause = cause
        self.about = key if about is None else about
        self.others: list[FieldError] = []  # found in the same value


class TooManyMistakes(Exception):
    pass


class Mistakes:
    """Gathers every mistake, but not those that only follow from an earlier one."""

    def __init__(self) -> None:
        self.found: list[FieldError] = []
        self.cut_short = False
        self._unusable: set[Key] = set()
        self._holding_unusable: set[Key] = set()

    def add(self, error: FieldError) -> None:
        for one in (error, *error.others):
            if not one.key or self.usable(one.key):
                self.add_regardless(one)

    def add_regardless(self, error: FieldError) -> None:
        """For a mistake that is known to be one of its own."""
        if len(self.found) == _MOST_MISTAKES:
            self.cut_short = True
            raise TooManyMistakes
        self.found.append(error)
        self.give_up_on(error.key)

    def give_up_on(self, key: Key) -> None:
        if key:
            self._unusable.add(key)
            self._holding_unusable.update(key[:length] for length in range(len(key)))

    def usable(self, *keys: Key) -> bool:
        """Whether there is no mistake at these keys, within them or in a table around them."""
        return not self._unusable or not any(
            key in self._holding_unusable or any(key[: length + 1] in self._unusable for length in range(len(key)))
            for key in keys
        )

    @contextmanager
    def noting(self, *spoilt: Key) -> Iterator[None]:
        """Goes on after a mistake, which makes the values at the keys `spoilt` unusable."""
        try:
            yield
        except FieldError as error:
            self.add(error)
            for key in spoilt:
                self.give_up_on(key)


def key_text(key: Key, document: dict[str, Any]) -> str:
    """Such as `uav 3 (Plane3): zone.radius_m`. Lists count from 1, and an aircraft is named by its id if it has one."""
    if len(key) < 2 or isinstance(key[1], str):
        return _dotted(key)
    table, index = str(key[0]), key[1]
    entries = document.get(table)
    entry = entries[index] if isinstance(entries, list) else None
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
