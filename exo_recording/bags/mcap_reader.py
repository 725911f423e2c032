"""Reads one topic of an MCAP file at a time, in blocks, as far as the file is whole.

The library's readers make an object of each message, which takes minutes for an hour's recording, and they need
the summary at the file's end to skip anything. This one finds the chunks by their lengths.
"""

import io
import os
import struct
import zlib
from array import array
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import lz4.frame
import numpy as np
import zstandard
from mcap.data_stream import ReadDataStream
from mcap.exceptions import McapError
from mcap.opcode import Opcode
from mcap.records import Channel, Schema
from mcap.writer import MCAP0_MAGIC
from numpy.lib.stride_tricks import sliding_window_view

from exo_recording.bags.mcap_writer import MESSAGE_HEAD, RECORD_HEAD
from exo_recording.wire.blocks import Block

_CHUNK_HEAD = struct.Struct("<16xQII")  # uncompressed size, checksum, length of the compression's name
_LARGEST_RECORD = 1 << 28  # bytes
_LOOSE_SPAN = 1 << 20  # bytes of messages outside any chunk that are read at once
_NO_INDEX, _LOOSE = -1, -2
_DAMAGE = (McapError, ValueError, IndexError, OverflowError, RuntimeError, struct.error, zstandard.ZstdError)


