"""The one reader of YAML files and of `--set` values."""

from pathlib import Path
from typing import Any

import yaml

from exo_dynamics.errors import InputError


def parse_yaml(text: str, source: object) -> Any:
    """Parse YAML text; `source` names it in errors."""
    try:
        return yaml.safe_load(text)
    except yaml.YAMLError as error:
        raise InputError(f"{source}: not valid YAML: {error}") from None


def read_yaml(path: Path) -> dict[str, Any]:
    """Read a file whose top level is a mapping."""
    try:
        data = parse_yaml(path.read_text(encoding="utf-8-sig"), path)
    except (OSError, UnicodeError) as error:
        raise InputError(f"{path}: cannot be read: {error}") from None
    if not isinstance(data, dict):
        raise InputError(f"{path}: expected lines of 'key: value' at the top level.")
    return data
