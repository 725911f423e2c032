"""A sweep's results as a table and as maps over its grid."""

import csv
import io
import itertools
import json
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from exo_analysis.reports.page import COLOURS, Section, figure, new_panels, table
from exo_analysis.reports.result_files import flattened
from exo_core.errors import InputError, choices_hint
from exo_core.signals import WARNING_SEPARATOR

_OUTCOMES = {"finished": COLOURS[2], "safety stop": COLOURS[4], "fall": COLOURS[1], "refused": "#bbbbbb"}
_SENTENCES = ("doubts", "faults", "warnings")
_MOST_PANELS = 12
_MOST_LABELLED = 150  # cells in a panel
_LONGEST_LABEL = 28


def _scalars(metrics: Mapping[str, Any]) -> dict[str, Any]:
    """Lists of sentences are joined; other lists are left out."""
    joined = {
        key: WARNING_SEPARATOR.join(map(str, metrics[key])) for key in _SENTENCES if isinstance(metrics.get(key), list)
    }
    return {key: value for key, value in flattened(metrics).items() if not isinstance(value, list)} | joined


def outcome(metrics: Mapping[str, Any]) -> str:
    """How a run ended: refused, fall, safety stop or finished."""
    if metrics["ending"] == "refused":
        return "refused"
    if metrics["ending"] == "fall" or metrics.get("fell"):
        return "fall"
    return "safety stop" if metrics.get("fault") else "finished"


def check_metric_names(names: Sequence[str], points: Sequence[Mapping[str, Any]]) -> None:
    """Against points that have run."""
    known = {key for point in points for key, value in _scalars(point).items() if not isinstance(value, str)}
    for name in names:
        if name not in known:
            raise InputError(f"--metric {name}: the runs have no such number. {choices_hint(name, known)}")


class SweepReport:
    """`points` holds each point's metrics.json, with the last axis changing fastest."""

    def __init__(self, axes: Mapping[str, Sequence[Any]], points: Sequence[Mapping[str, Any]]) -> None:
        self._labels = {key: [_label(value) for value in values] for key, values in axes.items()}
        self._points = [_scalars(point) for point in points]
        self._outcomes = [outcome(point) for point in points]
        counts = Counter(self._outcomes)
        self.summary = f"{len(points)} points: " + ", ".join(
            f"{counts[name]} {name}" for name in _OUTCOMES if counts[name]
        )
        self._doubted = [point.get("trusted") is False for point in points]
        if any(self._doubted):
            self.summary += f". Do not trust {sum(self._doubted)} of them; the table says why"

    def csv(self) -> str:
        """A metric with a grid key's name, such as `duration`, gets the prefix `metrics.`."""
        names = list(dict.fromkeys(key for point in self._points for key in point if key != "version"))
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(
            ["point", *self._labels, "outcome", *(f"metrics.{n}" if n in self._labels else n for n in names)]
        )
        writer.writerows(self._rows(names))
        return text.getvalue()

    def sections(self, metrics: Sequence[str]) -> list[Section]:
        """The maps of the outcome and of each of `metrics`, and the table of all points."""
        panels = math.prod(len(values) for values in list(self._labels.values())[:-2])
        cut = f" The maps show the first {_MOST_PANELS} of {panels} panels." if panels > _MOST_PANELS else ""
        marks = " A cell of a map has a ? if it should not be trusted." if any(self._doubted) else ""
        header = ["Point", *self._labels, "Outcome", *metrics, "Trusted", "Reason", "Warnings"]
        rows = [row + _trust_cells(point) for row, point in zip(self._rows(metrics), self._points, strict=True)]
        return [
            Section("Outcome", f"{self.summary}.{cut}{marks}", [self._maps(None)]),
            *(Section(name, parts=[self._maps(name)]) for name in metrics),
            Section("Points", "results.csv has every metric.", [table(header, rows)]),
        ]

    def _rows(self, names: Sequence[str]) -> list[list[Any]]:
        places = zip(itertools.product(*self._labels.values()), self._outcomes, self._points, strict=True)
        return [[index, *place, result, *map(point.get, names)] for index, (place, result, point) in enumerate(places)]

    def _maps(self, metric: str | None) -> str:
        """The last key runs across, the one before it upward, and each choice of the others has a panel."""
        from matplotlib.colors import ListedColormap

        *others, (up, rows), (across, columns) = [("", [""])] * (len(self._labels) == 1) + list(self._labels.items())
        titles = list(itertools.product(*([f"{key} = {label}" for label in labels] for key, labels in others)))
        if metric:
            values = [point.get(metric) for point in self._points]
            numbers = np.array([value if isinstance(value, int | float) else np.nan for value in values], dtype=float)
            texts = [f"{number:.3g}" if np.isfinite(number) else "–" for number in numbers]
            finite = numbers[np.isfinite(numbers)]
            lowest, highest = (finite.min(), finite.max()) if finite.size else (0, 1)
            style: dict[str, Any] = {"cmap": "Blues", "vmin": lowest, "vmax": lowest + 1.5 * ((highest - lowest) or 1)}
        else:
            numbers, texts = np.array([list(_OUTCOMES).index(name) for name in self._outcomes]), self._outcomes
            style = {"cmap": ListedColormap(list(_OUTCOMES.values())), "vmin": 0, "vmax": len(_OUTCOMES) - 1}
        texts = [f"{text} ?" if doubted else text for text, doubted in zip(texts, self._doubted, strict=True)]
        count, cells = min(len(titles), _MOST_PANELS), len(rows) * len(columns)
        drawing, grid = new_panels(count, min(count, 2), height=min(1.2 + 0.45 * len(rows), 7))
        for panel, axes in enumerate(grid.flat[:count]):
            part = slice(panel * cells, (panel + 1) * cells)
            axes.grid(False)
            mesh = axes.pcolormesh(numbers[part].reshape(len(rows), -1), edgecolors="white", lw=1, **style)
            for cell, text in enumerate(texts[part] if cells <= _MOST_LABELLED else ()):
                axes.text(cell % len(columns) + 0.5, cell // len(columns) + 0.5, text, ha="center", va="center", size=8)
            axes.set_xticks(np.arange(len(columns)) + 0.5, [label[:_LONGEST_LABEL] for label in columns])
            axes.set_yticks(np.arange(len(rows)) + 0.5, [label[:_LONGEST_LABEL] for label in rows])
            axes.set(xlabel=across, ylabel=up, title=", ".join(titles[panel]))
        if cells > _MOST_LABELLED:
            bar = drawing.colorbar(mesh, ax=grid)
            if not metric:
                bar.set_ticks(range(len(_OUTCOMES)), labels=list(_OUTCOMES))
        return figure(drawing)


def _trust_cells(point: Mapping[str, Any]) -> list[Any]:
    """A point that was refused, or that an earlier release ran, has no verdict."""
    verdict = {True: "yes", False: "no"}.get(point.get("trusted", ""))
    return [verdict, point.get("doubts") or point.get("fault"), point.get("warnings")]


def _label(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
