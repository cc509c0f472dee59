"""The keys that a field file may use: which one an unknown key was meant to be, and an example of each."""

import difflib
import functools
import json
from collections.abc import Callable, Iterator
from typing import Any

from msgspec import inspect

from uav_agent.field.errors import FieldError, Key, Mistakes
from uav_agent.field.schema import Field

type_info: Callable[[Any], inspect.Type] = functools.cache(inspect.type_info)

_IN_DEGREES = ("lat", "lon", "alt_m")
_HABITS = {  # a key, and what people write for it out of habit
    "uav": "aircraft drone drones vehicle vehicles plane planes",
    "field": "site area airspace",
    "origin": "home centre center reference",
    "fence": "geofence boundary polygon",
    "keep_out": "no_fly nofly no_fly_zones obstacles exclusion hazards",
    "floor_m": "min_alt min_alt_m min_altitude min_height",
    "ceiling_m": "max_alt max_alt_m max_altitude max_height",
    "id": "sysid system_id priority",
    "airframe": "type kind vehicle_type frame",
    "airspeed_mps": "speed speed_mps cruise_speed velocity",
    "zone": "radius radius_m separation",
    "start": "home position takeoff",
    "goal": "target destination end",
    "route": "waypoints mission path plan",
    "lat": "latitude",
    "lon": "longitude lng long",
    "east_m": "x",
    "north_m": "y",
    "up_m": "z alt altitude height height_m",
    "alt_m": "alt altitude elevation",
    "half_height_m": "height height_m",
    "heading_deg": "yaw course bearing",
    "from_deg": "direction direction_deg",
    "at_s": "time t time_s",
    "for_s": "duration duration_s",
    "do": "type action kind",
}
_EXAMPLES = {
    "field": "[field]",
    "uav": "[[uav]]",
    "origin": "{ lat = 47.3977, lon = 8.5456, alt_m = 488 }",
    "lat": "47.3977",
    "lon": "8.5456",
    "alt_m": "588",
    "east_m": "-500",
    "north_m": "250",
    "up_m": "80",
    "floor_m": "30",
    "ceiling_m": "120",
    "fence": "[[-900, -900], [900, -900], [900, 900], [-900, 900]]",
    "keep_out": "[{ east_m = 0, north_m = 300, radius_m = 50 }]",
    "name": '"Alpha"',
    "airspeed_mps": "{ min = 12, cruise = 15, max = 22 }",
    "min": "12",
    "cruise": "15",
    "max": "22",
    "max_bank_deg": "35",
    "max_climb_mps": "2",
    "zone": "{ radius_m = 50, half_height_m = 10 }",
    "traffic_zone": "{ radius_m = 100, half_height_m = 30 }",
    "radius_m": "50",
    "half_height_m": "10",
    "start": "{ east_m = -500, north_m = 0, up_m = 80, heading_deg = 90 }",
    "goal": "{ east_m = 500, north_m = 0, up_m = 80 }",
    "centred_on": "{ east_m = 0, north_m = 0, up_m = 80 }",
    "route": "[{ east_m = 0, north_m = 200, up_m = 80 }]",
    "details": "[{ speed_mps = 14 }, { wait_s = 10 }]",
    "actions": "[{ command = 206, param1 = 25 }]",
    "assumed": "{ speed_mps = 4, from_deg = 270 }",
    "heading_deg": "90",
    "from_deg": "270",
    "autopilot": '"tcp:127.0.0.1:5760"',
    "do": '"radio-off"',
    "at_s": "30",
    "for_s": "10",
    "deaf_to": "[2, 3]",
    "along_with": "[2, 3]",
    "loss": "0.3",
    "range_m": "2000",
    "log": '"flight.tlog"',
    "file": '"site.kml"',
    "clear_by_m": "50",
    "heights_above": '"origin"',
    "from": '"autopilot"',
}


