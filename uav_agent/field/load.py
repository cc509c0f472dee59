"""From a file, or a shipped field's name, to a checked Field."""

import difflib
import logging
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import field_configs
from planner.errors import InputError
from radio.messages import MAX_ID
from radio.settings import PRESETS, RadioSettings
from uav_agent.field import rules, syntax
from uav_agent.field.errors import FieldError, Mistakes, TooManyMistakes, key_text
from uav_agent.field.explain import explain
from uav_agent.field.overrides import with_overrides
from uav_agent.field.places import Places
from uav_agent.field.route_warnings import route_warnings
from uav_agent.field.schema import FORMAT_VERSION, Field
from uav_agent.field.spelling import type_info, with_keys_corrected
from uav_agent.field.validation import validate, validate_all
from uav_agent.text_file import MEGABYTE, decode, read_bytes

MAX_BYTES = 2 * MEGABYTE
MAX_ENTRIES = {"uav": MAX_ID, "event": 10_000, "intruder": 100}

_log = logging.getLogger(__name__)


def load_field(source: str | Path, overrides: Mapping[str, object] | None = None) -> Field:
    """Raises InputError, with every mistake. Logs a warning for anything in an imported file that cannot be used."""
    field, notes = read_field(source, overrides)
    for note in notes:
        _log.warning("%s: %s", source, note)
    return field


def read_field(source: str | Path, overrides: Mapping[str, object] | None = None) -> tuple[Field, list[str]]:
    """Like load_field, but returns the warnings."""
    path = locate(source)
    text, notes = decode(read_bytes(path, MAX_BYTES), path)
    return parse_field(text, path, overrides, notes)


def parse_field(
    text: str,
    path: Path,
    overrides: Mapping[str, object] | None = None,
    notes: Sequence[str] = (),
    folder: Path | None = None,
) -> tuple[Field, list[str]]:
    """`path` names the text in messages, and the files that it imports are looked for beside it or in `folder`."""
    document: dict[str, Any] = {}
    places, mistakes = None, Mistakes()
    with suppress(TooManyMistakes), mistakes.noting():
        document = syntax.parse(text, mistakes)
        document = with_overrides(document, overrides) if overrides else document
        _check_size_and_version(document)
        document = with_keys_corrected(document, type_info(Field), (), mistakes)
        places = Places({"name": path.stem[:200]} | document, folder or path.parent, mistakes)
        field = validate_all(_with_radio_preset(places.localised()), Field, (), mistakes)
        rules.check_all(field, mistakes)
    if mistakes.found or places is None:
        message = explain(path, mistakes, document, places.keep_out_names if places else [])
        raise InputError(message + "".join(f" ({note})" for note in notes))
    keyed = places.notes + route_warnings(field)
    return field, [*notes, *(f"{key_text(key, document)}: {note}" for key, note in keyed)]


def shipped_fields() -> dict[str, Path]:
    return {path.stem: path for path in sorted(Path(field_configs.__file__).parent.glob("*.toml"))}


def locate(source: str | Path) -> Path:
    """A file with the name of a shipped field takes precedence. A folder does not, as outputs often have that name."""
    path, shipped = Path(source), shipped_fields()
    if len(path.parts) != 1 or len(path.name) > 100 or path.is_file():
        return path
    name = path.name.lower().removesuffix(".toml")
    if name in shipped:
        return shipped[name]
    near = difflib.get_close_matches(name, shipped, 1)
    advice = f"did you mean {near[0]!r}?" if near else f"the shipped fields are {', '.join(shipped)}"
    raise InputError(f"{source}: no such file or shipped field; {advice}")


def _with_radio_preset(document: dict[str, Any]) -> dict[str, Any]:
    """A preset gives the keys that the file leaves out."""
    radio: Any = document.get("radio")
    try:
        preset = validate(radio, RadioSettings).preset
    except FieldError:  # there is no such table, or its mistakes are about to be reported with all the others
        return document
    return document | {"radio": PRESETS[preset] | radio} if preset else document


def _check_size_and_version(document: dict[str, Any]) -> None:
    """Checked first, so that a newer version's keys are not reported as errors, and a huge file is refused quickly."""
    version = document.get("format_version")
    if type(version) is int and version > FORMAT_VERSION:
        raise FieldError(
            ("format_version",), f"{version} is newer than the {FORMAT_VERSION} that this release reads; upgrade cladpp"
        )
    for name, limit in MAX_ENTRIES.items():
        entries = document.get(name)
        if isinstance(entries, list) and len(entries) > limit:
            raise FieldError((name,), f"there are {len(entries):,} of [[{name}]], and the limit is {limit:,}")
