"""CDR for the messages of the control cycle, several times faster than generic serialisers.

Within a run, a topic's strings and array lengths rarely change, so its bytes follow one fixed layout: one `struct`
call packs or unpacks a message, and one NumPy view reads thousands. A message is a flat list of leaves. A nested
message made only of float64 (a Vector3, Pose or Wrench) is one array leaf, and a sequence of those has one row each.
"""

import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass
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
        self.template: list[Any] = []  # struct's arguments, with the constant ones filled in
        self.numbers: list[tuple[int, int]] = []  # argument, leaf
        self.arrays: list[tuple[int, int, int, tuple[int, ...]]] = []  # argument, leaf, offset, shape
        self.constant_bytes: list[int] = []  # the offsets of the strings and lengths
        self._format = "<"
        self._columns: dict[str, tuple[Any, int]] = {}
        self._append("4s", _ENCAPSULATION, 1)
        for index, (leaf, extent) in enumerate(zip(leaves, extents, strict=True)):
            if leaf.kind in ("strings", "sequence"):
                self._append("I", len(extent) if leaf.kind == "strings" else extent, 4)
            if leaf.kind == "number":
                self.numbers.append((len(self.template), index))
                self._columns[leaf.path] = ("<" + leaf.code, self._append(leaf.code, None, struct.calcsize(leaf.code)))
            elif leaf.kind in ("array", "sequence"):
                shape = (extent, *leaf.shape) if leaf.kind == "sequence" else leaf.shape
                argument = len(self.template)
                offset = self._append(f"{8 * math.prod(shape)}s", None, 8 if math.prod(shape) else 1)
                self.arrays.append((argument, index, offset, shape))
                self._columns[leaf.path] = (("<f8", shape), offset)
            else:
                for text in extent if leaf.kind == "strings" else [extent]:
                    encoded = text.encode() + b"\0"
                    self._append("I", len(encoded), 4)
                    self._append(f"{len(encoded)}s", encoded, 1)
        self.struct = struct.Struct(self._format)
        self.constants = [(argument, value) for argument, value in enumerate(self.template) if value is not None][1:]

    def _append(self, code: str, constant: Any, alignment: int) -> int:
        padding = -(self.size - len(_ENCAPSULATION)) % alignment
        offset = self.size + padding
        self._format += "x" * padding + code
        self.size = offset + struct.calcsize("<" + code)
        self.template.append(constant)
        if constant is not None:
            self.constant_bytes += range(offset, self.size)
        return offset

    def fits(self, unpacked: tuple[Any, ...]) -> bool:
        for argument, value in self.constants:  # noqa: SIM110 (twice as fast as all())
            if unpacked[argument] != value:
                return False
        return True

    def dtype(self, size: int) -> np.dtype[Any]:
        """A structured type that views messages of `size` bytes."""
        formats, offsets = zip(*self._columns.values(), strict=True)
        return np.dtype({"names": list(self._columns), "formats": formats, "offsets": offsets, "itemsize": size})


class FlatCodec:
    """Packs and unpacks one message type as a list of leaf values."""

    def __init__(self, store: Typestore, message: str) -> None:
        self.message = message
        self.leaves = leaves_of(store, message)
        self._texts = [index for index, leaf in enumerate(self.leaves) if leaf.kind in ("string", "strings")]
        self._arrays = [index for index, leaf in enumerate(self.leaves) if leaf.kind in ("array", "sequence")]
        self._layouts: dict[tuple[Any, ...], Layout] = {}
        self._last: Layout | None = None

    def encode(self, values: Sequence[Any]) -> bytes:
        """Strings in a sequence come as a tuple."""
        arrays = [np.asarray(values[index], np.float64).tobytes() for index in self._arrays]
        key = (*[values[index] for index in self._texts], *map(len, arrays))
        layout = self._layouts.get(key) or self._new_layout(key, values)
        arguments = layout.template.copy()
        for argument, index in layout.numbers:
            arguments[argument] = values[index]
        for place, data in zip(layout.arrays, arrays, strict=True):
            arguments[place[0]] = data
        return layout.struct.pack(*arguments)

    def decode(self, data: bytes) -> list[Any]:
        """Raises ValueError for bytes that are not this message."""
        layout = self._last
        unpacked = layout.struct.unpack_from(data) if layout and len(data) >= layout.size else None
        if layout is None or unpacked is None or not layout.fits(unpacked):
            layout = self._last = self.layout_of(data)
            unpacked = layout.struct.unpack_from(data)
        values = layout.extents.copy()
        for argument, index in layout.numbers:
            values[index] = unpacked[argument]
        own = bytearray(data[4:])  # aligned and writable, as compiled kernels expect
        for _, index, offset, shape in layout.arrays:
            values[index] = np.ndarray(shape, np.float64, own, offset - 4)
        return values

    def layout_of(self, data: bytes) -> Layout:
        """Read the strings and lengths out of one message."""
        position = len(_ENCAPSULATION)

        def take(size: int, alignment: int) -> bytes:
            nonlocal position
            position += -(position - len(_ENCAPSULATION)) % alignment + size
            if position > len(data) or data[:2] != _ENCAPSULATION[:2]:
                raise ValueError(f"{len(data)} bytes are no little-endian {self.message}")
            return data[position - size : position]

        def count() -> int:
            return int.from_bytes(take(4, 4), "little")

        def text() -> str:
            return bytes(take(count(), 1)[:-1]).decode()

        extents: list[Any] = []
        for leaf in self.leaves:
            extent: Any = None
            if leaf.kind == "number":
                take(struct.calcsize(leaf.code), struct.calcsize(leaf.code))
            elif leaf.kind in ("array", "sequence"):
                extent = count() if leaf.kind == "sequence" else 1
                take(8 * extent * math.prod(leaf.shape), 8 if extent else 1)
            else:
                extent = text() if leaf.kind == "string" else tuple(text() for _ in range(count()))
            extents.append(extent)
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
