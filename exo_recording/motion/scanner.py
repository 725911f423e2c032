"""A compiled reader of plain rows, several times as fast as NumPy's. It repays its start-up only on long files."""

from typing import Any

import numpy as np

from exo_core.arrays import Array
from exo_core.kernels import kernel

_NEWLINE, _SPACE, _TAB, _QUOTE, _PLUS, _MINUS, _ZERO, _NINE, _E, _N, _A = b'\n \t"+-09ena'
_COMMENTS = tuple(b"#/`")
_LOWER_CASE = 32
_POWERS = np.array([float(10**exponent) for exponent in range(60)])


def scan(
    lines: list[str], separator: str | None, decimal: str, width: int, used: list[int]
) -> tuple[Any, Array] | None:
    """The indices of the filled lines, and their `used` cells; None unless all are plain numbers or gaps."""
    if len(set(used)) < len(used):
        return None
    text = np.frombuffer("\n".join([*lines, ""]).encode(errors="replace"), np.uint8)
    slots = np.full(width, -1)
    slots[used] = range(len(used))
    rows, values = np.empty(len(lines), np.int64), np.empty((len(lines), len(used)))
    count = _scan(text, ord(separator or " "), ord(decimal), slots, rows, values)
    return None if count < 0 else (rows[:count], values[:count])


@kernel(inline="always")
def _number(text: Any, at: int, decimal: int) -> tuple[float, int]:
    """The number that starts at `at`, and where it ends. Up to 15 digits it is rounded exactly."""
    if text[at] | _LOWER_CASE == _N and text[at + 1] | _LOWER_CASE == _A and text[at + 2] | _LOWER_CASE == _N:
        return np.nan, at + 3
    start, sign = at, -1.0 if text[at] == _MINUS else 1.0
    at += text[at] == _MINUS or text[at] == _PLUS
    mantissa, exponent, digits, fraction = 0, 0, 0, 0
    while True:
        if _ZERO <= text[at] <= _NINE:
            digits += 1
            if mantissa < 10**17:
                mantissa = 10 * mantissa + (text[at] - _ZERO)
                exponent -= fraction
            else:
                exponent += 1 - fraction
        elif text[at] == decimal and not fraction:
            fraction = 1
        else:
            break
        at += 1
    if digits and text[at] | _LOWER_CASE == _E:
        direction, power = -1 if text[at + 1] == _MINUS else 1, 0
        at += 1 + (text[at + 1] == _MINUS or text[at + 1] == _PLUS)
        digits = _ZERO <= text[at] <= _NINE
        while _ZERO <= text[at] <= _NINE and power < 1000:
            power, at = 10 * power + (text[at] - _ZERO), at + 1
        exponent += direction * power
    if not digits or abs(exponent) >= len(_POWERS):
        return np.nan, start
    return sign * (mantissa / _POWERS[-exponent] if exponent < 0 else mantissa * _POWERS[exponent]), at


@kernel
def _scan(text: Any, separator: int, decimal: int, slots: Any, rows: Any, values: Any) -> int:
    """Fill `rows` and `values`, and return how many rows there are, or -1. `text` ends with a newline."""
    at = line = count = 0
    spaced = separator == _SPACE
    while at < len(text):
        cell, blank = 0, True
        while True:
            while text[at] == _SPACE or (spaced and text[at] == _TAB):
                at += 1
            start = at
            if cell < len(slots) and slots[cell] >= 0:
                values[count, slots[cell]], at = _number(text, at, decimal)
                while text[at] == _SPACE and not spaced:
                    at += 1
            elif cell < len(slots):
                while text[at] != separator and text[at] != _NEWLINE and not (spaced and text[at] == _TAB):
                    if text[at] == _QUOTE or (blank and at == start and text[at] in _COMMENTS):
                        return -1
                    at += 1
            blank &= at == start
            if text[at] == _NEWLINE:
                cell += not (spaced and at == start)
                break
            if text[at] != separator and not (spaced and text[at] == _TAB):
                return -1
            at, cell = at + 1, cell + 1
        if not blank:
            if cell < len(slots):
                return -1
            rows[count] = line
            count += 1
        at, line = at + 1, line + 1
    return count
