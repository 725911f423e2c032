"""Makes many messages that differ only in their time and their float64 values."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from exo_core.arrays import Array
from exo_recording.wire.blocks import Block
from exo_recording.wire.message_types import serialise

_STAMP = (0x5EC0_1D5F, 0x3A5E_C0DE)
_FIRST_VALUE = 1.2345678912345e200


class Messages(NamedTuple):
    """A block of one topic's messages, with each one's time."""

    topic: str
    nanoseconds: NDArray[np.int64]
    block: Block


class Stencil:
    """The message is serialised once, with marks that no real value equals; they show where the real ones go.

    `fields` gets the stamp and an array for each of `shapes`. It returns the message as `serialise` takes it, and
    must place the values without computing with them.
    """

    def __init__(self, message: str, shapes: list[tuple[int, ...]], fields: Callable[..., dict[str, Any]]) -> None:
        ends = np.cumsum([0, *(np.prod(shape, dtype=int) for shape in shapes)])
        marks = _FIRST_VALUE * (1 + np.arange(ends[-1]))
        parts = [marks[start:end].reshape(shape) for start, end, shape in zip(ends, ends[1:], shapes, strict=False)]
        data = serialise(message, fields(_STAMP, *parts))
        self._size = len(data)
        # CDR aligns from the end of its 4-byte preamble, so 4 more bytes in front align a float64 in memory too.
        self._template = np.frombuffer(bytes(4) + data + bytes(-(4 + len(data)) % 8), np.uint8)
        floats, integers = self._template.view("<f8"), self._template.view("<u4")
        self._slots = np.flatnonzero(np.isin(floats.view("<u8"), marks.view("<u8")))
        self._sources = np.searchsorted(marks, floats[self._slots])
        self._stamps = np.flatnonzero((integers[:-1] == _STAMP[0]) & (integers[1:] == _STAMP[1]))

    def fill(self, topic: str, nanoseconds: NDArray[np.int64], *values: Array) -> Messages:
        """Each of `values` has a row for each message."""
        count = len(nanoseconds)
        rows = np.empty((count, len(self._template)), np.uint8)
        rows[:] = self._template
        integers = rows.view("<u4")
        integers[:, self._stamps], integers[:, self._stamps + 1] = np.divmod(nanoseconds[:, None], 1_000_000_000)
        if values:
            flat = np.concatenate([each.reshape(count, -1) for each in values], axis=1)
            rows.view("<f8")[:, self._slots] = flat[:, self._sources]
        return Messages(topic, nanoseconds, rows[:, 4 : 4 + self._size])


def single(topic: str, nanoseconds: int, data: bytes) -> Messages:
    """One message, as a block."""
    return Messages(topic, np.array([nanoseconds]), np.frombuffer(data, np.uint8)[None])


def header(stamp: tuple[int, int], frame: str = "") -> dict[str, Any]:
    """A `std_msgs/Header`; `stamp` is seconds and nanoseconds."""
    return {"stamp": stamp, "frame_id": frame}
