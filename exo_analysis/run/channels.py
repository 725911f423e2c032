"""A run's channels, and the numbers in a phase or plan of a lab's own: a plot and a few figures for each."""

from collections.abc import Collection
from typing import Any

import numpy as np

from exo_analysis.reports.page import Results, Section, figure, new_panels, table
from exo_core.arrays import Array
from exo_recording.recording import PARTS, Recording
from exo_recording.wire.blocks import is_channel
from exo_recording.wire.message_types import OWN_SIGNAL
from exo_recording.wire.signal_codec import Stamp

_PLOTTED_TIME = 20.0  # s
_MOST_PLOTS = 24
_FIGURES = ("mean", "rms", "min", "max")


class _Trace:
    """One channel over a whole run, without the cycles in which it was absent."""

    def __init__(self, time: Array, values: Array) -> None:
        shown = time <= time[0] + _PLOTTED_TIME
        self.beginning = time[shown], values[shown]
        self._count = 0
        self._sum = self._squares = 0.0
        self._lowest, self._highest = np.inf, -np.inf

    def add(self, values: Array) -> None:
        values = values[np.isfinite(values)]
        self._count += len(values)
        self._sum += float(values.sum())
        self._squares += float(values @ values)
        self._lowest = values.min(initial=self._lowest)
        self._highest = values.max(initial=self._highest)

    def figures(self) -> dict[str, float | None]:
        if not self._count:
            return dict.fromkeys(_FIGURES)
        found = self._sum / self._count, (self._squares / self._count) ** 0.5, self._lowest, self._highest
        return dict(zip(_FIGURES, map(float, found), strict=True))


def channel_results(recording: Recording, topics: Collection[str]) -> Results:
    """Of the channels on these topics. It is empty for a run that has none."""
    own = [topic for topic, message in recording.bag.types.items() if message == OWN_SIGNAL]
    parts = [part for part, topic in PARTS.items() if topic in (*topics, *own)]
    traces: dict[tuple[str, str], _Trace] = {}
    for window in recording.windows(parts) if parts else ():
        for part in parts:
            for title, values in _numbers(getattr(window, part), PARTS[part] in own).items():
                if (part, title) not in traces:
                    traces[part, title] = _Trace(window.time, values)
                traces[part, title].add(values)
    if not traces:
        return Results()

    metrics: dict[str, Any] = {}
    for (part, title), trace in traces.items():
        metrics.setdefault(part, {})[title] = trace.figures()
    rows = [[title, PARTS[part], *trace.figures().values()] for (part, title), trace in traces.items()]
    plotted = list(traces.items())[:_MOST_PLOTS]
    drawing, grid = new_panels(len(plotted), 1 if len(plotted) < 5 else 2, height=1.7)
    for axes, ((_, title), trace) in zip(grid.flat, plotted, strict=False):
        axes.plot(*trace.beginning, lw=0.8)
        axes.set(title=title, xlabel="time, s")
    text = f"The table covers the whole run, and the plots the first {_PLOTTED_TIME:g} s of at most {_MOST_PLOTS}."
    section = Section("Channels", text, [table(["Channel", "Topic", *_FIGURES], rows), figure(drawing)])
    return Results({"channels": metrics}, sections=[section])


def _numbers(columns: Any, is_own: bool) -> dict[str, Array]:
    return {
        title: column.astype(float)
        for title, column in (vars(columns) if columns else {}).items()
        if is_channel(title) or (is_own and title not in Stamp._fields and column.ndim == 1 and column.dtype != object)
    }
