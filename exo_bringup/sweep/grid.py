"""The points of a sweep, each checked before any runs."""

import hashlib
import itertools
import json
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from exo_bringup.scenario.keys import SIMULATED
from exo_bringup.scenario.loading import load_system, scenario_text
from exo_bringup.scenario.mirrored_knees import tell_about_knees
from exo_core.errors import InputError
from exo_core.files.yaml_file import parse_yaml

_MOST_POINTS = 10_000


@dataclass(frozen=True)
class Grid:
    """Every combination of some keys' values."""

    axes: dict[str, list[Any]]  # each key's values; the last key changes fastest
    scenarios: list[str]  # resolved, one for each point

    @property
    def fingerprint(self) -> str:
        return hashlib.sha256("".join(self.scenarios).encode()).hexdigest()


def make_grid(scenario: str, changes: Sequence[str], axes: Sequence[str]) -> Grid:
    """Each axis is `KEY=[VALUE, ...]`; `changes` hold for every point."""
    parsed: dict[str, list[Any]] = {}
    fixed = {change.partition("=")[0].strip() for change in changes}
    for axis in axes:
        key, values = _parse_axis(axis)
        if key in parsed or key in fixed:
            raise InputError(f"--grid {key}: this key is given twice. Give all its values in one --grid.")
        parsed[key] = values
    if (count := math.prod(map(len, parsed.values()))) > _MOST_POINTS:
        raise InputError(f"--grid: {count} points are more than {_MOST_POINTS}. Split the sweep.")
    scenarios: list[str] = []
    for point in itertools.product(*parsed.values()):
        own = [f"{key}={json.dumps(value, ensure_ascii=False)}" for key, value in zip(parsed, point, strict=True)]
        try:
            system = load_system(scenario, [*changes, *own])
        except InputError as error:
            raise InputError(f"at {', '.join(own)}: {error}") from None
        resolved = system.scenario
        if not resolved.simulated:
            raise InputError(
                f"backend is '{resolved.backend}', and a sweep runs unattended, so never on a robot. "
                f"Choose one of {', '.join(SIMULATED)}."
            )
        if not scenarios:
            with suppress(InputError):  # a robot that does not load is this point's result
                tell_about_knees(system.robot)
        scenarios.append(scenario_text(resolved))
    return Grid(parsed, scenarios)


def _parse_axis(axis: str) -> tuple[str, list[Any]]:
    try:
        axis.encode()
    except UnicodeEncodeError:
        raise InputError(f"--grid {axis!a}: it is not in UTF-8. Set the terminal, or the script, to UTF-8.") from None
    key, separator, text = axis.partition("=")
    key = key.strip()
    values = parse_yaml(text, f"--grid {key}") if separator else None
    if not all(key.split(".")) or not isinstance(values, list) or not values:
        raise InputError(f"--grid {axis}: expected a key and a YAML list, such as 'wearer.mass=[60, 80]'.")
    try:
        texts = [json.dumps(value, sort_keys=True, allow_nan=False) for value in values]
    except (TypeError, ValueError):
        raise InputError(f"--grid {axis}: values must be finite numbers, text, lists or mappings.") from None
    if len(set(texts)) < len(texts):
        raise InputError(f"--grid {axis}: a value is repeated. To repeat runs, add --grid 'seed=[0, 1, 2]'.")
    return key, values