def with_keys_corrected(value: Any, kind: inspect.Type, key: Key, mistakes: Mistakes) -> Any:
    """A misspelt key is a mistake, but it is read as it was meant, so that the mistakes under it are found too."""
    if isinstance(kind, inspect.VarTupleType) and isinstance(value, list):
        return [with_keys_corrected(item, kind.item_type, (*key, index), mistakes) for index, item in enumerate(value)]
    options = kind.types if isinstance(kind, inspect.UnionType) else (kind,)
    structs = [option for option in options if isinstance(option, inspect.StructType)]
    if not (structs and isinstance(value, dict)):
        return value
    structs = [struct for struct in structs if struct.tag == value.get(struct.tag_field)] or structs
    types = {field.name: field.type for struct in structs for field in struct.fields}
    known = [*types, *filter(None, [structs[0].tag_field]), *(_IN_DEGREES if "east_m" in types else ())]
    table = {}
    for name, item in value.items():
        meant = name if name in known or _home_elsewhere(name, key) is not None else _meant(name, known)
        if meant is None or (meant != name and (meant in value or meant in table)):
            meant = name
        if meant != name:
            mistakes.add(FieldError((*key, name), f"unknown key; did you mean {meant!r}?", (*key, meant)))
        table[meant] = with_keys_corrected(item, types[meant], (*key, meant), mistakes) if meant in types else item
    return table


def unknown_key(name: str, known: list[str], key: Key) -> FieldError:
    if (home := _home_elsewhere(name, key)) is not None:
        advice = f"it belongs in {home!r}" if home else "it belongs at the top of the file, above the first table"
        return FieldError((*key, name), f"unknown key; {advice}")
    meant = _meant(name, known)
    advice = f"did you mean {meant!r}?" if meant else f"the keys here are {', '.join(known)}"
    return FieldError((*key, name), f"unknown key; {advice}", (*key, meant or name))


def example(key: Key) -> str | None:
    """Of the last name in the key, as a line of TOML."""
    names = [step for step in key if isinstance(step, str)]
    if not names:
        return None
    name = names[-1]
    fields = [(home, field) for home, field in _all_keys() if field.name == name]
    field = next((field for home, field in fields if home == ".".join(names[:-1])), fields[0][1] if fields else None)
    if name == "uav" and len(names) > 1:
        return "uav = 1"
    if name in _EXAMPLES:
        return _EXAMPLES[name] if name in ("field", "uav") else f"{name} = {_EXAMPLES[name]}"
    if field is None:
        return None
    kind = field.type.types[0] if isinstance(field.type, inspect.UnionType) else field.type
    if isinstance(kind, inspect.StructType | inspect.VarTupleType):
        return f"[{'.'.join(names)}]" if isinstance(kind, inspect.StructType) else f"[[{'.'.join(names)}]]"
    return f"{name} = {json.dumps(field.default if type(field.default) in (int, float, bool) else any_value(kind))}"


def any_value(kind: inspect.Type) -> Any:
    """Some value that the type accepts."""
    match kind:
        case inspect.StructType():
            tag = {kind.tag_field: kind.tag} if kind.tag_field else {}
            return tag | {field.name: any_value(field.type) for field in kind.fields if field.required}
        case inspect.UnionType():
            return any_value(kind.types[0])
        case inspect.TupleType():
            return [any_value(item) for item in kind.item_types]
        case inspect.LiteralType():
            return kind.values[0]
        case inspect.IntType() | inspect.FloatType():
            return min(max(1, kind.ge or 1), kind.le or 1e9)
        case inspect.BoolType():
            return True
        case inspect.StrType():
            return "text"
    return []


def _meant(name: str, known: list[str]) -> str | None:
    near = (
        [word for word in _HABITS if word in known and name in _HABITS[word].split()]
        or [word for word in known if word.startswith(f"{name}_")]
        or difflib.get_close_matches(name[:60], known, 1, 0.7)
    )
    return near[0] if near else None


def _home_elsewhere(name: str, key: Key) -> str | None:
    """The one table that has such a key, unless it is this one or the name is a habit for another key here."""
    here = ".".join(step for step in key if isinstance(step, str))
    homes = list(dict.fromkeys(home for home, field in _all_keys() if field.name == name))
    habit = any(name in _HABITS.get(field.name, "").split() for home, field in _all_keys() if home == here)
    in_place = name in _IN_DEGREES and len(key) > 2
    return homes[0] if len(homes) == 1 and homes != [here] and not (habit or in_place) else None


@functools.cache
def _all_keys() -> list[tuple[str, inspect.Field]]:
    def keys(kind: inspect.Type, home: str) -> Iterator[tuple[str, inspect.Field]]:
        if isinstance(kind, inspect.StructType):
            for field in kind.fields:
                yield home, field
                yield from keys(field.type, f"{home}.{field.name}".removeprefix("."))
        elif isinstance(kind, inspect.VarTupleType):
            yield from keys(kind.item_type, home)
        elif isinstance(kind, inspect.UnionType):
            for option in kind.types:
                yield from keys(option, home)

    return list(keys(type_info(Field), ""))
