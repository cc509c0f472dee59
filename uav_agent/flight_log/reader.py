"""Reads flight logs, whole or cut short."""

import io
import math
import re
import struct
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import msgspec
import zstandard
from mcap.exceptions import EndOfFile, McapError
from mcap.records import Channel, Chunk, Footer, Header, McapRecord, Message, Schema
from mcap.stream_reader import StreamReader, breakup_chunk

from planner.errors import InputError
from uav_agent.flight_log.container import MAGIC
from uav_agent.flight_log.entries import BATCH_SCHEMA, FORMAT_VERSION, START_SCHEMA, Batch, Entry, Start

_MAX_RECORD_BYTES = 64_000_000
_NULL_FLOAT = re.compile(r"Expected `float`, got `null` - at `\$(.*)`")
_Message = TypeVar("_Message", Start, Batch)


class _Versioned(msgspec.Struct):
    format_version: int


class _WholeReads(io.BufferedReader):
    """Raises at a short read, which the MCAP library would mistake for a complete, shorter record."""

    def read(self, size: int | None = -1, /) -> bytes:
        if size is not None and size > _MAX_RECORD_BYTES:  # a damaged length inside a record
            raise ValueError("a record of impossible size")
        data = super().read(size)
        if size is not None and len(data) < size:
            raise EndOfFile
        return data


def read_log(path: Path, warn: Callable[[str], object] = warnings.warn) -> Iterator[Entry]:
    """Each Start, Step and Gap in order, in constant memory.

    Where the log is cut or damaged, it calls `warn` and ends. It raises InputError for a file that is not a flight
    log, or is in a later format.
    """
    first_s = last_s = None
    try:
        for schema_name, data in _messages(path):
            if schema_name == START_SCHEMA:
                _check_version(path, data)
                start = _decode(data, Start)
                first_s = start.t_s if first_s is None else first_s
                yield start
            elif schema_name == BATCH_SCHEMA:
                batch = _decode(data, Batch)
                if batch.after:
                    yield batch.after
                if batch.steps:
                    last_s = batch.steps[-1].event.t_s
                yield from batch.steps
    except InputError:
        raise
    except (McapError, ValueError, KeyError, OverflowError, struct.error) as error:
        fault = "cut short" if isinstance(error, EndOfFile) else f"damaged ({error})"
        if first_s is None or last_s is None:
            warn(f"{path}: the log is {fault} before its first step")
        else:
            warn(f"{path}: the log is {fault}; its first {last_s - first_s:.1f} s were read")


def _messages(path: Path) -> Iterator[tuple[str, bytes]]:
    """Each message with the name of its schema."""
    schema_names: dict[int, str] = {}
    channels: dict[int, str] = {}
    ours = False
    with _WholeReads(io.FileIO(path)) as file:
        if not MAGIC.startswith(file.peek()[: len(MAGIC)]):
            raise InputError(f"{path}: not an MCAP file")
        for record in _records(file):
            if isinstance(record, Message):
                yield channels[record.channel_id], record.data
            elif isinstance(record, Schema):
                schema_names[record.id] = record.name
            elif isinstance(record, Channel):
                channels[record.id] = schema_names.get(record.schema_id, "")
            elif isinstance(record, Header):
                ours = record.library.startswith("cladpp ")
            elif isinstance(record, Footer) and ours and not record.summary_start:  # the recorder never closed it
                raise EndOfFile
    if START_SCHEMA not in schema_names.values():
        raise InputError(f"{path}: an MCAP file, but not a cladpp flight log")


def _records(file: _WholeReads) -> Iterator[McapRecord]:
    for record in StreamReader(file, emit_chunks=True, validate_crcs=True, record_size_limit=_MAX_RECORD_BYTES).records:
        if isinstance(record, Chunk):
            yield from _unpack(record)
        else:
            yield record


def _unpack(chunk: Chunk) -> list[McapRecord]:
    """The library would allocate whatever size a damaged chunk claims."""
    try:
        claimed_bytes = zstandard.frame_content_size(chunk.data) if chunk.compression == "zstd" else 0
        if max(claimed_bytes, chunk.uncompressed_size) > _MAX_RECORD_BYTES:
            raise ValueError("a chunk of impossible size")
        return breakup_chunk(chunk, validate_crc=True)
    except (zstandard.ZstdError, RuntimeError, EndOfFile) as error:  # the second is lz4's
        raise ValueError("a chunk cannot be unpacked") from error


def _check_version(path: Path, data: bytes) -> None:
    found = msgspec.json.decode(data, type=_Versioned).format_version
    if found > FORMAT_VERSION:
        raise InputError(f"{path}: log format {found} is newer than this release reads ({FORMAT_VERSION}): upgrade")


def _decode(data: bytes, kind: type[_Message]) -> _Message:
    try:
        return msgspec.json.decode(data, type=kind)
    except msgspec.ValidationError:
        return _convert_with_nans(msgspec.json.decode(data), kind)


def _convert_with_nans(tree: Any, kind: type[_Message]) -> _Message:
    """JSON stores a number that is not finite as null. Reading it as NaN lets such a log still open."""
    while True:
        try:
            return msgspec.convert(tree, kind)
        except msgspec.ValidationError as error:
            if not (null := _NULL_FLOAT.match(str(error))):
                raise
            *way, last = (int(key) if key.isdigit() else key for key in re.findall(r"\w+", null[1]))
            node = tree
            for key in way:
                node = node[key]
            node[last] = math.nan
