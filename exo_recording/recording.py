"""A recording as arrays, one row a cycle, in windows so that memory does not grow with its length."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np

from exo_core import signals
from exo_core.arrays import Array
from exo_recording.bags.bag_reader import BagReader
from exo_recording.topics import BRIDGE, COMMAND, PHASE, PLAN, SENSORS, STATE, TRUTH
from exo_recording.wire.blocks import Block, boxed, columns_of, installed_layouts, select
from exo_recording.wire.cdr import Layouts
from exo_recording.wire.message_types import OWN_SIGNAL, typestore
from exo_recording.wire.signal_codec import default_of

PARTS = {"sensors": SENSORS, "state": STATE, "phase": PHASE, "plan": PLAN, "command": COMMAND}
PARTS |= {"bridge": BRIDGE, "truth": TRUTH}
_WINDOW = 20_000  # cycles


@dataclass(frozen=True)
class Window:
    """Consecutive cycles. Each topic has its message's fields as columns (`state.position[row, joint]`), or is None
    if it was not recorded or not asked for. A cycle that a topic skipped repeats its message before; arrays whose
    length changes are padded with NaN. The stamp's fields are columns too: `cycle`, `controller`, ...
    So are the channels, each under `NAME [UNIT]`.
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
    """One run's signals in a bag, aligned with the bridge's cycles."""

    def __init__(self, bag: BagReader) -> None:
        self.bag = bag

    def windows(self, parts: Collection[str] = tuple(PARTS), cycles: int = _WINDOW) -> Iterator[Window]:
        """`parts` names the fields of `Window` to read; `bridge` always is."""
        bridge = Cursor(self.bag, BRIDGE)
        others = {part: Cursor(self.bag, PARTS[part]) for part in parts if part != "bridge"}
        while status := bridge.take(cycles):
            columns = {part: cursor.align_with(status.cycle) for part, cursor in others.items()}
            yield Window(status.nanoseconds / 1e9, status, **columns)

    def beginning(self, parts: Collection[str] = tuple(PARTS), cycles: int = 150_000) -> Window | None:
        """The whole of a short run, or the start of a long one, in one window."""
        return next(self.windows(parts, cycles), None)


class Cursor:
    """Moves through one signal's messages. Unless `as_recorded`, fields that are newer than the bag are filled in."""

    def __init__(self, bag: BagReader, topic: str, as_recorded: bool = False) -> None:
        self._as_recorded = as_recorded
        self._bag, self._topic, self._source = bag, topic, bag.signals(topic)
        self._ahead = next(self._source, None)
        self._last: Block | None = None

    def take(self, count: int) -> SimpleNamespace | None:
        """The next messages, up to `count`."""
        blocks = []
        while self._ahead and count:
            blocks.append(self._cut(self._ahead, count))
            count -= len(blocks[-1])
        return self._columns(blocks) if blocks else None

    def align_with(self, cycles: np.ndarray) -> SimpleNamespace | None:
        """The newest message at each of `cycles`; before the first message, that one."""
        blocks = [] if self._last is None else [self._last]
        while self._ahead and (count := int(np.searchsorted(self._ahead[0], cycles[-1], side="right"))):
            blocks.append(self._cut(self._ahead, count))
        if not blocks:
            return None
        self._last, columns = blocks[-1][-1:], self._columns(blocks)
        rows = np.maximum(np.searchsorted(columns.cycle, cycles, side="right") - 1, 0)
        return select(columns, slice(rows[0], rows[-1] + 1) if (np.diff(rows) == 1).all() else rows)

    def _cut(self, ahead: tuple[np.ndarray, Block], count: int) -> Block:
        cycles, block = ahead
        self._ahead = (cycles[count:], block[count:]) if count < len(block) else next(self._source, None)
        return block[:count]

    def _columns(self, blocks: list[Block]) -> SimpleNamespace:
        try:
            recorded = self._bag.layouts(self._topic)
            columns = columns_of(recorded, blocks)
            if not self._as_recorded:
                _add_later_fields(columns, recorded)
            return columns
        except (ValueError, KeyError, TypeError) as error:
            raise self._bag.misfit(self._topic, error) from None


def _add_later_fields(columns: SimpleNamespace, recorded: Layouts) -> None:
    """Each holds its signal's default, as in a replay, and otherwise zero or nothing."""
    if recorded.message == OWN_SIGNAL or recorded.message not in typestore().fielddefs:
        return
    signal = getattr(signals, recorded.message.rpartition("/")[2], None)
    declared = getattr(signal, "__dataclass_fields__", {})
    for leaf in installed_layouts(recorded.message).leaves:
        if "." in leaf.path or hasattr(columns, leaf.path):
            continue
        empty = np.zeros((0, *leaf.shape) if leaf.kind == "sequence" else leaf.shape, leaf.code or float)
        value = (
            default_of(declared[leaf.path])
            if leaf.path in declared
            else {"string": "", "strings": ()}.get(leaf.kind, empty)
        )
        count = len(columns.cycle)
        column = boxed(value, count) if leaf.kind.startswith("string") else np.repeat([value], count, axis=0)
        setattr(columns, leaf.path, column)
