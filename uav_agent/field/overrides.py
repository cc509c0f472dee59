"""Changes to a field for one run, by dotted keys such as `radio.loss`."""

import copy
import tomllib
from collections.abc import Iterable, Mapping
from typing import Any

from planner.errors import InputError
from uav_agent.field.errors import FieldError

_LISTS = ("uav", "event", "intruder")


def parse_settings(settings: Iterable[str]) -> dict[str, Any]:
    """From `KEY=VALUE`. A value is read as TOML, and as plain text if it is not TOML."""
    overrides = {}
    for setting in settings:
        key, equals, text = setting.partition("=")
        if not (equals and key.strip()):
            raise InputError(f"--set {setting!r:.60}: write KEY=VALUE, such as radio.loss=0.3")
        try:
            (overrides[key.strip()],) = tomllib.loads(f"value = {text}").values()
        except (ValueError, RecursionError):
            overrides[key.strip()] = text.strip()
    return overrides


def with_overrides(document: dict[str, Any], overrides: Mapping[str, object]) -> dict[str, Any]:
    """`uav.3.KEY` is the aircraft with id 3, and `uav.KEY` is all of them. Other lists count from 1."""
    document = copy.deepcopy(document)
    for dotted, value in overrides.items():
        steps = [step.strip().lower() for step in str(dotted).split(".")]
        try:
            _put(document, steps, _as_toml(value), "")
        except LookupError as error:
            raise FieldError((), f"cannot set {dotted!r:.60}: {error.args[0]}") from None
    return document


def _put(holder: Any, steps: list[str], value: Any, name: str) -> None:
    step, *rest = steps
    if isinstance(holder, list) and not step.isdecimal():
        if not holder:
            raise LookupError(f"the field has no {name}")
        for entry in holder:
            _put(entry, steps, value, name)
        return
    if not isinstance(holder, list | dict):
        raise LookupError(f"{name} is a single value, with no keys in it")
    slot: Any = _index(holder, int(step), name) if isinstance(holder, list) else step
    if rest:
        inner = holder[slot] if isinstance(holder, list) else holder.setdefault(slot, [] if slot in _LISTS else {})
        _put(inner, rest, value, step)
    elif value is not None:
        holder[slot] = copy.deepcopy(value)
    elif isinstance(holder, list) or slot in holder:
        del holder[slot]


def _index(entries: list[Any], number: int, name: str) -> int:
    if name != "uav":
        if not 1 <= number <= len(entries):
            raise LookupError(f"{name} has {len(entries)} entries, counted from 1")
        return number - 1
    for index, entry in enumerate(entries):
        if isinstance(entry, dict) and entry.get("id") == number:
            return index
    raise LookupError(f"no [[uav]] has id {number}")


def _as_toml(value: Any) -> Any:
    """Tuples, paths and NumPy's numbers become the plain values that a file would give."""
    if isinstance(value, Mapping):
        return {str(name).lower(): _as_toml(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_as_toml(item) for item in value]
    if hasattr(value, "__fspath__"):
        return str(value)
    return value.tolist() if hasattr(value, "tolist") else value
