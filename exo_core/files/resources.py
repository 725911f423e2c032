"""Where the shipped files and the user's cache are."""

import os
from functools import cache
from pathlib import Path

from exo_core.errors import ExoError, InputError, choices_hint


@cache
def share_directory() -> Path:
    """The folder that holds `config/` and `exo_interfaces/msg/`: the checkout, or an install's `share/exo`."""
    parents = Path(__file__).resolve().parents
    for candidate in (parents[2], *(parent / "share" / "exo" for parent in parents)):
        if (candidate / "config" / "scenarios").is_dir():
            return candidate
    raise ExoError(f"exo's configuration is not installed beside {parents[1]}. Reinstall exo.")


def find_config(kind: str, name: str | Path, relative_to: Path = Path()) -> Path:
    """Resolve a path, or a shipped name such as `x2`, in `config/<kind>/`."""
    shipped = {path.stem: path for path in (share_directory() / "config" / kind).glob("*.yaml")}
    if str(name) in shipped:
        return shipped[str(name)]
    path = relative_to / os.path.expanduser(name)  # pathlib raises for an unknown user, or a name that is too long
    if os.path.isfile(path):
        return path.resolve()
    raise InputError(f"'{name}' is neither a file nor one of the shipped {kind}. {choices_hint(str(name), shipped)}")


def cache_directory() -> Path:
    """A folder for what can be rebuilt, such as optimised gaits."""
    path = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "exo"
    path.mkdir(parents=True, exist_ok=True)
    return path
