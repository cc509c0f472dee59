"""Walks a binary log of any length in constant memory."""

from collections.abc import Callable
from pathlib import Path

_CHUNK_BYTES = 1 << 20
_LONGEST_RECORD_BYTES = 1024  # with room to look at the next one


def walk(path: Path, consume: Callable[[bytes, int], int]) -> bytes:
    """`consume(data, end)` takes the records that begin before `end`, and returns where it stopped.

    Returns what was left over, which is the start of a record that was cut short.
    """
    data = b""
    with path.open("rb") as file:
        while chunk := file.read(_CHUNK_BYTES):
            data += chunk
            data = data[consume(data, len(data) - _LONGEST_RECORD_BYTES) :]
    return data[consume(data, len(data)) :]
