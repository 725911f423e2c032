"""Numbers as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from datetime import datetime, timezone

import numpy as np

from exo_core.arrays import Array
from exo_core.errors import InputError
from exo_recording.motion.table import Column

Row = tuple[int, Sequence[str]]  # the line's or row's number, and its cells

_MISSING = re.compile(
    r"(?i)|[-.?–—]+|[-+]?nan(\(ind\))?|n\.?/?a\.?|null|none|missing|#[a-z/0]+[!?]?|-?1\.#(ind|qnan)0*"
)
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}([, '’]\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}([. '’]\d{3})+(,\d*)?"),
}
_CLOCK = re.compile(r"(?:(\d{4}-\d\d-\d\d)[T ])?(?:(\d+):)?(\d+):(\d\d(?:[.,]\d+)?)(?:Z|[-+]\d\d:?\d\d)?")


def parse_number(cell: str, decimal: str) -> float | None:
    """The cell's value: NaN if it is marked as missing, None if it is no number. A clock time gives seconds."""
    text = unicodedata.normalize("NFKC", cell[:100]).strip().replace("−", "-")
    if _MISSING.fullmatch(text):
        return math.nan
    if clock := _CLOCK.fullmatch(text):
        return _seconds(*clock.groups())
    text = text.rstrip("°% ").lstrip("'")
    if text[:1] + text[-1:] == "()" or text.endswith("-"):  # the accountant's negatives
        text = "-" + text.strip("()-")
    if _GROUPED[decimal].fullmatch(text):
        text = re.sub(rf"[^-\d{decimal}]", "", text)
    elif decimal == "," and "." in text:
        return None
    text = text.replace(decimal, ".")
    return float(text) if _NUMBER.fullmatch(text) and len(cell.strip()) <= 100 else None


def _seconds(date: str | None, hours: str | None, minutes: str, seconds: str) -> float | None:
    try:
        midnight = datetime.fromisoformat(date).replace(tzinfo=timezone.utc).timestamp() if date else 0.0
    except ValueError:
        return None
    return midnight + 3600 * int(hours or 0) + 60 * int(minutes) + float(seconds.replace(",", "."))


def is_number(cell: str) -> bool:
    """Whether the cell holds a value, under either decimal mark."""
    return any((value := parse_number(cell, mark)) is not None and not math.isnan(value) for mark in ".,")


def decimal_mark(rows: Iterable[Row], columns: Sequence[Column]) -> str:
    """The comma, unless the columns show a point that cannot be a thousands separator, or no comma beside points."""
    cells = [cells[column.index].strip() for _, cells in rows for column in columns if column.index < len(cells)]
    only_point = sum("." in cell and parse_number(cell, ",") is None for cell in cells)
    only_comma = sum("," in cell and parse_number(cell, ".") is None for cell in cells)
    if only_point or only_comma:
        return "." if only_point >= only_comma else ","
    return "." if any("." in cell for cell in cells) else ","


def is_filler(cells: Sequence[str]) -> bool:
    """Whether a row is empty, a comment or the fence of a pasted block."""
    first = next((cell for cell in map(str.strip, cells) if cell.strip("\x1a")), "")
    return not first or (first.startswith(("#", "//", "```")) and not _MISSING.fullmatch(first))


def parse_rows(rows: Sequence[Row], columns: Sequence[Column], decimal: str, place: str) -> Array:
    """The values of `columns`, one row a sample. `place` is the file and the word for its rows."""
    values = np.full((len(rows), len(columns)), np.nan)
    for slot, column in enumerate(columns):
        index, numbers = column.index, []
        for number, cells in rows:
            cell = cells[index] if index < len(cells) else ""
            try:
                if decimal == ".":
                    value = float(cell) if "_" not in cell else None
                else:
                    value = float(cell.replace(".", "?").replace("_", "?").replace(",", "."))
            except ValueError:
                value = parse_number(cell, decimal) if cell else math.nan
            if value is None:
                mark = "point" if decimal == "." else "comma"
                raise InputError(
                    f"{place} {number}, {column}: '{cell.strip():.60}' is not a number (with a decimal {mark}, like "
                    "the others). Correct it, empty the cell or delete the row."
                )
            numbers.append(value)
        values[:, slot] = numbers
    return values
