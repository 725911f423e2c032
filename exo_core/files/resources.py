"""Where the shipped files and the user's cache are."""

import os
from contextlib import suppress
from functools import cache
from importlib.metadata import entry_points
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from exo_core.errors import ExoError, InputError, choices_hint


@cache
def share_directory() -> Path:
    """The folder that holds `config/` and `exo_interfaces/msg/`: the checkout, or an install's `share/exo`."""
    parents = Path(__file__).resolve().parents
    for candidate in (parents[2], *(parent / "share" / "exo" for parent in parents)):
        if (candidate / "config" / "scenarios").is_dir():
            return candidate
    raise ExoError(f"exo's configuration is not installed beside {parents[1]}. Reinstall exo.")


class NamedConfig(NamedTuple):
    """A file that a scenario or a command can give by its name alone."""

    path: Path
    package: str  # that installed it


def named_configs(kind: str) -> dict[str, NamedConfig]:
    """The shipped files of `config/<kind>/`, then those in the packages that `exo.<kind>` entry points name."""
    found = _shipped(kind)
    for entry in entry_points(group=f"exo.{kind}"):
        with suppress(ImportError):
            spec = find_spec(entry.module)
            for folder in (spec and spec.submodule_search_locations) or ():
                if (path := Path(folder, f"{entry.name}.yaml")).is_file():
                    found.setdefault(entry.name, NamedConfig(path, entry.dist.name if entry.dist else entry.module))
    return found


def find_config(kind: str, name: str | Path, relative_to: Path = Path()) -> Path:
    """Resolve a shipped name such as `x2`, a path, or a name that another package has installed."""
    if shipped := _shipped(kind).get(str(name)):
        return shipped.path
    path = relative_to / os.path.expanduser(name)  # pathlib raises for an unknown user, or a name that is too long
    if os.path.isfile(path):
        return path.resolve()
    named = named_configs(kind)
    if str(name) in named:
        return named[str(name)].path
    raise InputError(f"'{name}' is neither a file nor one of the shipped {kind}. {choices_hint(str(name), named)}")


def _shipped(kind: str) -> dict[str, NamedConfig]:
    paths = sorted((share_directory() / "config" / kind).glob("*.yaml"))
    return {path.stem: NamedConfig(path, "exo") for path in paths}


def cache_directory() -> Path:
    """A folder for what can be rebuilt, such as optimised gaits."""
    path = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "exo"
    path.mkdir(parents=True, exist_ok=True)
    return path
