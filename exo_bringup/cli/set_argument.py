"""The `--set` option, which most commands have."""

import argparse
from collections.abc import Iterable
from typing import Any

from exo_core.changes import merged, parse_change


def add_set_argument(parser: argparse.ArgumentParser, purpose: str = "change a key; VALUE is YAML") -> None:
    """Its values are in `arguments.changes`."""
    parser.add_argument("--set", metavar="KEY=VALUE", action="append", default=[], dest="changes", help=purpose)


def motion_keys(changes: Iterable[str]) -> dict[str, Any]:
    """For a command that takes only a scenario's `motion` section, whose name may then be left out."""
    data: dict[str, Any] = {}
    for parsed in map(parse_change, changes):
        data = merged(data, parsed["motion"] if isinstance(parsed.get("motion"), dict) else parsed)
    return data
