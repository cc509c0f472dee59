"""JSON Schemas in the plain form that Foxglove and Lichtblick parse: no references, unions or arrays of arrays.

A union of structs is described as one object with the fields of all. A field that cannot be described is left out of
the schema. It is still in the message, and viewers show it there.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any

import msgspec
from msgspec import inspect

_Schema = dict[str, Any]
_SCALARS: dict[type, _Schema] = {
    inspect.BoolType: {"type": "boolean"},
    inspect.IntType: {"type": "integer"},
    inspect.FloatType: {"type": "number"},
    inspect.StrType: {"type": "string"},
    inspect.BytesType: {"type": "string", "contentEncoding": "base64"},
}


@cache
def viewer_schema(kind: type[msgspec.Struct]) -> bytes:
    return msgspec.json.encode(_describe([inspect.type_info(kind)]))


def _describe(kinds: Iterable[inspect.Type]) -> _Schema | None:
    """One schema for a value that has any of these types."""
    members = [member for member in _members(kinds) if not isinstance(member, inspect.NoneType)]
    if structs := [member for member in members if isinstance(member, inspect.StructType) and not member.array_like]:
        return _object(structs) if len(structs) == len(members) else None
    if members and all(isinstance(member, inspect.CollectionType | inspect.TupleType) for member in members):
        return _array(list(_members(item for member in members for item in _items(member))))
    scalars = [_SCALARS.get(type(member)) for member in members]
    return scalars[0] if scalars and scalars.count(scalars[0]) == len(scalars) else None


def _members(kinds: Iterable[inspect.Type]) -> Iterator[inspect.Type]:
    for kind in kinds:
        if isinstance(kind, inspect.UnionType):
            yield from _members(kind.types)
        elif isinstance(kind, inspect.Metadata):
            yield from _members([kind.type])
        elif isinstance(kind, inspect.EnumType | inspect.LiteralType):
            values = [one.value for one in kind.cls] if isinstance(kind, inspect.EnumType) else kind.values
            yield inspect.StrType() if isinstance(values[0], str) else inspect.IntType()
        else:
            yield kind


def _items(kind: inspect.Type) -> tuple[inspect.Type, ...]:
    if isinstance(kind, inspect.TupleType):
        return kind.item_types
    return (kind.item_type,) if isinstance(kind, inspect.CollectionType) else ()


def _object(structs: list[inspect.StructType]) -> _Schema:
    fields: dict[str, list[inspect.Type]] = defaultdict(list)
    for struct in structs:
        if struct.tag_field:
            fields[struct.tag_field].append(inspect.StrType())
        for field in struct.fields:
            fields[field.encode_name].append(field.type)
    described = {name: schema for name, kinds in fields.items() if (schema := _describe(kinds))}
    # Foxglove knows a time stamp by this title.
    return {"type": "object", "properties": described} | ({"title": "time"} if list(fields) == ["sec", "nsec"] else {})


def _array(items: list[inspect.Type]) -> _Schema | None:
    item = _describe(items)
    if not item or item["type"] == "array" or "contentEncoding" in item:
        return None
    if item["type"] == "object" and inspect.NoneType() in items:  # Lichtblick would fail on each null
        return None
    return {"type": "array", "items": item}
