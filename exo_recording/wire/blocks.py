"""Many messages at once. A block is consecutive messages of one topic and one size: a row of bytes for each."""

from collections.abc import Iterable, Sequence
from functools import cache
from itertools import groupby
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from exo_recording.wire.cdr import Layouts
from exo_recording.wire.message_types import typestore

Block = NDArray[np.uint8]
# How every signal's message starts: a header with an empty frame, then its CycleStamp.
ENVELOPE = np.dtype(
    {"names": ["sec", "nanosec", "run_id", "cycle"], "formats": ["<i4", "<u4", "<u8", "<i8"], "offsets": [4, 8, 20, 28]}
)


def to_blocks(messages: Iterable[bytes]) -> list[Block]:
    return [np.frombuffer(b"".join(same), np.uint8).reshape(-1, size) for size, same in groupby(messages, len) if size]


def envelopes(block: Block) -> np.ndarray:
    """Raises ValueError for messages that are too short to be signals."""
    if block.shape[1] < ENVELOPE.itemsize:
        raise ValueError(f"{block.shape[1]} bytes are too few")
    return np.ascontiguousarray(block[:, : ENVELOPE.itemsize]).view(ENVELOPE)[:, 0]


def stamp_times(block: Block) -> NDArray[np.int64]:
    """Of signals, ns."""
    stamps = envelopes(block)
    return stamps["sec"].astype(np.int64) * 1_000_000_000 + stamps["nanosec"]


def columns_of(message: str, blocks: Sequence[Block]) -> SimpleNamespace:
    """A signal's fields as arrays, one row a message, with its stamp's fields and `nanoseconds`.

    Arrays whose length changes are padded with NaN. Raises ValueError for bytes that are not this message.
    """
    layouts, count = _layouts(message), sum(map(len, blocks))
    columns: dict[str, Any] = {}
    sizes = np.repeat([block.shape[1] for block in blocks], [len(block) for block in blocks])
    for size in {block.shape[1] for block in blocks}:
        rows, raw = np.flatnonzero(sizes == size), np.concatenate([each for each in blocks if each.shape[1] == size])
        while len(rows):
            layout = layouts.layout_of(raw[0].tobytes())
            constant = raw.take(layout.constant_bytes, axis=1)
            same = (constant == constant[0]).all(axis=1)
            table, place = (raw if same.all() else raw[same]).reshape(-1).view(layout.dtype(size)), rows[same]
            for leaf, extent in zip(layouts.leaves, layout.extents, strict=True):
                values = _boxed(extent, len(place)) if leaf.kind.startswith("string") else table[leaf.path]
                _store(columns, leaf.path.removeprefix("stamp."), count, place, values)
            rows, raw = rows[~same], raw[~same]
    del columns["header.frame_id"]
    seconds, nanoseconds = columns.pop("header.stamp.sec"), columns.pop("header.stamp.nanosec")
    return SimpleNamespace(nanoseconds=seconds.astype(np.int64) * 1_000_000_000 + nanoseconds, **columns)


def select(columns: SimpleNamespace, rows: Any) -> SimpleNamespace:
    return SimpleNamespace(**{name: column[rows] for name, column in vars(columns).items()})


@cache
def _layouts(message: str) -> Layouts:
    return Layouts(typestore(), message)


def _boxed(value: Any, count: int) -> np.ndarray:
    boxed = np.empty(count, dtype=object)
    boxed.fill(value)
    return boxed


def _store(columns: dict[str, Any], name: str, count: int, rows: np.ndarray, values: np.ndarray) -> None:
    if len(rows) == count:
        columns[name] = values.copy()
        return
    if name not in columns:
        columns[name] = np.full((count, *values.shape[1:]), np.nan if values.ndim > 1 else 0, values.dtype)
    if values.ndim == 1:
        columns[name][rows] = values
        return
    missing = values.shape[1] - columns[name].shape[1]
    if missing > 0:
        padding = [(0, missing if axis == 1 else 0) for axis in range(values.ndim)]
        columns[name] = np.pad(columns[name], padding, constant_values=np.nan)
    columns[name][rows, : values.shape[1]] = values
