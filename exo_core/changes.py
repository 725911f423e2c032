"""Changes to plain configuration data: `--set` and overlays."""

from collections.abc import Mapping
from typing import Any

from exo_core.errors import InputError
from exo_core.files.yaml_file import parse_yaml


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`base` with `changes` laid over it, mapping by mapping."""
    result = dict(base)
    for key, value in changes.items():
        nested = isinstance(value, Mapping) and isinstance(result.get(key), Mapping)
        result[key] = merged(result[key], value) if nested else value
    return result


def parse_change(change: str) -> dict[str, Any]:
    """`a.b=1` as `{"a": {"b": 1}}`. The value is YAML."""
    key, separator, text = change.partition("=")
    if not separator or not all(key.split(".")):
        raise InputError(f"--set {change}: expected KEY=VALUE, such as wearer.mass=80.")
    value = parse_yaml(text, f"--set {key}")
    for part in reversed(key.strip().split(".")):
        value = {part: value}
    return dict(value)
