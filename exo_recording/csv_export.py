"""A recording's signals as CSV files: one for each topic, a row for each message."""

import csv
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from exo_recording.bags.bag_reader import BagReader
from exo_recording.tables import Table


def as_text(text: str) -> str:
    """A spreadsheet would run a cell that starts like a formula. An apostrophe marks it as text."""
    return f"'{text}" if text.lstrip()[:1] in ("=", "+", "-", "@") or text[:1] in ("\t", "\r") else text


def write_csv(bag: BagReader, topic: str, path: Path) -> Iterator[int]:
    """Yields how many rows it has just written. An array's cells beyond its length are empty."""
    table = Table(bag, topic)
    with path.open("x", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(map(as_text, table.titles))
        for columns in table.batches():
            writer.writerows(zip(*map(_cells, columns), strict=True))
            yield len(columns[0])


def _cells(column: np.ndarray) -> list[Any]:
    if column.dtype == object:
        return [as_text(text) for text in column]
    absent = np.isnan(column)
    return (np.where(absent, np.array(None), column) if absent.any() else column).tolist()
