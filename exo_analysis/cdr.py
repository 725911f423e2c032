"""CDR for the messages of the control cycle, several times faster than generic serialisers.

Within a run, a topic's strings and array lengths rarely change, so its bytes follow one fixed layout: one `struct`
call packs or unpacks a message, and one NumPy view reads thousands. A message is a flat list of leaves. A nested
message made only of float64 (a Vector3, Pose or Wrench) is one array leaf, and a sequence of those has one row each.
"""

import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count
from operator import itemgetter
from typing import Any, Literal

import numpy as np
from rosbags.interfaces import Nodetype
from rosbags.typesys.store import Typestore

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
_MAX_LAYOUTS = 64
_MAX_PADDING = 7  # bytes that a middleware may add at the end
_FLOAT = np.dtype(np.float64)


@dataclass(frozen=True)
class Leaf:
    path: str  # such as `header.stamp.sec`
    kind: Literal["number", "string", "strings", "array", "sequence"]
    code: str = ""  # struct's, for a number
    shape: tuple[int, ...] = ()  # of an array, or of one element of a sequence


def leaves_of(store: Typestore, message: str, prefix: str = "") -> list[Leaf]:
    leaves = []
    for name, (node, detail) in store.fielddefs[message][1]:
        path = prefix + name
        description: Any = detail
        shape = _float_shape(store, node, description)
        if shape:
            leaves.append(Leaf(path, "array", shape=shape))
        elif node == Nodetype.BASE:
            base = description[0]
            leaves.append(Leaf(path, "string") if base == "string" else Leaf(path, "number", _CODES[base]))
        elif node == Nodetype.NAME:
            leaves += leaves_of(store, description, f"{path}.")
        elif node == Nodetype.SEQUENCE and (shape := _float_shape(store, *description[0])) is not None:
            leaves.append(Leaf(path, "sequence", shape=shape))
        elif node == Nodetype.SEQUENCE and description[0][1][0] == "string":
            leaves.append(Leaf(path, "strings"))
        else:
            raise TypeError(
                f"{message}.{name}: arrays in the cycle's messages hold float64, strings or all-float64 messages"
            )
    return leaves


def _float_shape(store: Typestore, node: Nodetype, detail: Any) -> tuple[int, ...] | None:
    """The array shape of a fixed-size field made only of float64."""
    if node == Nodetype.BASE:
        return () if detail[0] == "float64" else None
    if node == Nodetype.ARRAY:
        inner = _float_shape(store, *detail[0])
        return None if inner is None else (detail[1], *inner)
    if node == Nodetype.NAME:
        parts = [_float_shape(store, *field) for _, field in store.fielddefs[detail][1]]
        return None if None in parts else (sum(math.prod(part or ()) for part in parts),)
    return None


