"""Many messages at once. A block is consecutive messages of one topic and one size: a row of bytes for each."""

from collections.abc import Iterable, Sequence
from functools import cache
from itertools import groupby
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from exo_recording.wire.cdr import Layout, Layouts
from exo_recording.wire.message_types import OWN_SIGNAL, typestore
from exo_recording.wire.own_signals import numbers_by_field

Block = NDArray[np.uint8]
_NUMBER_TYPES = {"bool": bool, "int": np.int64, "float": float}
# How every signal's message starts: a header with an empty frame, then its CycleStamp.
ENVELOPE = np.dtype(
    {"names": ["sec", "nanosec", "run_id", "cycle"], "formats": ["<i4", "<u4", "<u8", "<i8"], "offsets": [4, 8, 20, 28]}
)


def to_blocks(messages: Iterable[bytes]) -> list[Block]:
    """Consecutive messages of one size, joined into a block each."""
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


def columns_of(message: str | Layouts, blocks: Sequence[Block]) -> SimpleNamespace:
    """A signal's fields as arrays, one row a message, with its stamp's fields and `nanoseconds`.

    `message` is an installed message's name, or a bag's definition. Each channel is a column `NAME [UNIT]`, NaN where
    it was absent. Arrays whose length changes are padded with NaN. Raises ValueError for other bytes.
    """
    layouts = installed_layouts(message) if isinstance(message, str) else message
    count = sum(map(len, blocks))
    columns: dict[str, Any] = {}
    sizes = np.repeat([block.shape[1] for block in blocks], [len(block) for block in blocks])
    for size in {block.shape[1] for block in blocks}:
        rows, raw = np.flatnonzero(sizes == size), np.concatenate([each for each in blocks if each.shape[1] == size])
        while len(rows):
            layout = layouts.layout_of(raw[0].tobytes())
            constant = raw.take(layout.constant_bytes, axis=1)
            same = (constant == constant[0]).all(axis=1)
            table, place = (raw if same.all() else raw[same]).reshape(-1).view(layout.dtype(size)), rows[same]
            for name, values in _named_columns(layouts, layout, table).items():
                _store(columns, name, count, place, values)
            rows, raw = rows[~same], raw[~same]
    del columns["header.frame_id"]
    seconds, nanoseconds = columns.pop("header.stamp.sec"), columns.pop("header.stamp.nanosec")
    return SimpleNamespace(nanoseconds=seconds.astype(np.int64) * 1_000_000_000 + nanoseconds, **columns)


def select(columns: SimpleNamespace, rows: Any) -> SimpleNamespace:
    """The same rows of every column."""
    return SimpleNamespace(**{name: column[rows] for name, column in vars(columns).items()})


def channel_title(name: str, unit: str) -> str:
    """A channel's column, in recordings, tables and plots."""
    return f"{name} [{unit or '-'}]"


def is_channel(title: str) -> bool:
    """Whether `channel_title` made this."""
    return title.endswith("]")


@cache
def installed_layouts(message: str) -> Layouts:
    """By this exo's definition of the message."""
    return Layouts(typestore().fielddefs, message)


def _named_columns(layouts: Layouts, layout: Layout, table: np.ndarray) -> dict[str, np.ndarray]:
    """Of messages that share a layout. What they carry by name gets a column for each name."""
    texts = layout.texts
    columns = {
        leaf.path.removeprefix("stamp."): boxed(texts[leaf.path], len(table))
        if leaf.path in texts
        else table[leaf.path]
        for leaf in layouts.leaves
        if not leaf.path.startswith("channels.") and (layouts.message != OWN_SIGNAL or "." in leaf.path)
    }
    if layouts.message == OWN_SIGNAL:
        types = {
            name: _NUMBER_TYPES[kind] for name, kind in zip(texts["number_names"], texts["number_types"], strict=True)
        }
        numbers = numbers_by_field(texts["number_names"], table["numbers"])
        columns |= {name: values.astype(types.get(name, float)) for name, values in numbers.items()}
        columns |= {
            name: boxed(text, len(table)) for name, text in zip(texts["text_names"], texts["texts"], strict=True)
        }
    if names := texts.get("channels.names"):
        titles = map(channel_title, names, texts["channels.units"])
        columns |= dict(zip(titles, table["channels.values"].T, strict=True))
    return columns


def boxed(value: Any, count: int) -> np.ndarray:
    """A column that repeats one string, or one tuple of them."""
    column = np.empty(count, dtype=object)
    column.fill(value)
    return column


def _store(columns: dict[str, Any], name: str, count: int, rows: np.ndarray, values: np.ndarray) -> None:
    if len(rows) == count:
        columns[name] = values.copy()
        return
    if name not in columns:
        columns[name] = np.full(
            (count, *values.shape[1:]), np.nan if values.ndim > 1 or is_channel(name) else 0, values.dtype
        )
    if values.ndim == 1:
        columns[name][rows] = values
        return
    missing = values.shape[1] - columns[name].shape[1]
    if missing > 0:
        padding = [(0, missing if axis == 1 else 0) for axis in range(values.ndim)]
        columns[name] = np.pad(columns[name], padding, constant_values=np.nan)
    columns[name][rows, : values.shape[1]] = values
