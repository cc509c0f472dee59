"""The results of a long run, appended one line at a time so that an interruption loses none."""

import functools
import hashlib
import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import metadata
from pathlib import Path
from typing import Any, BinaryIO, Generic, TypeVar

import msgspec

from planner.errors import InputError

Result = TypeVar("Result", bound=msgspec.Struct)

_FORMAT = "cladpp-journal"
_VERSION = 1
_DECIDING_PACKAGES = ("planner", "radio", "autopilot", "uav_agent", "sim")
_SOURCE_SUFFIXES = (".py", ".cpp", ".hpp")
_WAY_OUT = "choose another output folder, or delete this file to start again"


class Journal(Generic[Result]):
    """JSON lines: a header with the code's version and the settings, then a key and a result on each line."""

    def __init__(self, path: Path, file: BinaryIO, result_type: type[Result], settings: object) -> None:
        self._path = path
        self._file = file
        self._result_type = result_type
        self.results: dict[str, Result] = {}
        self._resume(_line({"format": _FORMAT, "version": _VERSION, "code": code_version(), "settings": settings}))

    def add(self, key: str, result: Result) -> None:
        self.results[key] = result
        self._write(_line({"key": key, "result": result}))

    def _write(self, line: bytes) -> None:
        self._file.write(line)
        self._file.flush()

    def _resume(self, header: bytes) -> None:
        self._file.seek(0)
        first = self._file.readline()
        if header.startswith(first) and first != header:  # new, or cut short within its header
            self._file.truncate(0)
            self._write(header)
            return
        self._check_header(first, json.loads(header)["settings"])
        end = len(first)
        for number, line in enumerate(self._file, start=2):
            if not line.endswith(b"\n"):  # cut short by an interruption, so that job runs again
                break
            self._read(number, line)
            end += len(line)
        self._file.truncate(end)

    def _check_header(self, line: bytes, settings: dict[str, Any]) -> None:
        match _parse(line):
            case {"format": name, "version": int(version), "settings": dict(found)} if name == _FORMAT:
                if version > _VERSION:
                    raise InputError(f"{self._path}: written by a later release (journal version {version})")
            case _:
                raise InputError(f"{self._path}: line 1: not a cladpp journal; {_WAY_OUT}")
        changes = [
            f"{key} was {found.get(key)!r} and is now {settings.get(key)!r}"
            for key in found | settings
            if found.get(key) != settings.get(key)
        ]
        # The first release did not record its code, so its journals are taken on trust.
        if (code := _parse(line).get("code")) not in (None, code_version()):
            changes.append(f"the code was {code} and is now {code_version()}")
        if changes:
            raise InputError(f"{self._path}: holds results from other settings ({'; '.join(changes)}); {_WAY_OUT}")

    def _read(self, number: int, line: bytes) -> None:
        entry = _parse(line)
        try:
            self.results[entry["key"]] = msgspec.convert(entry["result"], self._result_type, str_keys=True)
        except (KeyError, TypeError, msgspec.ValidationError):
            raise InputError(f"{self._path}: line {number}: not a result; delete the line to rerun its job") from None


@contextmanager
def open_journal(path: Path, result_type: type[Result], settings: object) -> Iterator[Journal[Result]]:
    """Create the journal, or resume it if it was written under the same `settings` (a Struct or a dict)."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("a+b") as file:
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(f"{path}: another run is writing to it") from None
        yield Journal(path, file, result_type, settings)


@functools.cache
def code_version() -> str:
    """The release, and a hash of the source that decides a result, since most changes come between releases."""
    root, digest = Path(__file__).parents[1], hashlib.sha256()
    for path in sorted(path for package in _DECIDING_PACKAGES for path in (root / package).rglob("*")):
        if path.suffix in _SOURCE_SUFFIXES:
            digest.update(path.read_bytes())
    try:
        return f"{metadata.version('cladpp')}+{digest.hexdigest()[:10]}"
    except metadata.PackageNotFoundError:  # it is run from its source
        return digest.hexdigest()[:10]


def _line(entry: object) -> bytes:
    # The standard library's encoder keeps infinities and NaN, which msgspec's would turn into null.
    return json.dumps(msgspec.to_builtins(entry, str_keys=True), separators=(",", ":")).encode() + b"\n"


def _parse(line: bytes) -> Any:
    try:
        return json.loads(line)
    except ValueError:
        return None
