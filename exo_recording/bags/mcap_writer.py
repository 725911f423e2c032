"""An MCAP file that is complete and indexed after every commit, so that any reader opens it after `kill -9`.

The library's own writer adds messages one by one, and the index only at the end. Here its records are laid out as

    header, schemas, channels and chunks | padding | data end, summary, footer

The padding is a private record, which readers skip. A commit writes into it, and extends the summary in place.
Each chunk holds one channel, so that a reader decompresses only what it needs.
"""

import os
import struct
import zlib
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np
import zstandard
from mcap import records
from mcap.data_stream import RecordBuilder
from mcap.opcode import Opcode
from mcap.writer import MCAP0_MAGIC

from exo_recording.wire.stencil import Messages

RECORD_HEAD = struct.Struct("<BQ")  # opcode and length
MESSAGE_HEAD = np.dtype(
    [("opcode", "u1"), ("length", "<u8"), ("channel", "<u2"), ("sequence", "<u4"), ("times", "<u8", 2)]
)
_PADDING = 0x80


class McapWriter:
    """Raises OSError when the disk does; the file then stays as it was at the last commit."""

    def __init__(self, path: Path) -> None:
        self._file = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL | os.O_CLOEXEC, 0o666)
        self._compress = zstandard.ZstdCompressor(level=-4).compress  # measured values hardly compress anyway
        self.counts: dict[int, int] = {}  # of committed messages, by channel
        self.first = self.last = 0  # their times, ns
        self._schemas: list[bytes] = []
        self._channels: list[bytes] = []
        self._index, self._chunks = bytearray(), 0
        start = MCAP0_MAGIC + _encoded(records.Header("ros2", "exo"))
        self._data_end = self._padding_end = self._index_end = self._size = len(start)
        self._unwritten = bytearray()
        self._ending = b""  # what follows the chunk index
        self._write(start, 0)

    def add_schema(self, name: str, definition: str) -> int:
        self._schemas.append(
            _encoded(records.Schema(id=len(self._schemas) + 1, name=name, encoding="ros2msg", data=definition.encode()))
        )
        self._unwritten += self._schemas[-1]
        return len(self._schemas)

    def add_channel(self, topic: str, schema: int, metadata: dict[str, str]) -> int:
        self._channels.append(_encoded(records.Channel(len(self._channels) + 1, topic, "cdr", metadata, schema)))
        self._unwritten += self._channels[-1]
        return len(self._channels)

    def commit(self, messages: dict[int, list[Messages]]) -> None:
        """By channel, each in time order."""
        data, index = bytearray(self._unwritten), bytearray()
        for channel, parts in messages.items():
            chunk, entry = self._chunk(channel, parts, self._data_end + len(data))
            data += chunk
            index += entry
        if not data:
            return
        if self._unwritten or self._data_end + len(data) + RECORD_HEAD.size > self._padding_end:
            self._move_summary(room=4 * max(len(data), len(self._index)) + RECORD_HEAD.size)
        data_end = self._data_end + len(data)
        data += self._padding(data_end)
        # The old padding's head goes last: until then it hides what is half written.
        self._write(data[RECORD_HEAD.size :], self._data_end + RECORD_HEAD.size)
        self._write(data[: RECORD_HEAD.size], self._data_end)
        self._data_end, self._unwritten = data_end, bytearray()
        self._count(messages)
        self._index += index
        ending = self._statistics() + _footer(self._padding_end)
        self._replace_ending(bytes(index) + ending, self._index_end, self._ending)
        self._index_end, self._ending = self._index_end + len(index), ending

    def close(self) -> None:
        """Take the padding out."""
        try:
            summary = self._summary() + self._statistics() + _footer(self._data_end)
            checksum = zlib.crc32(summary[len(_data_end_record()) : -len(MCAP0_MAGIC) - 4])
            self._write(summary[: -len(MCAP0_MAGIC) - 4] + struct.pack("<I", checksum) + MCAP0_MAGIC, self._data_end)
            os.ftruncate(self._file, self._data_end + len(summary))
        finally:
            os.close(self._file)

    def _chunk(self, channel: int, parts: Sequence[Messages], offset: int) -> tuple[bytes, bytes]:
        """The chunk with its message index, and its entry in the summary."""
        pieces = []
        for _, times, block in parts:
            rows = np.zeros(len(block), _message_record(block.shape[1]))
            head = rows["head"]
            head["opcode"], head["length"], head["channel"] = Opcode.MESSAGE, rows.itemsize - RECORD_HEAD.size, channel
            head["times"], rows["data"] = times[:, None], block
            pieces.append(rows)
        content = b"".join([rows.tobytes() for rows in pieces])
        sizes = np.repeat([rows.itemsize for rows in pieces], [len(rows) for rows in pieces])
        entries = np.empty((len(sizes), 2), "<u8")
        entries[:, 0], entries[:, 1] = np.concatenate([part.nanoseconds for part in parts]), np.cumsum(sizes) - sizes
        first, last, packed = int(entries[0, 0]), int(entries[-1, 0]), self._compress(content)
        chunk = _encoded(records.Chunk("zstd", packed, last, first, zlib.crc32(content), len(content)))
        index = struct.pack("<BQHI", Opcode.MESSAGE_INDEX, 6 + entries.nbytes, channel, entries.nbytes)
        index += entries.tobytes()
        entry = records.ChunkIndex(
            chunk_length=len(chunk),
            chunk_start_offset=offset,
            compression="zstd",
            compressed_size=len(packed),
            message_end_time=last,
            message_index_length=len(index),
            message_index_offsets={channel: offset + len(chunk)},
            message_start_time=first,
            uncompressed_size=len(content),
        )
        return chunk + index, _encoded(entry)

    def _count(self, messages: dict[int, list[Messages]]) -> None:
        for channel, parts in messages.items():
            first, last = int(parts[0].nanoseconds[0]), int(parts[-1].nanoseconds[-1])
            self.first, self.last = min(self.first, first) if self.counts else first, max(self.last, last)
            self.counts[channel] = self.counts.get(channel, 0) + sum(len(part.block) for part in parts)
        self._chunks += len(messages)

    def _move_summary(self, room: int) -> None:
        padding_end = max(self._data_end + room, self._size)
        summary, ending = self._summary(), self._statistics() + _footer(padding_end)
        self._replace_ending(summary + ending, padding_end, b"")
        self._padding_end, self._index_end, self._ending = padding_end, padding_end + len(summary), ending
        self._write(self._padding(self._data_end), self._data_end)

    def _replace_ending(self, data: bytes, offset: int, replaced: bytes) -> None:
        try:
            self._write(data, offset)
        except OSError:
            os.ftruncate(self._file, self._size)
            self._write(replaced, offset)
            raise
        self._size = offset + len(data)

    def _padding(self, offset: int) -> bytes:
        return RECORD_HEAD.pack(_PADDING, self._padding_end - offset - RECORD_HEAD.size)

    def _summary(self) -> bytes:
        return b"".join([_data_end_record(), *self._schemas, *self._channels, self._index])

    def _statistics(self) -> bytes:
        statistics = records.Statistics(
            attachment_count=0,
            channel_count=len(self._channels),
            channel_message_counts=self.counts,
            chunk_count=self._chunks,
            message_count=sum(self.counts.values()),
            message_end_time=self.last,
            message_start_time=self.first,
            metadata_count=0,
            schema_count=len(self._schemas),
        )
        return _encoded(statistics)

    def _write(self, data: bytes | bytearray, offset: int) -> None:
        rest = memoryview(data)
        while rest:
            written = os.pwrite(self._file, rest, offset)
            rest, offset = rest[written:], offset + written


@cache
def _message_record(size: int) -> np.dtype[np.void]:
    return np.dtype([("head", MESSAGE_HEAD), ("data", "u1", (size,))])


def _encoded(record: records.McapRecord) -> bytes:
    builder = RecordBuilder()
    record.write(builder)
    return bytes(builder.end())


def _data_end_record() -> bytes:
    return _encoded(records.DataEnd(0))


def _footer(data_end: int) -> bytes:
    summary_start = data_end + len(_data_end_record())
    return _encoded(records.Footer(summary_start=summary_start, summary_offset_start=0, summary_crc=0)) + MCAP0_MAGIC
