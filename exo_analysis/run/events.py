"""What happened during a run: faults, warnings, activations, and changes of controller, gains and limits."""

import re
from collections import Counter
from typing import Any

import numpy as np

from exo_analysis.reports.page import Section, table
from exo_analysis.run.trust import is_doubt
from exo_core.signals import WARNING_SEPARATOR
from exo_recording.recording import Window

_MOST = 200  # changes, and warnings
_MOST_ALIKE = 12  # warnings that differ only in their numbers; a running figure must not crowd out the rest
_FAULT_DETAIL = re.compile(r"(new )?fault \d+: (.*)", re.DOTALL)
_ONE_RAMP = 0.1  # s; changes of a key that follow one another this closely are one


class RunEvents:
    """Give it each window of a recording, in order."""

    def __init__(self) -> None:
        self.faults: list[tuple[float, str]] = []  # each time that one was latched (s), and its words
        self.warnings: dict[str, float] = {}  # with the time at which each first came, s
        self._latched: set[str] = set()
        self._alike: Counter[str] = Counter()
        self.changes: list[dict[str, Any]] = []  # `time` (s), `key`, and the `value` at the end of its ramp
        self._last: dict[str, tuple[dict[str, Any], float]] = {}  # by key: its change, and when that last moved

    def add(self, window: Window) -> None:
        """Note the faults, warnings and changes in the next window."""
        status = window.bridge
        detailed = (row for row, details in enumerate(status.details) if details)
        for row in sorted({*_changes(status.fault), *detailed}):
            self._note_faults(status.fault[row], status.details[row], float(window.time[row]))
        for row in _changes(status.warning):
            for warning in filter(None, status.warning[row].split(WARNING_SEPARATOR)):
                self._note_warning(warning, float(window.time[row]))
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

    def _note_faults(self, first: str, details: tuple[str, ...], time: float) -> None:
        """The bridge announces each new fault once. A recording may lack that, and still show the fault latched."""
        listed = [match for detail in details if (match := _FAULT_DETAIL.fullmatch(detail))]
        announced = [match[2] for match in listed if match[1]]
        latched = [first, *(match[2] for match in listed if not match[1])] if first else []
        unannounced = [fault for fault in latched if fault not in self._latched and fault not in announced]
        self.faults += [(time, fault) for fault in unannounced + announced]
        self._latched = {*latched, *(self._latched if first and not details else ())}

    def _note_warning(self, warning: str, time: float) -> None:
        if warning in self.warnings:
            return
        kind = re.sub(r"[-+]?[\d.]+", "", warning)
        if is_doubt(warning) or (len(self.warnings) < _MOST and self._alike[kind] < _MOST_ALIKE):
            self.warnings[warning] = time
            self._alike[kind] += 1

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
