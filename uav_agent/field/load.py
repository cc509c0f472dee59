"""From a file, or a shipped field's name, to a checked Field."""

import difflib
import logging
from pathlib import Path
from typing import Any

import field_configs
from planner.errors import InputError
from radio.messages import MAX_ID
from uav_agent.field import rules, syntax
from uav_agent.field.errors import FieldError, key_text
from uav_agent.field.places import localise
from uav_agent.field.route_warnings import route_warnings
from uav_agent.field.schema import FORMAT_VERSION, Field
from uav_agent.field.validation import validate
from uav_agent.text_file import MEGABYTE, decode, read_bytes

MAX_BYTES = 2 * MEGABYTE
MAX_ENTRIES = {"uav": MAX_ID, "event": 10_000, "intruder": 100}

_log = logging.getLogger(__name__)


def load_field(source: str | Path) -> Field:
    """Raises InputError. Logs a warning for anything in an imported file that cannot be used."""
    field, notes = read_field(source)
    for note in notes:
        _log.warning("%s: %s", source, note)
    return field


def read_field(source: str | Path) -> tuple[Field, list[str]]:
    """Like load_field, but returns the warnings."""
    path = locate(source)
    text, notes = decode(read_bytes(path, MAX_BYTES), path)
    document: dict[str, Any] = {}
    try:
        document = syntax.parse(text)
        _check_size_and_version(document)
        local, import_notes = localise({"name": path.stem[:200]} | document, path.parent)
        field = validate(local, Field)
        rules.check(field)
    except FieldError as error:
        message = ": ".join(filter(None, (str(path), key_text(error.key, document), error.cause)))
        raise InputError(message + "".join(f" ({note})" for note in notes)) from None
    return field, notes + [f"{key_text(key, document)}: {note}" for key, note in import_notes + route_warnings(field)]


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
