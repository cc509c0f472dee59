"""Validates a value against its type in the schema, and explains any mismatch in the user's terms."""

import math
import re
from contextlib import suppress
from typing import Any, TypeVar

import msgspec
from msgspec import inspect

from planner import Position, Zone
from planner.frame import Origin
from uav_agent.field.errors import FieldError, Key, Mistakes, TooManyMistakes
from uav_agent.field.schema import Area, StartPose
from uav_agent.field.spelling import any_value, type_info, unknown_key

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


def validate(value: object, kind: type[_T], key: Key = ()) -> _T:
    """Raises one FieldError, which holds any others."""
    mistakes = Mistakes()
    with suppress(TooManyMistakes):
        valid = validate_all(value, kind, key, mistakes)
    if mistakes.found:
        first, *first_others = mistakes.found
        first.others = first_others
        raise first
    return valid


def validate_all(value: object, kind: type[_T], key: Key, mistakes: Mistakes) -> _T:
    """A stand-in takes the place of each value that is wrong, so that the other values can still be checked."""
    try:
        return msgspec.convert(_fit_or_stand_in(value, type_info(kind), key, mistakes), kind)
    except msgspec.ValidationError as error:
        raise FieldError(key, str(error)) from None


def _fit_or_stand_in(value: Any, kind: inspect.Type, key: Key, mistakes: Mistakes) -> Any:
    try:
        return _fit(value, kind, key, mistakes)
    except FieldError as error:
        mistakes.add(error)
        mistakes.give_up_on(key)
        return any_value(kind)


def _fit(value: Any, kind: inspect.Type, key: Key, mistakes: Mistakes) -> Any:
    match kind:
        case inspect.StructType():
            return _table(_expect(value, dict, "a table", key), kind, key, mistakes)
        case inspect.UnionType():
            return _fit(value, _alternative(value, kind, key), key, mistakes)
        case inspect.VarTupleType():
            items = _expect(value, list, f"a list, each written under [[{key[0]}]]" if len(key) == 1 else "a list", key)
            return [_fit_or_stand_in(item, kind.item_type, (*key, k), mistakes) for k, item in enumerate(items)]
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


def _table(table: dict[str, Any], kind: inspect.StructType, key: Key, mistakes: Mistakes) -> dict[str, Any]:
    types = {field.name: field.type for field in kind.fields} | _LIMITS.get(kind.cls, {})
    fitted: dict[str, Any] = {kind.tag_field: kind.tag} if kind.tag_field else {}
    for name, value in table.items():
        if name in types:
            fitted[name] = _fit_or_stand_in(value, types[name], (*key, name), mistakes)
        elif name != kind.tag_field:
            mistakes.add(error := unknown_key(name, list(types), key))
            if error.about[-1] not in table:
                mistakes.give_up_on(error.about)
    for field in kind.fields:
        if field.required and field.name not in table:
            mistakes.add(FieldError((*key, field.name), "is missing, and has no default"))
            fitted[field.name] = any_value(types[field.name])
    return fitted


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
