"""Signals, with the stamp that says where they came from, to and from their messages' bytes."""

from dataclasses import fields
from operator import attrgetter
from typing import Any, NamedTuple

from exo_analysis.cdr import FlatCodec
from exo_analysis.message_types import message_type, typestore

NOT_USED = -1
_ENVELOPE = 11  # leaves in the header and the CycleStamp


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
    """The message is `header`, `stamp`, optionally `name` for the driven joints, then the dataclass's fields."""

    def __init__(self, signal_type: type, joint_names: tuple[str, ...]) -> None:
        self.message = message_type(signal_type)
        self._type = signal_type
        self._flat = FlatCodec(typestore(), self.message)
        paths = [leaf.path for leaf in self._flat.leaves[_ENVELOPE:]]
        self._names = (joint_names,) if paths[0] == "name" else ()
        self._fields = paths[len(self._names) :]
        if set(self._fields) != {field.name for field in fields(signal_type)}:
            raise TypeError(f"{signal_type.__name__} and {self.message} have different fields")
        # A second name makes attrgetter return a tuple even for one field.
        self._values = attrgetter(*self._fields, "__class__")

    def encode(self, stamp: Stamp, signal: Any) -> bytes:
        time = divmod(stamp.nanoseconds, 1_000_000_000)
        return self._flat.encode((*time, "", *stamp[1:], *self._names, *self._values(signal)[:-1]))

    def decode(self, data: bytes) -> Stamped:
        """Raises ValueError for another message, or for another robot's joints."""
        values = self._flat.decode(data)
        if self._names and values[_ENVELOPE] != self._names[0]:
            raise ValueError(f"{self.message} is for the joints {values[_ENVELOPE]}, not {self._names[0]}")
        values[2], values[_ENVELOPE - 1] = values[0] * 1_000_000_000 + values[1], tuple(values[_ENVELOPE - 1].tolist())
        signal = self._type(**dict(zip(self._fields, values[-len(self._fields) :], strict=True)))
        return Stamped(Stamp._make(values[2:_ENVELOPE]), signal)
