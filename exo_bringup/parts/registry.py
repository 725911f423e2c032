"""The installed parts, by kind and name."""

import sys
from functools import lru_cache
from importlib.metadata import EntryPoint, EntryPoints, entry_points
from typing import Any

from exo_core.errors import InputError, choices_hint

GROUPS = {
    "system": "exo.systems",
    "estimator": "exo.estimators",
    "fsm": "exo.state_machines",
    "planner": "exo.planners",
    "controller": "exo.controllers",
    "backend": "exo.backends",
    "source": "exo.sources",
}
SHIPPED = "exo_bringup"  # the package of exo's own entry points


def installed(kind: str) -> list[EntryPoint]:
    """Every part of one kind. Nothing is imported."""
    return list(_scan(tuple(sys.path)).select(group=GROUPS[kind]))


def package_of(module: str) -> str:
    """The top of a dotted name."""
    return module.partition(".")[0]


def load_part(kind: str, name: str, home: str = "") -> Any:
    """What the entry point names. Where packages share a name, `home`'s holds, and otherwise a lab's before exo's."""
    if not any(entry.name == name for entry in installed(kind)):
        _scan.cache_clear()  # a notebook may have installed it since
    entries = installed(kind)
    found = [entry for entry in entries if entry.name == name]
    if not entries:
        raise InputError("exo's own parts are not registered. Install exo again; in its checkout, run `make setup`.")
    if not found:
        raise InputError(
            f"{kind}: '{name}' is unknown. {choices_hint(name, {entry.name for entry in entries})} "
            f"If it is your own, install a package that names it in the entry point group {GROUPS[kind]}."
        )
    at_home = [entry for entry in found if package_of(entry.module) == home]
    chosen, *rivals = at_home or [entry for entry in found if package_of(entry.module) != SHIPPED] or found
    if rivals and rivals[0].value != chosen.value:
        raise InputError(f"{kind}: '{name}' is both {chosen.value} and {rivals[0].value}. Rename or uninstall one.")
    try:
        return chosen.load()
    except (ImportError, AttributeError) as error:
        raise InputError(f"{kind}: {chosen.value} cannot be loaded: {error}. Mend or reinstall it.") from None


@lru_cache(maxsize=1)
def _scan(path: tuple[str, ...]) -> EntryPoints:
    """Reading every installed package's list takes some 30 ms, so it is kept while `path` stays the same."""
    found: Any = entry_points()
    return EntryPoints(entry for group in GROUPS.values() for entry in found.select(group=group))
