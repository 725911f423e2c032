"""A recording as arrays, one row a cycle, in windows so that memory does not grow with its length."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cache
from types import SimpleNamespace
from typing import Any

import numpy as np

from exo_analysis.bag_reader import BagReader
from exo_analysis.cdr import FlatCodec
from exo_analysis.message_types import typestore
from exo_analysis.topics import BRIDGE, COMMAND, PHASE, PLAN, SENSORS, STATE, TRUTH
from exo_dynamics.arrays import Array

_TOPICS = {"sensors": SENSORS, "state": STATE, "phase": PHASE, "plan": PLAN, "command": COMMAND}
_TOPICS |= {"bridge": BRIDGE, "truth": TRUTH}
_WINDOW = 20_000  # cycles


@dataclass(frozen=True)
class Window:
    """Consecutive cycles. Each topic has its message's fields as columns (`state.position[row, joint]`), or is None
    if it was not recorded or not asked for. A cycle that a topic skipped repeats its message before; arrays whose
    length changes are padded with NaN. The stamp's fields are columns too: `cycle`, `controller`, ...
    """

    time: Array  # s
    bridge: Any
    sensors: Any = None
    state: Any = None
    phase: Any = None
    plan: Any = None
    command: Any = None
    truth: Any = None


class Recording:
    def __init__(self, bag: BagReader) -> None:
        self.bag = bag

    def windows(self, parts: Collection[str] = tuple(_TOPICS), cycles: int = _WINDOW) -> Iterator[Window]:
        """`parts` names the fields of `Window` to read; `bridge` always is."""
        names = {_TOPICS[part]: part for part in {*parts, "bridge"}}
        pending: dict[str, list[tuple[int, bytes]]] = {topic: [] for topic in names}
        for topic, nanoseconds, data in self.bag.messages(names):
            pending[topic].append((nanoseconds, data))
            # Topics reach the recorder in batches, so some run ahead of others in the file.
            if topic == BRIDGE and len(pending[BRIDGE]) >= cycles + 4000:
                yield self._cut(pending, names, cycles)
        if pending[BRIDGE]:
            yield self._cut(pending, names, len(pending[BRIDGE]))

    def beginning(self, parts: Collection[str] = tuple(_TOPICS), cycles: int = 150_000) -> Window | None:
        """The whole of a short run, or the start of a long one, in one window."""
        return next(self.windows(parts, cycles), None)

    def _cut(self, pending: dict[str, list[tuple[int, bytes]]], names: dict[str, str], count: int) -> Window:
        times = np.array([nanoseconds for nanoseconds, _ in pending[BRIDGE][:count]])
        columns = {}
        for topic, messages in pending.items():
            if messages:
                own_times = np.array([nanoseconds for nanoseconds, _ in messages])
                rows = np.maximum(np.searchsorted(own_times, times, side="right") - 1, 0)
                columns[names[topic]] = _columns(self.bag.types[topic], [messages[row][1] for row in rows.tolist()])
                del messages[: count if topic == BRIDGE else rows[-1]]
        return Window(times / 1e9, **columns)


@cache
def _codec(message_type: str) -> FlatCodec:
    return FlatCodec(typestore(), message_type)


def _columns(message_type: str, messages: list[bytes]) -> SimpleNamespace:
    codec = _codec(message_type)
    columns: dict[str, Any] = {}
    sizes = np.array([len(data) for data in messages])
    for size in np.unique(sizes).tolist():
        rows = np.flatnonzero(sizes == size)
        raw = np.frombuffer(b"".join([messages[row] for row in rows.tolist()]), np.uint8).reshape(-1, size)
        while len(rows):
            layout = codec.layout_of(raw[0].tobytes())
            constant = layout.constant_bytes
            same = (raw[:, constant] == raw[0, constant]).all(axis=1)
            table = (raw if same.all() else raw[same]).reshape(-1).view(layout.dtype(size))
            for leaf, extent in zip(codec.leaves, layout.extents, strict=True):
                if not leaf.path.startswith("header."):
                    text = leaf.kind in ("string", "strings")
                    _store(
                        columns,
                        leaf.path.removeprefix("stamp."),
                        len(messages),
                        rows[same],
                        extent if text else table[leaf.path],
                    )
            rows, raw = rows[~same], raw[~same]
    return SimpleNamespace(**columns)


def _store(columns: dict[str, Any], name: str, count: int, rows: np.ndarray, values: Any) -> None:
    if not isinstance(values, np.ndarray):
        boxed = np.empty(1, dtype=object)
        boxed[0] = values
        values = boxed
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
