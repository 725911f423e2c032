"""`metrics.json` and `report.html`, as every command writes them."""

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from exo_analysis.reports.page import Results, write_page, write_whole
from exo_core.errors import InputError
from exo_core.files.output_folder import all_or_nothing

METRICS_VERSION = 1
METRICS_FILE = "metrics.json"
REPORT_FILE = "report.html"


def save_results(results: Results, folder: Path, title: str, mend: str = "Choose another --out.") -> None:
    """A `metrics.json` that is there already stays. `mend` is the advice if the disk refuses."""
    try:
        if not (folder / METRICS_FILE).exists():
            write_metrics(folder, results.metrics)
        write_page(folder / REPORT_FILE, title, results.sections)
    except OSError as error:
        raise InputError(f"{folder}: cannot write the results: {error.strerror}. {mend}") from None


def save_in_new_folder(results: Results, requested: Path | None, title: str) -> Path:
    """Both files or neither. Returns the folder."""
    try:
        with all_or_nothing(requested, "report") as (folder, draft):
            write_whole(draft(METRICS_FILE), _metrics_text(results.metrics))
            write_page(draft(REPORT_FILE), title, results.sections)
    except OSError as error:
        raise InputError(f"{folder}: cannot write the results: {error.strerror}. Choose another --out.") from None
    return folder


def write_metrics(folder: Path, metrics: Mapping[str, Any]) -> None:
    """Write `metrics.json` in `folder`, whole or not at all."""
    write_whole(folder / METRICS_FILE, _metrics_text(metrics))


def _metrics_text(metrics: Mapping[str, Any]) -> str:
    return json.dumps(plain({"version": METRICS_VERSION, **metrics}), indent=2) + "\n"


def flattened(nested: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested keys joined by dots."""
    flat: dict[str, Any] = {}
    for key, value in nested.items():
        flat |= flattened(value, f"{prefix}{key}.") if isinstance(value, Mapping) else {prefix + key: value}
    return flat


def plain(value: Any) -> Any:
    """Strict JSON: no NumPy types or paths, and null for what is not finite."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Path):
        return str(value)
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
