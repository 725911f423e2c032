"""From a recording to `metrics.json` and `report.html`."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from exo_analysis.animation import animation_section
from exo_analysis.bag_reader import BagReader
from exo_analysis.recording import Recording
from exo_analysis.report import Results, Section, alert, folded, write_page
from exo_analysis.run_overview import RunOverview
from exo_bringup.run_options import SCENARIO_FILE
from exo_bringup.scenario_file import load_system, scenario_text, system_from
from exo_bringup.system import System
from exo_dynamics.errors import InputError
from exo_dynamics.yaml_file import parse_yaml

METRICS_VERSION = 1


def recorded_system(bag: BagReader) -> System[Any]:
    """By the run folder's scenario file; for a bag that has left its folder, by the copy inside it."""
    if (bag.path / SCENARIO_FILE).is_file():
        return load_system(bag.path / SCENARIO_FILE)
    text = bag.scenario()
    if text is None:
        raise InputError(f"{bag.path}: exo did not record this bag, and there is no {SCENARIO_FILE} beside it.")
    return system_from(parse_yaml(text, bag.path), (), bag.path)


def analyse(bag: BagReader, system: System[Any]) -> Results:
    recording, scenario = Recording(bag), system.scenario
    overview = RunOverview(system.robot, recording)
    results = system.analyse(recording)
    identity = {"version": METRICS_VERSION, "system": scenario.system, "controller": scenario.controller}
    metrics = identity | {"backend": scenario.backend} | overview.metrics | results.metrics
    summary = [f"{system.robot.name}, {scenario.controller}, {scenario.backend}: {overview.summary}", *results.summary]
    problems = [alert(text) for text in overview.problems]
    sections = [
        Section("", "\n".join(summary), problems),
        animation_section(system.robot, overview.first_window),
        *results.sections,
        *overview.sections(),
        Section("Scenario", parts=[folded("Every key of this run", scenario_text(scenario))]),
    ]
    return Results(_plain(metrics), summary, sections)


def write_results(folder: Path, system: System[Any] | None = None) -> Results:
    bag = BagReader(folder)
    results = analyse(bag, system or recorded_system(bag))
    try:
        (folder / "metrics.json").write_text(json.dumps(results.metrics, indent=2) + "\n")
        write_page(folder / "report.html", f"exo run {folder.resolve().name}", results.sections)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot write the results: {error.strerror}. Mend that, then `exo report`."
        ) from None
    return results


def _plain(value: Any) -> Any:
    """Strict JSON: no NumPy types, and null for what is not finite."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
