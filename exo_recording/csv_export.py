"""A recording's signals as CSV files: one for each topic, a row for each message."""

import csv
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from rosbags.interfaces import Nodetype

from exo_recording.bags.bag_reader import BagReader
from exo_recording.recording import Cursor
from exo_recording.wire.message_types import typestore

_BATCH = 5000  # messages
_LEFT_OUT = ("nanoseconds", "time", "run_id", "name", "gain_names", "gain_values")
_NOT_BY_JOINT = ("passive_", "wearer_", "knot_", "swing_")


def as_text(text: str) -> str:
    """A spreadsheet would run a cell that starts like a formula. An apostrophe marks it as text."""
    return f"'{text}" if text.lstrip()[:1] in ("=", "+", "-", "@") or text[:1] in ("\t", "\r") else text


def write_csv(bag: BagReader, topic: str, path: Path) -> Iterator[int]:
    """Yields how many rows it has just written. An array's cells beyond its length are empty."""
    shapes: dict[str, tuple[int, ...]] = {}
    joints: tuple[str, ...] = ()
    gains: dict[str, None] = {}
    for columns in _batches(bag, topic):
        joints = joints or (columns["name"][0] if "name" in columns else ())
        gains |= dict.fromkeys(name for names in dict.fromkeys(columns["gain_names"]) for name in names)
        for name, column in columns.items():
            if name not in _LEFT_OUT:
                shapes[name] = max(shapes.get(name, ()), column.shape[1:])
    fields = dict(typestore().fielddefs[bag.types[topic]][1])
    titles = [title for name, shape in shapes.items() for title in _titles(name, fields.get(name), shape, joints)]
    with path.open("x", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(map(as_text, ["time", *titles, *gains]))
        for columns in _batches(bag, topic):
            cells = [(columns["nanoseconds"] / 1e9).tolist()]
            for name, shape in shapes.items():
                cells += _cells(columns[name], shape)
            if gains:
                rows = zip(columns["gain_names"], columns["gain_values"].tolist(), strict=True)
                changed = [dict(zip(names, values, strict=False)) for names, values in rows]
                cells += [[row.get(name) for row in changed] for name in gains]
            writer.writerows(zip(*cells, strict=True))
            yield len(cells[0])


def _batches(bag: BagReader, topic: str) -> Iterator[dict[str, Any]]:
    cursor = Cursor(bag, topic)
    while columns := cursor.take(_BATCH):
        yield vars(columns)


def _cells(column: np.ndarray, shape: tuple[int, ...]) -> list[list[Any]]:
    if column.dtype == object:
        return [[as_text(value if isinstance(value, str) else "; ".join(value)) for value in column]]
    flat = column.reshape(len(column), -1).astype(int if column.dtype == bool else column.dtype)
    cells = np.where(np.isnan(flat), None, flat) if np.isnan(flat).any() else flat  # type: ignore[call-overload]
    return [*cells.T.tolist(), *[[None] * len(column)] * (math.prod(shape) - flat.shape[1])]


def _titles(name: str, field: Any, shape: tuple[int, ...], joints: tuple[str, ...]) -> list[str]:
    """Such as `position.left_knee_flexion`, `base_pose.orientation.w` or `planned_path.3.x`."""
    if not shape:
        return [name]
    node, detail = field
    if node == Nodetype.NAME:
        return _parts(name, field)
    by_joint = shape == (len(joints),) and not name.startswith(_NOT_BY_JOINT)
    return [
        title for item in (joints if by_joint else range(shape[0])) for title in _parts(f"{name}.{item}", detail[0])
    ]


def _parts(name: str, field: Any) -> list[str]:
    node, detail = field
    if node != Nodetype.NAME:
        return [name]
    return [title for inner, kind in typestore().fielddefs[detail][1] for title in _parts(f"{name}.{inner}", kind)]
