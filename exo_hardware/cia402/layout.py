"""Process data as bytes: little-endian fields, packed bit by bit with no gaps, as on both buses."""

import struct
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from exo_hardware.cia402.objects import Object, wrap

_CODES = {8: "B", 16: "H", 32: "I", 64: "Q"}
_FLOAT = struct.Struct("<f")


class Field(NamedTuple):
    """One number in the process data."""

    name: str
    bits: int
    signed: bool = False
    real: bool = False  # IEEE 754 single precision


class Layout:
    """The fields of one PDO, or of one EtherCAT slave's inputs or outputs."""

    def __init__(self, fields: Iterable[Field]) -> None:
        self.fields = tuple(fields)
        self.names = tuple(field.name for field in self.fields)
        self.size = (sum(field.bits for field in self.fields) + 7) // 8  # bytes
        self._struct = None
        if all(field.bits in _CODES for field in self.fields):
            self._struct = struct.Struct("<" + "".join(_code(field) for field in self.fields))

    @classmethod
    def of(cls, objects: Iterable[Object]) -> "Layout":
        """The layout of these dictionary objects, in their order."""
        return cls(Field(each.name, each.bits, each.signed) for each in objects)

    def unpack(self, data: bytes | bytearray) -> Sequence[float]:
        """The values, in the order of `names`. `data` must hold at least `size` bytes."""
        if self._struct:
            return self._struct.unpack_from(data)
        word = int.from_bytes(data, "little")
        values = []
        for _, bits, signed, real in self.fields:
            value = wrap(word, bits, signed and not real)
            values.append(_FLOAT.unpack(value.to_bytes(4, "little"))[0] if real else value)
            word >>= bits
        return values

    def pack(self, values: Mapping[str, float]) -> bytes:
        """The bytes for these values, each of which must fit its field."""
        if self._struct:
            return self._struct.pack(*map(values.__getitem__, self.names))
        word = 0
        for name, bits, _, real in reversed(self.fields):
            value = int.from_bytes(_FLOAT.pack(values[name]), "little") if real else int(values[name])
            word = word << bits | wrap(value, bits, signed=False)
        return word.to_bytes(self.size, "little")


def _code(field: Field) -> str:
    if field.real:
        return "f"
    return _CODES[field.bits].lower() if field.signed else _CODES[field.bits]
