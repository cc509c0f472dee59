"""Text as people save it, turned into text as a parser wants it. Every text input comes through here."""

import re
import stat
import unicodedata
from pathlib import Path

from planner.encoding import marked_encoding
from planner.errors import InputError

MEGABYTE = 1_000_000

_NOT_UTF8 = re.compile("[\udc80-\udcff]")
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}
_LINE_END = re.compile(r"\r{1,2}\n|\r")
# What pasting from a web page or a word processor leaves behind, and the end-of-file mark of DOS.
_STRAYS = str.maketrans({"\xa0": " ", "\u202f": " ", "\u2212": "-", "\ufeff": None, "\u200b": None, "\x1a": None})


def file_size(path: Path, limit_bytes: int) -> int:
    """Refuses, before a byte is read, whatever is not an ordinary file with something in it and within the limit."""
    try:
        status = path.stat()
    except OSError as error:
        raise InputError(f"{path}: {(error.strerror or 'cannot be read').lower()}") from None
    except ValueError:
        raise InputError(f"{str(path)!r} cannot be the name of a file") from None
    if not stat.S_ISREG(status.st_mode):
        raise InputError(f"{path}: is {'a folder' if path.is_dir() else 'a device or a pipe'}, not a file")
    if status.st_size == 0:
        raise InputError(f"{path}: the file is empty")
    if status.st_size > limit_bytes:
        size = f"{status.st_size / MEGABYTE:,.1f} MB"
        raise InputError(f"{path}: is {size}, and the limit for such a file is {limit_bytes / MEGABYTE:,.0f} MB")
    return status.st_size


def read_bytes(path: Path, limit_bytes: int, count: int = -1) -> bytes:
    """The first `count` bytes, or all of them."""
    file_size(path, limit_bytes)
    try:
        with path.open("rb") as file:
            return file.read(count)
    except OSError as error:
        raise InputError(f"{path}: {(error.strerror or 'cannot be read').lower()}") from None


def decode(data: bytes, path: Path) -> tuple[str, list[str]]:
    """The text, with plain line ends and spaces, and a note if its encoding had to be assumed."""
    encoding = marked_encoding(data)
    notes = []
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"{path}: line 1: {encoding!r} is not a known encoding") from None
    except UnicodeError:
        if encoding not in (None, "utf-8"):
            raise InputError(f"{path}: is marked as {encoding} but is not valid in it; it may be cut short") from None
        text = data.decode("utf-8", errors="surrogateescape")
        notes = _code_page_notes(text)
        text = text.translate(_WINDOWS_1252)
    text = _LINE_END.sub("\n", text).translate(_STRAYS).rstrip("\0")
    if "\0" in text:
        raise InputError(f"{path}: is not a text file")
    return unicodedata.normalize("NFC", text), notes


def _code_page_notes(text: str) -> list[str]:
    """Code pages agree on digits and signs, so only names are in doubt, and comments do not matter."""
    for number, line in enumerate(_LINE_END.sub("\n", text).split("\n"), 1):
        if _NOT_UTF8.search(line.partition("#")[0]):
            return [f"line {number} is not UTF-8, and was read as Windows-1252; if that is wrong, save it as UTF-8"]
    return []
