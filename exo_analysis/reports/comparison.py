"""Runs side by side: stride by stride as in table VI of Küçüktabak 2024, then their settings and their metrics."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from exo_analysis.reports.page import COLOURS, Results, Section, alert, figure, new_panels, table
from exo_analysis.reports.result_files import flattened
from exo_core.arrays import Array

_SIGNIFICANT = 0.05


class Condition(NamedTuple):
    """One of the runs that are compared."""

    label: str
    scenario: Mapping[str, Any]
    results: Results


def compare(conditions: Sequence[Condition]) -> Results:
    """One report for several runs, which it calls c1, c2 and so on."""
    runs = {f"c{number}": each for number, each in enumerate(conditions, 1)}
    summary = [f"{name}: {each.label}: {each.results.summary[0]}" for name, each in runs.items()]
    summary += [f"Do not trust {name}: {each.results.doubts[0]}" for name, each in runs.items() if each.results.doubts]
    problems = [alert(f"{name}: {text}") for name, each in runs.items() for text in each.results.problems]
    measures = dict.fromkeys(key for each in conditions for key in each.results.per_stride)
    samples = {
        key: {name: values for name, each in runs.items() if len(values := _strides(each, key))} for key in measures
    }
    statistics = {key: _statistics(groups) for key, groups in samples.items() if groups}
    sections = [Section("", "\n".join(summary), problems)]
    if statistics:
        sections.append(_per_stride(list(runs), samples, statistics))
    header = ["", *runs]
    settings = _rows([each.scenario for each in conditions])
    if differing := [row for row in settings if any(cell != row[1] for cell in row[2:])]:
        sections.append(Section("Settings that differ", parts=[table(header, differing)]))
    else:
        sections.append(Section("Settings that differ", "None."))
    sections.append(Section("Metrics", parts=[table(header, _rows([each.results.metrics for each in conditions]))]))
    metrics = {name: {"path": each.label, **each.results.metrics} for name, each in runs.items()}
    return Results({"runs": metrics, "per_stride": statistics}, summary, sections)


def _strides(condition: Condition, key: str) -> Array:
    values = np.asarray(condition.results.per_stride.get(key, ()), float)
    return values[np.isfinite(values)]


def _statistics(groups: dict[str, Array]) -> dict[str, Any]:
    """One-way analysis of variance over the conditions that have two strides, and Tukey's HSD for each pair."""
    from scipy.stats import f_oneway, tukey_hsd

    described = {
        name: {
            "mean": values.mean(),
            "deviation": values.std(ddof=1) if len(values) > 1 else None,
            "strides": len(values),
        }
        for name, values in groups.items()
    }
    tested = {name: values for name, values in groups.items() if len(values) > 1}
    if len(tested) < 2 or not any(np.ptp(values) for values in tested.values()):
        return {"conditions": described, "p": None, "lower_than": []}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # SciPy's integrator complains where a p-value is zero to its precision
        p, pairs = f_oneway(*tested.values()).pvalue, tukey_hsd(*tested.values()).pvalue
    ranked = sorted(enumerate(tested), key=lambda entry: tested[entry[1]].mean())
    lower = [[a, b] for (i, a), (j, b) in combinations(ranked, 2) if pairs[i, j] < _SIGNIFICANT]
    return {"conditions": described, "p": p, "lower_than": lower}


def _per_stride(short: list[str], samples: dict[str, dict[str, Array]], statistics: dict[str, Any]) -> Section:
    def cell(described: dict[str, Any] | None) -> str | None:
        spread = f" ({described['deviation']:.3f})" if described and described["deviation"] is not None else ""
        return f"{described['mean']:.3f}{spread}" if described else None

    rows: list[list[Any]] = []
    for key, each in statistics.items():
        p = each["p"] if each["p"] is None else "<0.001" if each["p"] < 0.001 else f"{each['p']:.3f}"
        order = ", ".join(f"{a} < {b}" for a, b in each["lower_than"]) or None
        rows.append([key, *(cell(each["conditions"].get(name)) for name in short), p, order])
    counts = [max(len(groups.get(name, ())) for groups in samples.values()) for name in short]
    rows.append(["Strides", *counts, "", ""])
    drawing, grid = new_panels(len(statistics), 3, height=1.9)
    for axes, key in zip(grid.flat, statistics, strict=False):
        boxes = axes.boxplot(list(samples[key].values()), tick_labels=list(samples[key]), patch_artist=True, widths=0.6)
        for box, name in zip(boxes["boxes"], samples[key], strict=True):
            box.set(facecolor=COLOURS[short.index(name) % len(COLOURS)], alpha=0.6)
        axes.set_title(key, fontsize=10)
    text = (
        "Mean and (standard deviation) over strides. p is from a one-way analysis of variance; Tukey's test lists the "
        f"pairs that differ at {_SIGNIFICANT}. Strides count as independent samples, so this compares these runs, "
        "not wearers in general."
    )
    return Section("Stride by stride", text, [table(["", *short, "p", "Tukey's HSD"], rows), figure(drawing)])


def _rows(mappings: Sequence[Mapping[str, Any]]) -> list[list[Any]]:
    flat = [dict(_cells(each)) for each in mappings]
    return [[key, *(each.get(key) for each in flat)] for key in dict.fromkeys(key for each in flat for key in each)]


def _cells(mapping: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for key, value in flattened(mapping).items():
        if not isinstance(value, list):
            yield key, value
        elif value and not isinstance(value[0], dict):
            items = [f"{item:.3g}" if isinstance(item, float) else str(item) for item in value]
            yield key, ", ".join(items[:12]) + ", …" * (len(items) > 12)
