"""What happened during a run: faults, warnings, activations, and changes of controller, gains and limits."""

from typing import Any

import numpy as np

from exo_analysis.recording import Window
from exo_analysis.report import Section, table

_MOST = 200  # of each kind
_ONE_RAMP = 0.1  # s; changes of a key that follow one another this closely are one


class RunEvents:
    def __init__(self) -> None:
        self.faults: dict[str, float] = {}  # with the time at which each first came, s
        self.warnings: dict[str, float] = {}
        self.changes: list[dict[str, Any]] = []  # `time` (s), `key`, and the `value` at the end of its ramp
        self._last: dict[str, tuple[dict[str, Any], float]] = {}  # by key: its change, and when that last moved

    def add(self, window: Window) -> None:
        status = window.bridge
        for seen, column in ((self.faults, status.fault), (self.warnings, status.warning)):
            for row in _changes(column):
                if column[row] and len(seen) < _MOST:
                    seen.setdefault(column[row], float(window.time[row]))
        for row in _changes(status.active, status.controller, np.nan_to_num(status.gain_values, nan=np.inf)):
            values = dict(zip(status.gain_names[row], status.gain_values[row].tolist(), strict=False))
            values |= {"controller": status.controller[row], "active": bool(status.active[row])}
            for key, value in values.items():
                self._note(key, value, float(window.time[row]))

    def sections(self) -> list[Section]:
        """Nothing for a run that was only started and stopped."""
        if len(self.changes) <= 3 and set(self._last) == {"controller", "active"}:
            return []
        rows = [[change["key"], f"{change['time']:.3f}", change["value"]] for change in self.changes]
        text = "A gain's time is the start of its ramp."
        return [Section("Changes during the run", text, [table(["", "Time, s", "New value"], rows)])]

    def _note(self, key: str, value: Any, time: float) -> None:
        change, moved = self._last.get(key, ({}, -np.inf))
        if change.get("value") == value:
            return
        if time - moved > _ONE_RAMP or not isinstance(value, float):
            change = {"time": time, "key": key}
            self.changes += [change] * (len(self.changes) < _MOST)
        change["value"], self._last[key] = value, (change, time)


def _changes(*columns: np.ndarray) -> list[int]:
    """The first row, and each that differs from the one before."""
    differs = [(column[1:] != column[:-1]).any(axis=tuple(range(1, column.ndim))) for column in columns]
    return [0, *(1 + np.flatnonzero(np.any(differs, axis=0))).tolist()]
