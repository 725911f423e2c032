"""CDR for the messages of the control cycle, several times faster than generic serialisers.

Within a run, a topic's strings and array lengths rarely change, so its bytes follow one fixed layout: one `struct`
call packs or unpacks a message, and one NumPy view reads thousands. A message is a flat list of leaves. A nested
message made only of float64 (a Vector3, Pose or Wrench) is one array leaf, and a sequence of those has one row each.
"""

import math
import struct
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
from rosbags.interfaces import Nodetype

Definitions = Mapping[str, Any]  # by message: its constants and its fields, as rosbags parses them
_ENCAPSULATION = b"\x00\x01\x00\x00"  # little-endian CDR
_CODES = {
    "bool": "?",
    "int8": "b",
    "uint8": "B",
    "int16": "h",
    "uint16": "H",
    "int32": "i",
    "uint32": "I",
    "int64": "q",
    "uint64": "Q",
    "float32": "f",
    "float64": "d",
}
MAX_LAYOUTS = 64
_MAX_PADDING = 7  # bytes that a middleware may add at the end


@dataclass(frozen=True)
class Leaf:
    """One field of a message, after its nested messages are flattened."""

    path: str  # such as `header.stamp.sec`
    kind: Literal["number", "string", "strings", "array", "sequence"]
    code: str = ""  # struct's, for a number
    shape: tuple[int, ...] = ()  # of an array, or of one element of a sequence


def leaves_of(definitions: Definitions, message: str, prefix: str = "") -> list[Leaf]:
    """A message's fields, with those of nested messages in their place."""
    leaves = []
    for name, (node, detail) in definitions[message][1]:
        path = prefix + name
        description: Any = detail
        shape = _float_shape(definitions, node, description)
        if shape:
            leaves.append(Leaf(path, "array", shape=shape))
        elif node == Nodetype.BASE:
            base = description[0]
            leaves.append(Leaf(path, "string") if base == "string" else Leaf(path, "number", _CODES[base]))
        elif node == Nodetype.NAME:
            leaves += leaves_of(definitions, description, f"{path}.")
        elif node == Nodetype.SEQUENCE and (shape := _float_shape(definitions, *description[0])) is not None:
            leaves.append(Leaf(path, "sequence", shape=shape))
        elif node == Nodetype.SEQUENCE and description[0][1][0] == "string":
            leaves.append(Leaf(path, "strings"))
        else:
            raise TypeError(
                f"{message}.{name}: arrays in the cycle's messages hold float64, strings or all-float64 messages"
            )
    return leaves


def _float_shape(definitions: Definitions, node: Nodetype, detail: Any) -> tuple[int, ...] | None:
    """The array shape of a fixed-size field made only of float64."""
    if node == Nodetype.BASE:
        return () if detail[0] == "float64" else None
    if node == Nodetype.ARRAY:
        inner = _float_shape(definitions, *detail[0])
        return None if inner is None else (detail[1], *inner)
    if node == Nodetype.NAME:
        parts = [_float_shape(definitions, *field) for _, field in definitions[detail][1]]
        return None if None in parts else (sum(math.prod(part or ()) for part in parts),)
    return None