class McapReader:
    """Making one scans the file, and raises ValueError if it is not MCAP. `whole` is false once damage is found."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.types: dict[str, str] = {}  # by topic, of those with messages
        self.definitions: dict[str, str] = {}  # by message, as in a .msg file
        self.whole = False
        self._schemas: dict[int, str] = {}
        self._channels: dict[int, Channel] = {}
        # By channel, three numbers for each piece that holds it: its start, its end, and where its index is.
        self._pieces: dict[int, array[int]] = defaultdict(lambda: array("q"))
        with path.open("rb", buffering=0) as file:
            if file.read(len(MCAP0_MAGIC)) != MCAP0_MAGIC:
                raise ValueError("it does not start as an MCAP file does")
            self._scan(file.fileno())
        for number in self._pieces.keys() & self._channels.keys():
            channel = self._channels[number]
            self.types[channel.topic] = self._schemas.get(channel.schema_id, "")

    def blocks(self, topic: str) -> Iterator[Block]:
        numbers = [number for number, channel in self._channels.items() if channel.topic == topic]
        tables = [np.insert(np.reshape(self._pieces[each], (-1, 3)).astype(int), 3, each, axis=1) for each in numbers]
        pieces = np.concatenate(tables)
        with self._path.open("rb", buffering=0) as file:
            for piece in pieces[np.argsort(pieces[:, 0], kind="stable")]:
                try:
                    blocks = self._read_piece(file.fileno(), *piece.tolist())
                except _DAMAGE:
                    self.whole, blocks = False, []
                yield from blocks

    def _read_piece(self, file: int, start: int, end: int, index: int, channel: int) -> list[Block]:
        content = _content(file, start, end, index == _LOOSE)
        if index < 0:
            own = struct.pack("<H", channel)
            found = [at for code, at, _ in _records(content) if code == Opcode.MESSAGE and content[at : at + 2] == own]
            offsets = np.array(found) - RECORD_HEAD.size
        else:
            (length,) = struct.unpack("<I", os.pread(file, 4, index + 2))
            entries = np.frombuffer(os.pread(file, min(length, _LARGEST_RECORD), index + 6), "<i8")
            offsets = np.sort(entries[1::2])
        if not len(offsets):
            return []
        data = np.frombuffer(content, np.uint8)
        heads = sliding_window_view(data, MESSAGE_HEAD.itemsize)[offsets].view(MESSAGE_HEAD)[:, 0]
        if (heads["opcode"] != Opcode.MESSAGE).any() or (heads["channel"] != channel).any():
            raise ValueError("the index points to no message")
        sizes = heads["length"].astype(int) + RECORD_HEAD.size - MESSAGE_HEAD.itemsize
        changes = [0, *(1 + np.flatnonzero(np.diff(sizes))).tolist(), len(sizes)]
        return [
            sliding_window_view(data, sizes[first])[offsets[first:last] + MESSAGE_HEAD.itemsize]
            for first, last in pairwise(changes)
            if sizes[first]
        ]

    def _scan(self, file: int) -> None:
        position, size, damaged = len(MCAP0_MAGIC), os.fstat(file).st_size, False
        chunk: tuple[int, int] | None = None
        indexes: dict[int, int] = {}
        loose = 0  # where the records outside chunks start that are not yet surveyed
        while True:
            head = os.pread(file, RECORD_HEAD.size + 2, position) if position < size else b""
            code, length = RECORD_HEAD.unpack_from(head) if len(head) > RECORD_HEAD.size + 1 else (0, 0)
            start = position + RECORD_HEAD.size
            is_loose = code in (Opcode.MESSAGE, Opcode.SCHEMA, Opcode.CHANNEL) and length < _LARGEST_RECORD
            if code == Opcode.MESSAGE_INDEX and start + length <= size:
                indexes[int.from_bytes(head[-2:], "little")] = start
            elif chunk:
                # Where the file is cut among a chunk's indexes, they do not name all of its channels.
                damaged |= not self._survey(file, *chunk, indexes if code and start + length <= size else {})
                chunk = None
            if loose and (not is_loose or position - loose > _LOOSE_SPAN):
                damaged |= not self._survey(file, loose, min(position, size), None)
                loose = 0
            if code in (0, Opcode.DATA_END, Opcode.FOOTER):
                self.whole = bool(code) and not damaged
                return
            if code == Opcode.CHUNK:
                chunk, indexes = (start, min(start + length, 1 << 62)), {}
            loose = loose or position * is_loose
            position = start + length

    def _survey(self, file: int, start: int, end: int, indexes: dict[int, int] | None) -> bool:
        """Note which channels a piece holds; it is opened only if its indexes do not say. False if it is damaged."""
        held = dict(indexes or {})
        try:
            if not held or held.keys() - self._channels.keys():
                content = _content(file, start, end, indexes is None)
                for code, at, length in _records(content):
                    if code == Opcode.MESSAGE:
                        number = int.from_bytes(content[at : at + 2], "little")
                        held.setdefault(number, _LOOSE if indexes is None else _NO_INDEX)
                    elif code == Opcode.SCHEMA:
                        schema = Schema.read(ReadDataStream(io.BytesIO(content[at : at + length])))
                        self._schemas[schema.id] = schema.name
                        if schema.encoding == "ros2msg" and schema.data:
                            self.definitions[schema.name] = schema.data.decode(errors="replace")
                    elif code == Opcode.CHANNEL:
                        channel = Channel.read(ReadDataStream(io.BytesIO(content[at : at + length])))
                        self._channels[channel.id] = channel
        except _DAMAGE:
            return False
        for number, index in held.items():
            self._pieces[number].extend((start, end, index))
        return True


def _content(file: int, start: int, end: int, loose: bool) -> bytes:
    """A piece's records. Of a chunk that the file's end has cut, as much as unpacks."""
    data = os.pread(file, min(end - start, _LARGEST_RECORD), start)
    if loose:
        return data
    size, checksum, name_length = _CHUNK_HEAD.unpack_from(data)
    name_end = _CHUNK_HEAD.size + name_length
    compression, content = data[_CHUNK_HEAD.size : name_end], data[name_end + 8 :]
    if size > _LARGEST_RECORD or compression not in (b"", b"zstd", b"lz4"):
        raise ValueError("the chunk cannot be unpacked")
    if compression == b"zstd":
        content = _ZSTD.stream_reader(content).read(size)
    elif compression == b"lz4":
        content = lz4.frame.LZ4FrameDecompressor().decompress(content, max_length=size)
    if len(data) == end - start and checksum and checksum != zlib.crc32(content):
        raise ValueError("the chunk's checksum is wrong")
    return content


def _records(content: bytes) -> Iterator[tuple[int, int, int]]:
    """The opcode, and the start and length of the content, of each whole record."""
    position = RECORD_HEAD.size
    while position <= len(content):
        code, length = RECORD_HEAD.unpack_from(content, position - RECORD_HEAD.size)
        if position + length > len(content):
            return
        yield code, position, length
        position += length + RECORD_HEAD.size


_ZSTD = zstandard.ZstdDecompressor()
