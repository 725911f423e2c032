"""`exo list`."""

import argparse
import json
from importlib.metadata import EntryPoint
from itertools import takewhile
from typing import Any

from exo_bringup.parts.registry import GROUPS, installed
from exo_core.files.resources import named_configs

_FILES = ("scenarios", "robots")
_PARTS = {group.removeprefix("exo."): kind for kind, group in GROUPS.items()}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("kind", nargs="?", choices=[*_FILES, *_PARTS], help="only these (default: all)")
    parser.add_argument("--json", action="store_true", help="for programs")


def main(arguments: argparse.Namespace) -> int:
    found = {kind: _entries(kind) for kind in ([arguments.kind] if arguments.kind else [*_FILES, *_PARTS])}
    if arguments.json:
        print(json.dumps(found, indent=2))
        return 0
    for kind, entries in found.items():
        print(f"{kind.replace('_', ' ')}:")
        for entry in entries:
            origin = f" ({entry['package']})" if entry["package"] != "exo" else ""
            print(f"  {entry['name'] + origin:24} {entry['summary']}".rstrip())
    return 0


def _entries(kind: str) -> list[dict[str, Any]]:
    if kind in _FILES:
        files = named_configs(kind).items()
        return [
            {"name": name, "package": file.package, "summary": _first_comment(file.path.read_text("utf-8", "replace"))}
            for name, file in files
        ]
    return [
        {"name": entry.name, "package": entry.dist.name if entry.dist else "", "summary": _summary(entry)}
        for entry in sorted(installed(_PARTS[kind]), key=lambda entry: entry.name)
    ]


def _first_comment(text: str) -> str:
    """Its first sentence."""
    lines = takewhile(lambda line: line.startswith("#"), text.splitlines())
    return " ".join(line.lstrip("# ") for line in lines).partition(". ")[0].removesuffix(".")


def _summary(entry: EntryPoint) -> str:
    try:
        return (entry.load().__doc__ or "").strip().partition("\n")[0].removesuffix(".")
    except Exception as error:  # one broken package must not hide the others
        return f"cannot be loaded: {error}"
