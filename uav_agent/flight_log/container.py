"""Writes an MCAP file in compressed chunks, so that it is a valid file after every chunk.

The `mcap` library's writer ends a chunk only by its size, leaves a file invalid until it is closed, and keeps a Python
object for every chunk. The records are those of https://mcap.dev/spec.
"""

import struct
import zlib
from collections import defaultdict

import zstandard

from uav_agent.flight_log.spool import Spool

MAGIC = b"\x89MCAP0\r\n"
MOST_INDEXED_CHUNKS = 20_000  # over five hours aboard, in 2 MB; viewers read a longer log without an index

_HEADER = 0x01
_FOOTER = 0x02
_SCHEMA = 0x03
_CHANNEL = 0x04
_MESSAGE = 0x05
_CHUNK = 0x06
_MESSAGE_INDEX = 0x07
_CHUNK_INDEX = 0x08
_STATISTICS = 0x0B
_DATA_END = 0x0F

# Each begins with the record's kind and length. Nested lengths are in bytes too.
_RECORD_HEAD = struct.Struct("<BQ")
_MESSAGE_HEAD = struct.Struct("<BQHIQQ")  # channel, sequence number, time logged, time published
_CHUNK_HEAD = struct.Struct("<BQQQQII4sQ")  # first and last time, size and CRC unpacked, compression, size packed
_MESSAGE_INDEX_HEAD = struct.Struct("<BQHI")  # channel, length of the entries
_CHUNK_INDEX_HEAD = struct.Struct("<BQQQQQI")  # first and last time, offset, length, length of the channels' offsets
_FOOTER_HEAD = struct.Struct("<BQQQ")  # where the summary starts, and where its own index does

_CHUNK_INDEX_TAIL = struct.Struct("<QI4sQQ")  # length of the message indexes, compression, sizes packed and unpacked
_TIME_AND_OFFSET = struct.Struct("<QQ")
_CHANNEL_AND_NUMBER = struct.Struct("<HQ")
_ZSTD = b"zstd"
# Once a second the compressor starts with a cold cache, so a small table is quicker, and packs as well.
_ZSTD_SETTINGS = zstandard.ZstdCompressionParameters.from_level(1, hash_log=11, window_log=16, min_match=6)


