"""A lab's own phase or plan, carried by `exo_interfaces/OwnSignal`, so that it needs no message type of its own."""

import math
from dataclasses import dataclass, fields
from enum import Enum
from functools import cache
from typing import Any, get_origin, get_type_hints

import numpy as np

from exo_core.arrays import Array
from exo_core.channels import NO_CHANNELS, Channels
from exo_core.errors import InputError
from exo_recording.wire.cdr import Layouts
from exo_recording.wire.message_types import OWN_SIGNAL, message_type
from exo_recording.wire.signal_codec import SignalCodec, Stamp, Stamped

_TAKEN = (*Stamp._fields, "time", "name")  # columns of every recorded signal


@dataclass(slots=True)
class OwnSignal:
    """The message's fields."""

    number_names: tuple[str, ...]
    number_types: tuple[str, ...]
    numbers: Array
    text_names: tuple[str, ...]
    texts: tuple[str, ...]


class OwnCodec(SignalCodec):
    """For a dataclass of bool, int, float, str, enumerations and arrays."""

    def __init__(self, own_type: type, recorded: Layouts | None = None) -> None:
        super().__init__(OwnSignal, (), recorded)
        self._own_type = own_type
        self._kinds = _field_kinds(own_type)
        self._encode_message, self.encode = self.encode, self._encode_fields
        self._decode_message, self.decode = self.decode, self._decode_fields

    def _encode_fields(self, stamp: Stamp, signal: Any, channels: Channels = NO_CHANNELS) -> bytes:
        numbers: dict[str, tuple[str, float]] = {}
        texts: dict[str, str] = {}
        for name, kind in self._kinds.items():
            value = getattr(signal, name)
            if kind is np.ndarray:
                array = np.asarray(value, float)
                elements = zip(_element_names(name, array.shape), array.ravel().tolist(), strict=True)
                numbers |= {element: ("float", number) for element, number in elements}
            elif kind is float:
                numbers[name] = "float", float(value)
            elif kind(value) != value:  # another process would get another value than this one's stages
                raise ValueError(f"{self._own_type.__name__}.{name} is {value!r:.40}, which is no {kind.__name__}")
            elif issubclass(kind, int):
                numbers[name] = "bool" if kind is bool else "int", float(value)
            else:
                texts[name] = kind(value).name if issubclass(kind, Enum) else value
        types = tuple(kind for kind, _ in numbers.values())
        values = np.array([value for _, value in numbers.values()], float)
        return self._encode_message(
            stamp, OwnSignal(tuple(numbers), types, values, tuple(texts), tuple(texts.values())), channels
        )

    def _decode_fields(self, data: bytes) -> Stamped:
        stamp, own, channels = self._decode_message(data)
        sent = numbers_by_field(own.number_names, own.numbers) | dict(zip(own.text_names, own.texts, strict=True))
        values = {}
        for name, kind in self._kinds.items():
            if kind is np.ndarray:
                values[name] = sent.get(name, np.zeros(0))
            elif name in sent:  # else the class has grown since the recording
                values[name] = _as_kind(kind, sent[name])
        return Stamped(stamp, self._own_type(**values), channels)


def make_codec(signal_type: type, joint_names: tuple[str, ...], recorded: Layouts | None = None) -> SignalCodec:
    """The codec for any signal class. See `SignalCodec` for `recorded`."""
    if recorded and recorded.message != message_type(signal_type):
        raise ValueError(f"it holds {recorded.message}, and the scenario's stages take {message_type(signal_type)}")
    if message_type(signal_type) == OWN_SIGNAL:
        return OwnCodec(signal_type, recorded)
    return SignalCodec(signal_type, joint_names, recorded)


def numbers_by_field(names: tuple[str, ...], numbers: Array) -> dict[str, Any]:
    """Each field's number or array. `numbers` has one for each name along its last axis; other axes are kept."""
    return {name: numbers[..., place].reshape(numbers.shape[:-1] + shape) for name, place, shape in _places(names)}


@cache
def _places(names: tuple[str, ...]) -> list[tuple[str, slice, tuple[int, ...]]]:
    """An array's last element ends it, and its indices give the shape."""
    last = {name.partition(".")[0]: index for index, name in enumerate(names)}
    places = []
    for field, index in last.items():
        shape = tuple(int(part) + 1 for part in names[index].split(".")[1:])
        places.append((field, slice(index + 1 - math.prod(shape), index + 1), shape))
    return places


@cache
def _element_names(name: str, shape: tuple[int, ...]) -> list[str]:
    return [".".join([name, *map(str, index)]) for index in np.ndindex(shape)]


def _as_kind(kind: Any, value: Any) -> Any:
    if not isinstance(value, str):
        return kind(float(value) if kind is float else int(value))
    if issubclass(kind, Enum) and value not in kind.__members__:
        raise ValueError(f"{kind.__name__} has no member {value!r:.40}")
    return kind[value] if issubclass(kind, Enum) else value


def _field_kinds(own_type: type) -> dict[str, Any]:
    title = own_type.__name__
    try:
        hints = get_type_hints(own_type)
    except NameError as error:
        raise InputError(f"the annotations of {title} cannot be read: {error}. Import it in that module.") from None
    kinds = {field.name: get_origin(hints[field.name]) or hints[field.name] for field in fields(own_type)}
    for name, kind in kinds.items():
        if name in _TAKEN:
            raise InputError(f"{title}.{name}: every recorded signal has a column of this name. Rename the field.")
        if kind not in (bool, int, float, str, np.ndarray) and not (isinstance(kind, type) and issubclass(kind, Enum)):
            raise InputError(
                f"{title}.{name} cannot be sent. Annotate it as bool, int, float, str, an enumeration or exo.Array."
            )
    return kinds
