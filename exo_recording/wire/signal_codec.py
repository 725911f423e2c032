"""Signals, with the stamp that says where they came from, to and from their messages' bytes."""

import math
from collections.abc import Callable, Sequence
from dataclasses import MISSING, Field, fields
from typing import Any, NamedTuple

import numpy as np

from exo_core.channels import NO_CHANNELS, Channels
from exo_recording.wire.cdr import MAX_LAYOUTS, Layout, Layouts, Leaf
from exo_recording.wire.codec_source import FIXED_TEXTS, decoder_source, encoder_source, is_own, varying_leaves
from exo_recording.wire.message_types import message_type, typestore

NOT_USED = -1
_FLOAT = np.dtype(float)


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


_SHARED_SCOPE = {
    "Channels": Channels,
    "NO_CHANNELS": NO_CHANNELS,
    "Stamp": Stamp,
    "Stamped": Stamped,
    "FLOAT": _FLOAT,
    "ndarray": np.ndarray,
    "frombuffer": np.frombuffer,
    "as_bytes": lambda numbers: np.asarray(numbers, _FLOAT).tobytes(),
    "new_object": object.__new__,
    "new_tuple": tuple.__new__,  # makes a named tuple in half the time
}


class SignalCodec:
    """The message is `header`, `stamp`, optionally `name` for the driven joints, the dataclass's fields, `channels`.

    With `recorded`, a bag's own definition of the message, it only decodes. A field that the bag lacks then takes
    its default, and one that the class lacks is passed over.
    """

    encode: Callable[..., bytes]  # (stamp, signal, channels); raises ValueError for an array of the wrong size
    decode: Callable[[bytes], Stamped]  # raises ValueError for another message, or for another robot's joints

    def __init__(self, signal_type: type, joint_names: tuple[str, ...], recorded: Layouts | None = None) -> None:
        self.signal_type = signal_type
        self.joint_names = joint_names
        self.message = message_type(signal_type)
        installed = Layouts(typestore().fielddefs, self.message)
        layouts = recorded or installed
        self._leaves = installed.leaves
        self.own_leaves = list(filter(is_own, installed.leaves))
        declared = {field.name: field for field in fields(signal_type)}
        if {leaf.path for leaf in self.own_leaves} != declared.keys():
            raise TypeError(f"{signal_type.__name__} and {self.message} have different fields")
        _check_recorded(layouts.leaves, installed.leaves)

        self._packers: dict[tuple[Any, ...], tuple[Any, ...]] = {}
        self.source = encoder_source(installed.leaves) + decoder_source(layouts.leaves, installed.leaves)
        scope: dict[str, Any] = {
            **_SHARED_SCOPE,
            "Signal": signal_type,
            "joint_names": joint_names,
            "layout_of": layouts.layout_of,
            "packers": self._packers,
            "new_packer": self._new_packer,
            "default": lambda name: default_of(declared[name]),
            "other_joints": lambda names: ValueError(f"{self.message} is for the joints {names}, not {joint_names}"),
        }
        exec(compile(self.source, f"<codec of {self.message}>", "exec"), scope)
        self.encode = scope["encode"]
        self.decode = scope["decode"]

    def _new_packer(self, key: tuple[Any, ...]) -> tuple[Any, ...]:
        extents: dict[str, Any] = dict(zip(FIXED_TEXTS, ("", self.joint_names), strict=True))
        for leaf, extent in zip(varying_leaves(self._leaves), key, strict=True):
            extents[leaf.path] = self._length(leaf, extent // 8) if leaf.kind in ("array", "sequence") else extent
        layout = Layout(self._leaves, [extents.get(leaf.path) for leaf in self._leaves])
        if len(self._packers) >= MAX_LAYOUTS:
            self._packers.clear()
        packer = self._packers[key] = (layout.pack, *(part for part in layout.parts if isinstance(part, bytes)))
        return packer

    def _length(self, leaf: Leaf, numbers: int) -> int:
        length, rest = divmod(numbers, math.prod(leaf.shape))
        if rest or (leaf.kind == "array" and length != 1):
            raise ValueError(f"{self.message}.{leaf.path} takes arrays of shape {leaf.shape}, not {numbers} numbers")
        return length


def default_of(field: Field[Any]) -> Any:
    """What a signal holds in a field that its recording lacks. Raises ValueError if it has no default."""
    if field.default_factory is not MISSING:
        return field.default_factory()
    if field.default is MISSING:
        raise ValueError(f"it has no {field.name}")
    return field.default


def _check_recorded(recorded: Sequence[Leaf], installed: Sequence[Leaf]) -> None:
    """A recorded field stands in for today's if it has the same form. A number may have another width."""
    forms = {leaf.path: (leaf.kind, leaf.shape) for leaf in recorded}
    for leaf in installed:
        if leaf.path.startswith(("header.", "stamp.")) and leaf.path not in forms:
            raise ValueError(f"it has no {leaf.path}")
        if forms.get(leaf.path, (leaf.kind, leaf.shape)) != (leaf.kind, leaf.shape):
            raise ValueError(f"its {leaf.path} has another type")
