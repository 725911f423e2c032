"""Signals, with the stamp that says where they came from, to and from their messages' bytes."""

import math
from collections.abc import Callable
from dataclasses import fields, replace
from typing import Any, NamedTuple

import numpy as np

from exo_recording.wire.cdr import MAX_LAYOUTS, Layout, Layouts
from exo_recording.wire.message_types import message_type, typestore

NOT_USED = -1
_ENVELOPE = 11  # leaves in the header and the CycleStamp
# Each cycle encodes and decodes every signal, and a loop over the fields would cost more than the stages do. So these
# are written out for each type, as `dataclasses` does. The variable `vN` holds leaf N.
_SOURCE = """
def encode(stamp, signal):
    nanoseconds, v3, v4, v5, v6, v7, v8, v9, gains = stamp
    v0, v1 = divmod(nanoseconds, 1_000_000_000)
    v10 = np.array(gains, FLOAT).tobytes() if gains else b""
    {variables} = {attributes}
    try:
        are_floats = {are_floats}
    except AttributeError:
        are_floats = False
    if not are_floats:
        return encode(stamp, with_floats(signal))
    {to_bytes}
    key = ({extents})
    pack, {fixed_parts} = packers.get(key) or new_packer(key)
    return pack({packed})

def decode(data):
    layout = layout_of(data)
    {numbers} = layout.unpack_numbers(data)
    {texts} = layout.texts
    {slices} = layout.slices
    {check_names}
    floats = np.frombuffer(data, FLOAT, layout.floats, 4).copy()  # aligned and writable, as compiled kernels expect
    signal = object.__new__(Signal)
    {attributes} = {values}
    gains = tuple(floats[v10].tolist()) if v9 else ()
    stamp = new_tuple(Stamp, (v0 * 1_000_000_000 + v1, v3, v4, v5, v6, v7, v8, v9, gains))
    return new_tuple(Stamped, (stamp, signal))
"""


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
    stamp: Stamp
    signal: Any


class SignalCodec:
    """The message is `header`, `stamp`, optionally `name` for the driven joints, then the dataclass's fields.

    `decode` raises ValueError for another message, or for another robot's joints.
    """

    encode: Callable[[Stamp, Any], bytes]
    decode: Callable[[bytes], Stamped]

    def __init__(self, signal_type: type, joint_names: tuple[str, ...]) -> None:
        self.message, self.joint_names = message_type(signal_type), joint_names
        layouts = Layouts(typestore(), self.message)
        self.leaves = layouts.leaves
        self._named = self.leaves[_ENVELOPE].path == "name"
        self._own = range(_ENVELOPE + self._named, len(self.leaves))
        self.signal_type, self.own_leaves = signal_type, self.leaves[self._own.start :]
        if {leaf.path for leaf in self.own_leaves} != {field.name for field in fields(signal_type)}:
            raise TypeError(f"{signal_type.__name__} and {self.message} have different fields")
        self._arrays, self._texts = self._of_kind("array", "sequence"), self._of_kind("string", "strings")
        self._keyed = [index for index in self._texts + self._arrays if index > 2 and self.leaves[index].path != "name"]
        self._packers: dict[tuple[Any, ...], tuple[Any, ...]] = {}
        scope: dict[str, Any] = {"np": np, "FLOAT": np.dtype(float), "Signal": signal_type, "names": joint_names}
        scope |= {"Stamp": Stamp, "Stamped": Stamped, "new_tuple": tuple.__new__, "layout_of": layouts.layout_of}
        scope |= {"packers": self._packers, "new_packer": self._new_packer, "with_floats": self._with_floats}
        scope |= {"refuse_names": self._refuse_names}
        exec(compile(self._source(), f"<codec of {self.message}>", "exec"), scope)
        self.encode, self.decode = scope["encode"], scope["decode"]

    def _of_kind(self, *kinds: str) -> list[int]:
        return [index for index, leaf in enumerate(self.leaves) if leaf.kind in kinds]

    def _source(self) -> str:
        def listed(pattern: str, indices: Any) -> str:
            return "".join(pattern.format(index, path=self.leaves[index].path) + ", " for index in indices)

        def value(index: int) -> str:
            leaf = self.leaves[index]
            shape = (-1, *leaf.shape) if leaf.kind == "sequence" else leaf.shape
            return "v{0}" if not shape else "floats[v{0}]" + f".reshape{shape}" * (len(shape) > 1)

        arrays, fixed = [index for index in self._arrays if index in self._own], self._of_kind("sequence") + self._texts
        parts = ["f{0}" if leaf.kind.startswith("string") else "v{0}" for leaf in self.leaves]
        parts = [
            "f{0}, v{0}" if leaf.kind == "sequence" else part for leaf, part in zip(self.leaves, parts, strict=True)
        ]
        return _SOURCE.format(
            variables=listed("v{0}", self._own),
            attributes=listed("signal.{path}", self._own),
            are_floats=" and ".join(f"v{index}.dtype == FLOAT" for index in arrays) or "True",
            to_bytes="; ".join(f"v{index} = v{index}.tobytes()" for index in arrays),
            extents="".join(listed("len(v{0})" if index in self._arrays else "v{0}", [index]) for index in self._keyed),
            fixed_parts="start, " + listed("f{0}", sorted(fixed)),
            packed="start, " + "".join(listed(part, [index]) for index, part in enumerate(parts)),
            numbers=listed("v{0}", self._of_kind("number")),
            texts=listed("v{0}", self._texts),
            slices=listed("v{0}", self._arrays),
            check_names=f"if v{_ENVELOPE} != names: refuse_names(v{_ENVELOPE})" * self._named,
            values="".join(listed(value(index), [index]) for index in self._own),
        )

    def _with_floats(self, signal: Any) -> Any:
        """Another package's controller may give lists, or arrays of other numbers."""
        paths = [self.leaves[index].path for index in self._arrays if index in self._own]
        return replace(signal, **{path: np.asarray(getattr(signal, path), float) for path in paths})

    def _new_packer(self, key: tuple[Any, ...]) -> tuple[Any, ...]:
        """`key` has the strings, and each array's size in bytes."""
        extents: list[Any] = [self.joint_names if leaf.path == "name" else "" for leaf in self.leaves]
        for index, extent in zip(self._keyed, key, strict=True):
            leaf, extents[index] = self.leaves[index], extent
            if index in self._arrays:
                extents[index], rest = divmod(extent // 8, math.prod(leaf.shape))
                if rest or (leaf.kind == "array" and extents[index] != 1):
                    raise ValueError(
                        f"{self.message}.{leaf.path} takes arrays of shape {leaf.shape}, not {extent // 8} numbers"
                    )
        if len(self._packers) >= MAX_LAYOUTS:
            self._packers.clear()
        layout = Layout(self.leaves, extents)
        packer = self._packers[key] = (layout.pack, *layout.fixed_parts)
        return packer

    def _refuse_names(self, names: tuple[str, ...]) -> None:
        raise ValueError(f"{self.message} is for the joints {names}, not {self.joint_names}")