class Layout:
    """Where each leaf lies, given the strings and the sequence lengths (`extents`, one per leaf)."""

    def __init__(self, leaves: Sequence[Leaf], extents: Sequence[Any]) -> None:
        self.leaves, self.extents = leaves, list(extents)
        self.size = 0
        self.arrays: list[tuple[int, int, tuple[int, ...]]] = []  # leaf, offset, shape
        self.numbers: list[int] = []  # leaves
        self._fields: list[tuple[int, str, int | bytes]] = []  # offset, struct's code, and a leaf or constant bytes
        self._columns: dict[str, tuple[Any, int]] = {}
        self._append_constant(_ENCAPSULATION[:2], 1)
        self.size = len(_ENCAPSULATION)  # its options, like all padding, may hold anything
        for index, (leaf, extent) in enumerate(zip(leaves, extents, strict=True)):
            if leaf.kind in ("strings", "sequence"):
                self._append_constant(struct.pack("<I", len(extent) if leaf.kind == "strings" else extent), 4)
            if leaf.kind == "number":
                self.numbers.append(index)
                self._columns[leaf.path] = ("<" + leaf.code, self._append(leaf.code, index, struct.calcsize(leaf.code)))
            elif leaf.kind in ("array", "sequence"):
                shape = (extent, *leaf.shape) if leaf.kind == "sequence" else leaf.shape
                offset = self._append(f"{8 * math.prod(shape)}s", index, 8 if math.prod(shape) else 1)
                self.arrays.append((index, offset, shape))
                self._columns[leaf.path] = (("<f8", shape), offset)
            else:
                for text in extent if leaf.kind == "strings" else [extent]:
                    encoded = text.encode(errors="replace") + b"\0"
                    self._append_constant(struct.pack("<I", len(encoded)) + encoded, 4)
        constant = [(offset, code, value) for offset, code, value in self._fields if isinstance(value, bytes)]
        self.constants = tuple(value for _, _, value in constant)
        self.constant_bytes = np.concatenate([np.arange(at, at + len(value)) for at, _, value in constant])
        self.unpack_constants = _struct_of(constant).unpack_from
        self.unpack_numbers = _struct_of([field for field in self._fields if field[2] in self.numbers]).unpack_from
        self.pack = _struct_of(self._fields).pack
        # From (*values, *the arrays' bytes, *constants) to `pack`'s arguments.
        after_values = count(len(leaves))
        places = {index: next(after_values) for index, _, _ in self.arrays}
        self.order = itemgetter(
            *(next(after_values) if isinstance(what, bytes) else places.get(what, what) for _, _, what in self._fields)
        )

    def _append(self, code: str, what: int | bytes, alignment: int) -> int:
        offset = self.size + -(self.size - len(_ENCAPSULATION)) % alignment
        self._fields.append((offset, code, what))
        self.size = offset + struct.calcsize("<" + code)
        return offset

    def _append_constant(self, data: bytes, alignment: int) -> None:
        self._append(f"{len(data)}s", data, alignment)

    def dtype(self, size: int) -> np.dtype[Any]:
        """A structured type that views messages of `size` bytes."""
        formats, offsets = zip(*self._columns.values(), strict=True)
        return np.dtype({"names": list(self._columns), "formats": formats, "offsets": offsets, "itemsize": size})


def _struct_of(fields: Sequence[tuple[int, str, Any]]) -> struct.Struct:
    codes, end = "<", 0
    for offset, code, _ in fields:
        codes += f"{offset - end}x" * (offset > end) + code
        end = offset + struct.calcsize("<" + code)
    return struct.Struct(codes)


class FlatCodec:
    """Packs and unpacks one message type as a list of leaf values."""

    def __init__(self, store: Typestore, message: str) -> None:
        self.message = message
        self.leaves = leaves_of(store, message)
        self._texts = itemgetter(*(index for index, leaf in enumerate(self.leaves) if leaf.kind.startswith("string")))
        self._arrays = [index for index, leaf in enumerate(self.leaves) if leaf.kind in ("array", "sequence")]
        self._layouts: dict[tuple[Any, ...], Layout] = {}
        self._by_size: dict[int, Layout] = {}

    def encode(self, values: Sequence[Any]) -> bytes:
        """Strings in a sequence come as a tuple."""
        as_array = np.asarray
        arrays = [as_array(values[index], _FLOAT).tobytes() for index in self._arrays]
        key = (self._texts(values), *map(len, arrays))
        layout = self._layouts.get(key) or self._new_layout(key, values)
        return layout.pack(*layout.order((*values, *arrays, *layout.constants)))

    def decode(self, data: bytes) -> list[Any]:
        """Raises ValueError for bytes that are not this message."""
        layout = self.layout_of(data)
        values = layout.extents.copy()
        for index, number in zip(layout.numbers, layout.unpack_numbers(data), strict=True):
            values[index] = number
        own, view = bytearray(data[4:]), np.ndarray  # aligned and writable, as compiled kernels expect
        for index, offset, shape in layout.arrays:
            values[index] = view(shape, _FLOAT, own, offset - 4)
        return values

    def layout_of(self, data: bytes) -> Layout:
        layout = self._by_size.get(len(data))
        if layout is None or layout.unpack_constants(data) != layout.constants:
            if len(self._by_size) >= _MAX_LAYOUTS:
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

    def _new_layout(self, key: tuple[Any, ...], values: Sequence[Any]) -> Layout:
        extents = list(values)
        for index in self._arrays:
            leaf, size = self.leaves[index], np.size(values[index])
            extents[index], rest = divmod(size, math.prod(leaf.shape))
            if rest or (leaf.kind == "array" and extents[index] != 1):
                raise ValueError(f"{self.message}.{leaf.path} takes arrays of shape {leaf.shape}, not {size} numbers")
        if len(self._layouts) >= _MAX_LAYOUTS:
            self._layouts.clear()
        layout = self._layouts[key] = Layout(self.leaves, extents)
        return layout
