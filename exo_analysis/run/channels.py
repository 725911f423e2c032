"""A run's channels, and the numbers in a phase or plan of a lab's own: a plot and a few figures for each."""

from collections import defaultdict
from collections.abc import Collection
from typing import Any

import numpy as np

from exo_analysis.reports.page import Results, Section, figure, new_panels, table
from exo_analysis.running_statistics import RunningStatistics
from exo_core.arrays import Array
from exo_recording.recording import PARTS, Recording
from exo_recording.wire.blocks import is_channel
from exo_recording.wire.message_types import OWN_SIGNAL
from exo_recording.wire.signal_codec import Stamp

_PLOTTED_TIME = 20.0  # s
_MOST_PLOTS = 24
_FIGURES = ("mean", "rms", "min", "max")


def channel_results(recording: Recording, topics: Collection[str]) -> Results:
    """Of the channels on these topics. It is empty for a run that has none."""
    own = [topic for topic, message in recording.bag.types.items() if message == OWN_SIGNAL]
    parts = [part for part, topic in PARTS.items() if topic in (*topics, *own)]
    channels = defaultdict[tuple[str, str], RunningStatistics](RunningStatistics)  # by part and title
    beginnings: dict[tuple[str, str], tuple[Array, Array]] = {}  # their times and values, for the plots
    for window in recording.windows(parts) if parts else ():
        for part in parts:
            for title, values in _numbers(getattr(window, part), PARTS[part] in own).items():
                if (part, title) not in beginnings:
                    shown = window.time <= window.time[0] + _PLOTTED_TIME
                    beginnings[part, title] = window.time[shown], values[shown]
                channels[part, title].add(values[np.isfinite(values)])  # without the cycles in which it was absent
    if not channels:
        return Results()

    metrics: dict[str, Any] = {}
    for (part, title), channel in channels.items():
        metrics.setdefault(part, {})[title] = _figures(channel)
    rows = [[title, PARTS[part], *metrics[part][title].values()] for part, title in channels]
    plotted = list(beginnings.items())[:_MOST_PLOTS]
    drawing, grid = new_panels(len(plotted), 1 if len(plotted) < 5 else 2, height=1.7)
    for axes, ((_, title), beginning) in zip(grid.flat, plotted, strict=False):
        axes.plot(*beginning, lw=0.8)
        axes.set(title=title, xlabel="time, s")
    text = f"The table covers the whole run, and the plots the first {_PLOTTED_TIME:g} s of at most {_MOST_PLOTS}."
    section = Section("Channels", text, [table(["Channel", "Topic", *_FIGURES], rows), figure(drawing)])
    return Results({"channels": metrics}, sections=[section])


def _figures(channel: RunningStatistics) -> dict[str, float | None]:
    if not channel.count:
        return dict.fromkeys(_FIGURES)
    found = channel.mean(), channel.rms(), channel.lowest, channel.highest
    return dict(zip(_FIGURES, map(float, found), strict=True))


def _numbers(columns: Any, is_own: bool) -> dict[str, Array]:
    return {
        title: column.astype(float)
        for title, column in (vars(columns) if columns else {}).items()
        if is_channel(title) or (is_own and title not in Stamp._fields and column.ndim == 1 and column.dtype != object)
    }