class McapWriter:
    """Messages are JSON. They are held back until `end_chunk`."""

    def __init__(self, spool: Spool, library: str) -> None:
        self._spool = spool
        self._compressor = zstandard.ZstdCompressor(compression_params=_ZSTD_SETTINGS)
        self._schemas: dict[str, tuple[int, bytes]] = {}  # by name: its id and its record
        self._channels: list[bytes] = []
        self._chunk = bytearray()
        self._times_ns: list[int] = []
        self._message_indexes: dict[int, bytes] = defaultdict(bytes)
        self._chunk_indexes = bytearray()
        self._chunks = 0
        self._index_bytes: dict[int, int] = defaultdict(int)  # by channel; the number of its messages follows from this
        self._span_ns: tuple[int, int] | None = None
        spool.write(MAGIC + _record(_HEADER, _text("") + _text(library)), _UNCLOSED_END)

    @property
    def held_bytes(self) -> int:
        return len(self._chunk)

    def add_channel(self, topic: str, schema_name: str, schema: bytes) -> int:
        if schema_name not in self._schemas:
            schema_id = len(self._schemas) + 1
            body = struct.pack("<H", schema_id) + _text(schema_name) + _text("jsonschema") + _sized(schema)
            self._schemas[schema_name] = schema_id, _record(_SCHEMA, body)
            self._chunk += self._schemas[schema_name][1]
        ids = struct.pack("<HH", len(self._channels) + 1, self._schemas[schema_name][0])
        self._channels.append(_record(_CHANNEL, ids + _text(topic) + _text("json") + _sized(b"")))
        self._chunk += self._channels[-1]
        return len(self._channels)

    def add_message(self, channel: int, time_ns: int, data: bytes) -> None:
        self._times_ns.append(time_ns)
        self._message_indexes[channel] += _TIME_AND_OFFSET.pack(time_ns, len(self._chunk))
        length = _MESSAGE_HEAD.size - _RECORD_HEAD.size + len(data)
        self._chunk += _MESSAGE_HEAD.pack(_MESSAGE, length, channel, 0, time_ns, time_ns)
        self._chunk += data

    def end_chunk(self) -> None:
        if not (chunk := self._chunk):
            return
        first_ns, last_ns = min(self._times_ns, default=0), max(self._times_ns, default=0)
        packed = self._compressor.compress(chunk)
        chunk_bytes, start = _CHUNK_HEAD.size + len(packed), self._spool.tell()
        sizes = len(chunk), zlib.crc32(chunk), len(_ZSTD), _ZSTD, len(packed)
        data = _CHUNK_HEAD.pack(_CHUNK, chunk_bytes - _RECORD_HEAD.size, first_ns, last_ns, *sizes) + packed
        offsets = b""
        for channel, entries in self._message_indexes.items():
            offsets += _CHANNEL_AND_NUMBER.pack(channel, start + len(data))
            length = _MESSAGE_INDEX_HEAD.size - _RECORD_HEAD.size + len(entries)
            data += _MESSAGE_INDEX_HEAD.pack(_MESSAGE_INDEX, length, channel, len(entries)) + entries
            self._index_bytes[channel] += len(entries)
        self._spool.write(data, _UNCLOSED_END)

        self._chunks += 1
        if self._chunks <= MOST_INDEXED_CHUNKS:
            length = _CHUNK_INDEX_HEAD.size - _RECORD_HEAD.size + len(offsets) + _CHUNK_INDEX_TAIL.size
            head = _CHUNK_INDEX_HEAD.pack(_CHUNK_INDEX, length, first_ns, last_ns, start, chunk_bytes, len(offsets))
            tail = _CHUNK_INDEX_TAIL.pack(len(data) - chunk_bytes, len(_ZSTD), _ZSTD, len(packed), len(chunk))
            self._chunk_indexes += head + offsets + tail
        if self._times_ns:
            from_ns, until_ns = self._span_ns or (first_ns, last_ns)
            self._span_ns = min(from_ns, first_ns), max(until_ns, last_ns)
        self._chunk, self._times_ns = bytearray(), []
        self._message_indexes.clear()

    def finish(self) -> None:
        """Ends the file with its summary, by which viewers seek, and by which a reader knows that it was closed."""
        self.end_chunk()
        counts = {channel: size // _TIME_AND_OFFSET.size for channel, size in self._index_bytes.items()}
        totals = sum(counts.values()), len(self._schemas), len(self._channels), 0, 0, self._chunks
        statistics = struct.pack("<QHIIIIQQ", *totals, *(self._span_ns or (0, 0)))
        statistics += _sized(b"".join(_CHANNEL_AND_NUMBER.pack(*count) for count in counts.items()))
        summary = [*(record for _, record in self._schemas.values()), *self._channels, _record(_STATISTICS, statistics)]
        if self._chunks <= MOST_INDEXED_CHUNKS:  # a partial index would hide the later chunks
            summary.append(bytes(self._chunk_indexes))
        self._spool.write(_end(b"".join(summary), self._spool.tell()))


def _record(kind: int, body: bytes) -> bytes:
    return _RECORD_HEAD.pack(kind, len(body)) + body


def _sized(data: bytes) -> bytes:
    return struct.pack("<I", len(data)) + data


def _text(text: str) -> bytes:
    return _sized(text.encode())


def _end(summary: bytes, offset: int) -> bytes:
    """All that follows the last chunk, which ends at `offset`."""
    data_end = _record(_DATA_END, bytes(4))
    length = _FOOTER_HEAD.size - _RECORD_HEAD.size + 4
    checked = summary + _FOOTER_HEAD.pack(_FOOTER, length, offset + len(data_end) if summary else 0, 0)
    return data_end + checked + struct.pack("<I", zlib.crc32(checked)) + MAGIC


# Most flights end with the battery being unplugged, and Lichtblick refuses a file that has no footer.
_UNCLOSED_END = _end(b"", 0)