class Layout:
    """Where each leaf lies, given the strings and the sequence lengths (`extents`, one per leaf).

    `pack` takes one argument for each of `parts`. A part is either bytes that never change, or a leaf's path; the
    argument is then its number, or its array's bytes.
    """

    def __init__(self, leaves: Sequence[Leaf], extents: Sequence[Any]) -> None:
        self.size = len(_ENCAPSULATION)
        self.texts: dict[str, Any] = {}  # by path: a string, or a tuple of them
        self.slices: dict[str, slice] = {}  # by path: where an array is among the message's `floats`
        self._constants = [_Field(0, "2s", _ENCAPSULATION[:2])]  # its options, like all padding, may hold anything
        self._columns: dict[str, tuple[Any, int]] = {}
        packed = [_Field(0, "4s", _ENCAPSULATION)]
        numbers = []
        for leaf, extent in zip(leaves, extents, strict=True):
            if leaf.kind == "number":
                numbers.append(self._append(leaf.code, struct.calcsize(leaf.code), leaf.path))
                packed.append(numbers[-1])
                self._columns[leaf.path] = ("<" + leaf.code, packed[-1].offset)
            elif leaf.kind != "array":
                packed.append(self._append_fixed_part(leaf, extent))
            if leaf.kind in ("string", "strings"):
                self.texts[leaf.path] = extent
            elif leaf.kind != "number":
                shape = (extent, *leaf.shape) if leaf.kind == "sequence" else leaf.shape
                count = math.prod(shape)
                packed.append(self._append(f"{8 * count}s", 8 if count else 1, leaf.path))
                self._columns[leaf.path] = (("<f8", shape), packed[-1].offset)
                self.slices[leaf.path] = slice(packed[-1].offset // 8, packed[-1].offset // 8 + count)
        self.pack = _struct_of(packed).pack
        self.parts = [field.content for field in packed]
        self.unpack_numbers = _struct_of(numbers).unpack_from  # in the order of the leaves
        self.unpack_constants = _struct_of(self._constants).unpack_from
        self.constants = tuple(field.content for field in self._constants)
        self.floats = (self.size - len(_ENCAPSULATION)) // 8  # how many float64 would fit after the encapsulation

    @cached_property
    def constant_bytes(self) -> np.ndarray:
        """The places that hold the same in every message of this layout."""
        return np.concatenate([np.arange(at, at + len(fixed)) for at, _, fixed in self._constants])

    def _append(self, code: str, alignment: int, content: bytes | str) -> "_Field":
        offset = self.size + -(self.size - len(_ENCAPSULATION)) % alignment
        self.size = offset + struct.calcsize("<" + code)
        return _Field(offset, code, content)

    def _append_fixed_part(self, leaf: Leaf, extent: Any) -> "_Field":
        """A leaf's lengths and text."""
        texts = {"string": [extent], "strings": extent}.get(leaf.kind, [])
        encoded = [text.encode(errors="replace") + b"\0" for text in texts]
        pieces = [struct.pack("<I", len(text)) + text for text in encoded]
        if leaf.kind != "string":
            pieces.insert(0, struct.pack("<I", len(extent) if leaf.kind == "strings" else extent))
        fields = [self._append(f"{len(piece)}s", 4, piece) for piece in pieces]
        self._constants += fields
        whole = b"".join(piece + bytes(-len(piece) % 4) for piece in pieces)[: self.size - fields[0].offset]
        return _Field(fields[0].offset, f"{len(whole)}s", whole)

    def dtype(self, size: int) -> np.dtype[Any]:
        """A structured type that views messages of `size` bytes."""
        formats, offsets = zip(*self._columns.values(), strict=True)
        return np.dtype({"names": list(self._columns), "formats": formats, "offsets": offsets, "itemsize": size})


class _Field(NamedTuple):
    offset: int
    code: str  # struct's
    content: bytes | str  # what it always holds, or the path of its leaf


def _struct_of(fields: Sequence[_Field]) -> struct.Struct:
    codes, end = "<", 0
    for offset, code, _ in fields:
        codes += f"{offset - end}x" * (offset > end) + code
        end = offset + struct.calcsize("<" + code)
    return struct.Struct(codes)


class Layouts:
    """Those of one message type."""

    def __init__(self, definitions: Definitions, message: str) -> None:
        self.message = message
        self.definitions = definitions
        self.leaves = leaves_of(definitions, message)
        self._by_size: dict[int, Layout] = {}

    def layout_of(self, data: bytes) -> Layout:
        """Raises ValueError for bytes that are not this message."""
        layout = self._by_size.get(len(data))
        if layout is None or layout.unpack_constants(data) != layout.constants:
            if len(self._by_size) >= MAX_LAYOUTS:
                self._by_size.clear()
            layout = self._by_size[len(data)] = self._read_layout(data)
        return layout

    def _read_layout(self, data: bytes) -> Layout:
        """Read the strings and lengths out of one message."""
        position = len(_ENCAPSULATION)

        def take(size: int, alignment: int) -> bytes:
            nonlocal position
            position += -(position - len(_ENCAPSULATION)) % alignment + size
            if position > len(data) or data[:2] != _ENCAPSULATION[:2]:
                raise ValueError(f"{len(data)} bytes are no little-endian {self.message}")
            return data[position - size : position]

        def length() -> int:
            return int.from_bytes(take(4, 4), "little")

        def text() -> str:
            return bytes(take(length(), 1)[:-1]).decode()

        extents: list[Any] = []
        for leaf in self.leaves:
            extent: Any = None
            if leaf.kind == "number":
                take(struct.calcsize(leaf.code), struct.calcsize(leaf.code))
            elif leaf.kind in ("array", "sequence"):
                extent = length() if leaf.kind == "sequence" else 1
                take(8 * extent * math.prod(leaf.shape), 8 if extent else 1)
            else:
                extent = text() if leaf.kind == "string" else tuple(text() for _ in range(length()))
            extents.append(extent)
        # Fast DDS sizes its buffer as if empty sequences were aligned, and sends the spare bytes too.
        if len(data) - position > _MAX_PADDING + 8 * extents.count(0):
            raise ValueError(f"{len(data)} bytes are too many for a {self.message}")
        return Layout(self.leaves, extents)
