"""Signals, with the stamp that says where they came from, to and from their messages' bytes.

Each cycle encodes and decodes every signal, and a Python loop over the fields would cost more than the stages do. So
what depends only on the layout is worked out once, as a `_Packer` or an `_Unpacker`, and the rest runs in `map`.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import MISSING, Field, fields
from operator import attrgetter, itemgetter
from typing import Any, NamedTuple

import numpy as np

from exo_core.channels import NO_CHANNELS, Channels
from exo_recording.wire.cdr import MAX_LAYOUTS, Layout, Layouts, Leaf
from exo_recording.wire.message_types import message_type, typestore

NOT_USED = -1
# The leaves that every signal's message has around the signal's own fields.
_STAMP_NUMBERS = ("stamp.run_id", "stamp.cycle", "stamp.phase_cycle", "stamp.plan_cycle", "stamp.activation")
_OUTER_NUMBERS = ("header.stamp.sec", "header.stamp.nanosec", *_STAMP_NUMBERS)
_OUTER_TEXTS = ("stamp.controller", "stamp.gain_names", "channels.names", "channels.units")
_OUTER_ARRAYS = ("stamp.gain_values", "channels.values")
_FLOAT = np.dtype(float)
_BILLION = 1_000_000_000
_dtype_of, _bytes_of = attrgetter("dtype"), np.ndarray.tobytes
_new: Any = tuple.__new__  # makes a named tuple in half the time


class Stamp(NamedTuple):
    """The header's time and `exo_interfaces/CycleStamp`."""

    nanoseconds: int
    run_id: int
    cycle: int
    phase_cycle: int = NOT_USED
    plan_cycle: int = NOT_USED
    activation: int = 0
    controller: str = ""
    gain_names: tuple[str, ...] = ()
    gain_values: tuple[float, ...] = ()


class Stamped(NamedTuple):
    """One message."""

    stamp: Stamp
    signal: Any
    channels: Channels = NO_CHANNELS


class _Packer(NamedTuple):
    pack: Callable[..., bytes]
    constants: tuple[bytes, ...]
    arrange: Callable[[tuple[Any, ...]], Any]  # from (*numbers, *arrays, *constants) to the arguments of `pack`


class _Unpacker(NamedTuple):
    own_texts: tuple[Any, ...]
    own_arrays: tuple[slice, ...]
    controller: str
    gain_names: tuple[str, ...]
    gain_values: slice
    channel_names: tuple[str, ...]
    channel_units: tuple[str, ...]
    channel_values: slice


