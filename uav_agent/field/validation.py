"""Validates a value against its type in the schema, and explains any mismatch in the user's terms."""

import difflib
import functools
import math
import re
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import msgspec
from msgspec import inspect

from planner import Position, Zone
from planner.frame import Origin
from uav_agent.field.errors import FieldError, Key
from uav_agent.field.schema import Area, Field, StartPose

_T = TypeVar("_T")

REACH_M = 32_000

# The planner's types declare no limits. These are the ranges that a radio frame can carry.
_ACROSS = inspect.FloatType(ge=-REACH_M, le=REACH_M)
_UP = inspect.FloatType(ge=-200, le=1800)
_PLACE = {"east_m": _ACROSS, "north_m": _ACROSS, "up_m": _UP}
_LIMITS: dict[type, dict[str, inspect.FloatType]] = {
    Position: _PLACE,
    StartPose: _PLACE,
    Area: {"floor_m": _UP, "ceiling_m": _UP},
    Zone: {"radius_m": inspect.FloatType(ge=1, le=1000), "half_height_m": inspect.FloatType(ge=1, le=250)},
    Origin: {
        "lat": inspect.FloatType(ge=-89, le=89),
        "lon": inspect.FloatType(ge=-180, le=180),
        "alt_m": inspect.FloatType(ge=-500, le=9000),
    },
}

_type_info: Callable[[Any], inspect.Type] = functools.cache(inspect.type_info)


def validate(value: object, kind: type[_T], key: Key = ()) -> _T:
    try:
        return msgspec.convert(_fit(value, _type_info(kind), key), kind)
    except msgspec.ValidationError as error:
        raise FieldError(key, str(error)) from None


def _fit(value: Any, kind: inspect.Type, key: Key) -> Any:
    match kind:
        case inspect.StructType():
            return _table(_expect(value, dict, "a table", key), kind, key)
        case inspect.UnionType():
            return _fit(value, _alternative(value, kind, key), key)
        case inspect.VarTupleType():
            items = _expect(value, list, f"a list, each written under [[{key[0]}]]" if len(key) == 1 else "a list", key)
            return [_fit(item, kind.item_type, (*key, index)) for index, item in enumerate(items)]
        case inspect.LiteralType():
            return _word(value, kind.values, key)
        case inspect.BoolType():
            return _expect(value, bool, "true or false", key)
        case inspect.IntType():
            return _number(_expect(value, int, "a whole number", key), kind, key)
        case inspect.FloatType():
            return _number(value if type(value) is int else _expect(value, float, "a number", key), kind, key)
        case inspect.StrType():
            text = _expect(value, str, "text in quotes", key).strip()
            if kind.max_length is not None and len(text) > kind.max_length:
                raise FieldError(key, f"has {len(text)} characters, and the limit is {kind.max_length}")
            return text
    return value


def _table(table: dict[str, Any], kind: inspect.StructType, key: Key) -> dict[str, Any]:
    fields = {field.name: field for field in kind.fields}
    for name in table:
        if name not in fields and name != kind.tag_field:
            raise FieldError((*key, name), f"unknown key; {_advice(name, list(fields), key)}")
    for name, field in fields.items():
        if field.required and name not in table:
            raise FieldError((*key, name), "is missing, and has no default")
    types = {name: field.type for name, field in fields.items()} | _LIMITS.get(kind.cls, {})
    return {
        name: _fit(value, types[name], (*key, name)) if name in types else kind.tag for name, value in table.items()
    }


def _alternative(value: Any, union: inspect.UnionType, key: Key) -> inspect.Type:
    """TOML has no null, so a union is either an optional value or the kinds of event."""
    tagged = {kind.tag: kind for kind in union.types if isinstance(kind, inspect.StructType) and kind.tag}
    if not tagged:
        return next(kind for kind in union.types if not isinstance(kind, inspect.NoneType))
    tag_field = str(next(iter(tagged.values())).tag_field)
    if tag_field not in _expect(value, dict, "a table", key):
        raise FieldError((*key, tag_field), f"is missing; it must be {_choices(tuple(tagged))}")
    return tagged[_word(value[tag_field], tuple(tagged), (*key, tag_field))]


def _expect(value: Any, kind: type, wanted: str, key: Key) -> Any:
    if type(value) is not kind:
        raise FieldError(key, f"must be {wanted}, not {_describe(value)}")
    return value


def _describe(value: object) -> str:
    if isinstance(value, dict | list):
        return "a table" if isinstance(value, dict) else "a list"
    return f"the text {value!r:.40}" if isinstance(value, str) else f"{value!s:.40}".lower()


def _number(value: float, kind: inspect.IntType | inspect.FloatType, key: Key) -> float:
    if abs(value) > 1e15 or math.isnan(value):
        raise FieldError(key, f"must be a finite number of a sensible size, not {_describe(value)}")
    bounds = (
        ("at least", kind.ge, kind.ge is None or value >= kind.ge),
        ("above", kind.gt, kind.gt is None or value > kind.gt),
        ("at most", kind.le, kind.le is None or value <= kind.le),
        ("below", kind.lt, kind.lt is None or value < kind.lt),
    )
    if not all(kept for _, _, kept in bounds):
        wanted = " and ".join(f"{words} {bound:,.10g}" for words, bound, _ in bounds if bound is not None)
        raise FieldError(key, f"must be {wanted}, not {value:.10g}")
    return value


def _word(value: Any, words: tuple[Any, ...], key: Key) -> Any:
    """`Fixed-Wing`, `fixed wing` and `FIXED_WING` are one word."""
    for word in words:
        if type(value) is type(word) and re.sub(r"[\W_]", "", str(value).lower()) == str(word).replace("-", ""):
            return word
    raise FieldError(key, f"must be {_choices(words)}, not {_describe(value)}")


def _choices(words: tuple[Any, ...]) -> str:
    *others, last = (f'"{word}"' if isinstance(word, str) else str(word) for word in words)
    return f"{', '.join(others)} or {last}" if others else last


def _advice(name: str, known: list[str], key: Key) -> str:
    here = ".".join(step for step in key if isinstance(step, str))
    homes = list(dict.fromkeys(home for home, other in _all_keys(_type_info(Field), "") if other == name))
    if len(homes) == 1 and homes != [here]:
        return f"it belongs in {homes[0]!r}" if homes[0] else "it belongs at the top of the file, above the first table"
    near = [word for word in known if word.startswith(f"{name}_")] or difflib.get_close_matches(
        name[:60], known, 1, 0.7
    )
    return f"did you mean {near[0]!r}?" if near else f"the keys here are {', '.join(known)}"


def _all_keys(kind: inspect.Type, home: str) -> Iterator[tuple[str, str]]:
    if isinstance(kind, inspect.StructType):
        for field in kind.fields:
            yield home, field.name
            yield from _all_keys(field.type, f"{home}.{field.name}".removeprefix("."))
    elif isinstance(kind, inspect.VarTupleType):
        yield from _all_keys(kind.item_type, home)
    elif isinstance(kind, inspect.UnionType):
        for option in kind.types:
            yield from _all_keys(option, home)
