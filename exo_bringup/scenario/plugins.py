"""Controllers and backends from other packages."""

import inspect
from collections.abc import Iterable, Mapping
from importlib.metadata import entry_points
from typing import Any

from exo_core.errors import InputError, choices_hint
from exo_dynamics.robot import Robot


def make_plugin(kind: str, name: str, shipped: Iterable[str], robot: Robot, settings: Mapping[str, Any]) -> Any:
    """Call the entry point `name` in `exo.<kind>s` as `factory(robot, **settings)`."""
    found = entry_points(group=f"exo.{kind}s")
    if name not in found.names:
        raise InputError(f"{kind}: '{name}' is unknown. {choices_hint(name, [*shipped, *found.names])}")
    try:
        factory = found[name].load()
    except (ImportError, AttributeError) as error:
        raise InputError(f"{kind}: {found[name].value} cannot be loaded: {error}. Mend or reinstall it.") from None
    try:
        inspect.signature(factory).bind(robot, **settings)
    except TypeError as error:
        raise InputError(f"{kind}_settings do not fit {name}{inspect.signature(factory)}: {error}.") from None
    return factory(robot, **settings)