class SignalCodec:
    """The message is `header`, `stamp`, optionally `name` for the driven joints, the dataclass's fields, `channels`.

    With `recorded`, a bag's own definition of the message, it only decodes. A field that the bag lacks then takes
    its default, and one that the class lacks is passed over.
    """

    def __init__(self, signal_type: type, joint_names: tuple[str, ...], recorded: Layouts | None = None) -> None:
        self.signal_type = signal_type
        self.joint_names = joint_names
        self.message = message_type(signal_type)
        installed = Layouts(typestore().fielddefs, self.message)
        self._layouts = recorded or installed
        declared = {field.name: field for field in fields(signal_type)}
        own = {leaf.path: leaf for leaf in installed.leaves if "." not in leaf.path and leaf.path != "name"}
        if own.keys() != declared.keys():
            raise TypeError(f"{signal_type.__name__} and {self.message} have different fields")
        self.own_leaves = [leaf for leaf in self._layouts.leaves if leaf.path in own]
        if changed := [leaf.path for leaf in self.own_leaves if _form(leaf) != _form(own[leaf.path])]:
            raise ValueError(f"its {changed[0]} has another type than this exo's {self.message}")
        self._absent = [declared[path] for path in own.keys() - {leaf.path for leaf in self.own_leaves}]

        self._numbers = self._own("number")
        self._texts = self._own("string", "strings")
        self._arrays = self._own("array", "sequence")
        self._attributes = (*self._numbers, *self._texts, *self._arrays)
        self._tables = [(leaf.path, _shape(leaf)) for leaf in self.own_leaves if len(_shape(leaf)) > 1]
        self._numbers_of = _getter(self._numbers)
        self._texts_of = _getter(self._texts)
        self._arrays_of = _getter(self._arrays)
        number_paths = [leaf.path for leaf in self._layouts.leaves if leaf.kind == "number"]
        self._pick_numbers = itemgetter(*map(number_paths.index, (*_OUTER_NUMBERS, *self._numbers)))
        self._packers: dict[tuple[Any, ...], _Packer] = {}
        self._unpackers: dict[Layout, _Unpacker] = {}

    def encode(self, stamp: Stamp, signal: Any, channels: Channels = NO_CHANNELS) -> bytes:
        """Raises ValueError for an array of the wrong size."""
        arrays = self._arrays_of(signal)
        try:
            are_floats = tuple(map(_dtype_of, arrays)).count(_FLOAT) == len(arrays)
        except AttributeError:
            are_floats = False
        if not are_floats:  # another package's stage may give lists, or arrays of other numbers
            arrays = tuple(np.asarray(array, float) for array in arrays)
        gains = np.array(stamp.gain_values, _FLOAT).tobytes() if stamp.gain_values else b""
        logged = np.array(channels.values, _FLOAT).tobytes() if channels.values else b""
        arrays = (gains, logged, *map(_bytes_of, arrays))
        texts = (stamp.controller, stamp.gain_names, channels.names, channels.units, *self._texts_of(signal))
        key = (texts, *map(len, arrays))
        pack, constants, arrange = self._packers.get(key) or self._new_packer(key)
        numbers = divmod(stamp.nanoseconds, _BILLION) + stamp[1 : 1 + len(_STAMP_NUMBERS)] + self._numbers_of(signal)
        return pack(*arrange(numbers + arrays + constants))

    def decode(self, data: bytes) -> Stamped:
        """Raises ValueError for another message, or for another robot's joints."""
        layout = self._layouts.layout_of(data)
        known = self._unpackers.get(layout) or self._new_unpacker(layout)
        seconds, nanoseconds, *numbers = self._pick_numbers(layout.unpack_numbers(data))
        floats = np.frombuffer(data, _FLOAT, layout.floats, 4).copy()  # aligned and writable, as kernels expect

        signal: Any = object.__new__(self.signal_type)
        values = (*numbers[len(_STAMP_NUMBERS) :], *known.own_texts, *map(floats.__getitem__, known.own_arrays))
        for name, value in zip(self._attributes, values):  # noqa: B905
            setattr(signal, name, value)
        for name, shape in self._tables:
            setattr(signal, name, getattr(signal, name).reshape(shape))
        for field in self._absent:
            setattr(signal, field.name, default_of(field))

        gains = tuple(floats[known.gain_values].tolist()) if known.gain_names else ()
        time = seconds * _BILLION + nanoseconds
        stamp = _new(Stamp, (time, *numbers[: len(_STAMP_NUMBERS)], known.controller, known.gain_names, gains))
        if not known.channel_names:
            return _new(Stamped, (stamp, signal, NO_CHANNELS))
        channels = Channels(known.channel_names, known.channel_units, tuple(floats[known.channel_values].tolist()))
        return _new(Stamped, (stamp, signal, channels))

    def _own(self, *kinds: str) -> list[str]:
        return [leaf.path for leaf in self.own_leaves if leaf.kind in kinds]

    def _new_packer(self, key: tuple[Any, ...]) -> _Packer:
        """`key` has the strings, then each array's size in bytes."""
        texts, *sizes = key
        array_paths = (*_OUTER_ARRAYS, *self._arrays)
        extents: dict[str, Any] = {"header.frame_id": "", "name": self.joint_names}
        extents.update(zip((*_OUTER_TEXTS, *self._texts), texts, strict=True))
        leaves = {leaf.path: leaf for leaf in self._layouts.leaves}
        for path, size in zip(array_paths, sizes, strict=True):
            leaf = leaves[path]
            extents[path], rest = divmod(size // 8, math.prod(leaf.shape))
            if rest or (leaf.kind == "array" and extents[path] != 1):
                raise ValueError(f"{self.message}.{path} takes arrays of shape {leaf.shape}, not {size // 8} numbers")
        layout = Layout(self._layouts.leaves, [extents.get(path) for path in leaves])
        constants = tuple(part for part in layout.parts if isinstance(part, bytes))
        given = [*_OUTER_NUMBERS, *self._numbers, *array_paths, *constants]
        return _kept(self._packers, key, _Packer(layout.pack, constants, itemgetter(*map(given.index, layout.parts))))

    def _new_unpacker(self, layout: Layout) -> _Unpacker:
        texts, slices = layout.texts, layout.slices
        if texts.get("name", self.joint_names) != self.joint_names:
            raise ValueError(f"{self.message} is for the joints {texts['name']}, not {self.joint_names}")
        unpacker = _Unpacker(
            own_texts=tuple(texts[path] for path in self._texts),
            own_arrays=tuple(slices[path] for path in self._arrays),
            controller=texts["stamp.controller"],
            gain_names=texts["stamp.gain_names"],
            gain_values=slices["stamp.gain_values"],
            channel_names=texts.get("channels.names", ()),
            channel_units=texts.get("channels.units", ()),
            channel_values=slices.get("channels.values", slice(0)),
        )
        return _kept(self._unpackers, layout, unpacker)


def default_of(field: Field[Any]) -> Any:
    """What a signal holds in a field that its recording lacks. Raises ValueError if it has no default."""
    if field.default_factory is not MISSING:
        return field.default_factory()
    if field.default is MISSING:
        raise ValueError(f"it has no {field.name}")
    return field.default


def _shape(leaf: Leaf) -> tuple[int, ...]:
    return (-1, *leaf.shape) if leaf.kind == "sequence" else leaf.shape


def _form(leaf: Leaf) -> tuple[str, tuple[int, ...]]:
    """What must agree for a recorded field to stand in for today's. A number may have another width."""
    return leaf.kind, leaf.shape


def _getter(names: Sequence[str]) -> Callable[[Any], tuple[Any, ...]]:
    """`attrgetter` that gives a tuple for one name, and for none, too."""
    if len(names) > 1:
        return attrgetter(*names)
    return (lambda signal: (getattr(signal, names[0]),)) if names else (lambda signal: ())


def _kept(cache: dict[Any, Any], key: Any, value: Any) -> Any:
    if len(cache) >= MAX_LAYOUTS:
        cache.clear()
    cache[key] = value
    return value
