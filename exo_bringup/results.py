"""From a recording to `metrics.json` and `report.html`."""

import json
import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from exo_analysis.animation import animation_section
from exo_analysis.bag_reader import BagReader
from exo_analysis.recording import Recording
from exo_analysis.report import Results, Section, alert, folded, write_page, write_whole
from exo_analysis.run_overview import RunOverview
from exo_analysis.topics import BRIDGE, COMMAND, PHASE, RUN, SENSORS, STATE
from exo_bringup.run_description import stones_of
from exo_bringup.run_options import SCENARIO_FILE
from exo_bringup.scenario_file import load_system, scenario_text, system_from
from exo_bringup.system import System
from exo_dynamics.errors import InputError
from exo_dynamics.yaml_file import parse_yaml

METRICS_VERSION = 1
REPORT_FILE = "report.html"
REPORTED_TOPICS = (BRIDGE, SENSORS, STATE, PHASE, COMMAND)


def recorded_system(bag: BagReader, changes: Sequence[str] = (), scenario: str | None = None) -> System[Any]:
    """By `scenario`, else by the run folder's scenario file, else by the copy inside the bag."""
    if scenario or (bag.path / SCENARIO_FILE).is_file():
        return load_system(scenario or bag.path / SCENARIO_FILE, changes)
    if bag.description is None:
        bag.require([SENSORS])
        raise InputError(f"{bag.path}: the bag has no messages on {RUN}, which holds the scenario. Give --scenario.")
    return described_system(bag.description.scenario, changes, f"{bag.path}, topic {RUN}")


def described_system(scenario: str, changes: Sequence[str], source: str) -> System[Any]:
    data = parse_yaml(scenario, source)
    return system_from(data if isinstance(data, dict) else {}, changes, source)


def analyse(bag: BagReader, system: System[Any]) -> Results:
    bag.require(REPORTED_TOPICS[:1])
    recording, scenario = Recording(bag), system.scenario
    overview = RunOverview(system.robot, recording)
    results = system.analyse(recording)
    notes = list(bag.description.notes) if bag.description else []
    identity = {"version": METRICS_VERSION, "system": scenario.system, "controller": scenario.controller}
    metrics = identity | {"backend": scenario.backend, "notes": notes} | overview.metrics | results.metrics
    summary = [f"{system.robot.name}, {scenario.controller}, {scenario.backend}: {overview.summary}", *results.summary]
    problems = [*overview.problems, *results.problems, *bag_problems(bag)]
    if missing := [topic for topic in REPORTED_TOPICS if next(bag.signals(topic), None) is None]:
        problems.append(f"The recording has no messages on {', '.join(missing)}, so this report is partial.")
    sections = [
        Section("", "\n".join(summary), [alert(text) for text in problems]),
        animation_section(system.robot, overview.first_window, stones_of(system)),
        *results.sections,
        *overview.sections(),
        *([Section("Notes on the input", "\n".join(notes))] if notes else []),
        Section("Scenario", parts=[folded("Every key of this run", scenario_text(scenario))]),
    ]
    return replace(results, metrics=_plain(metrics), summary=summary, sections=sections, problems=problems)


def bag_problems(bag: BagReader) -> list[str]:
    """Once it has been read."""
    cut = ["The bag is cut short or damaged; what is whole of it was read."] * bag.truncated
    return cut + ["The bag holds more than one run; only the first was read."] * bag.other_runs


def write_results(folder: Path, system: System[Any] | None = None) -> Results:
    bag = BagReader(folder)
    results = analyse(bag, system or recorded_system(bag))
    save_results(results, folder, f"exo run {folder.resolve().name}")
    return results


def save_results(results: Results, folder: Path, title: str) -> None:
    """A `metrics.json` that is there already stays."""
    try:
        if not (folder / "metrics.json").exists():
            metrics = {"version": METRICS_VERSION} | _plain(results.metrics)
            write_whole(folder / "metrics.json", json.dumps(metrics, indent=2) + "\n")
        write_page(folder / REPORT_FILE, title, results.sections)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot write the results: {error.strerror}. Mend that, then run `exo report`."
        ) from None


def _plain(value: Any) -> Any:
    """Strict JSON: no NumPy types, and null for what is not finite."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
