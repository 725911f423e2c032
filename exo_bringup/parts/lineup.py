"""The stages of one scenario: the system's own, but for those that the scenario replaces."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

from exo_bringup.parts.part import Part
from exo_bringup.parts.registry import package_of
from exo_core.errors import InputError

NO_PLANNER = "none"


class Lineup:
    """A part that is not installed is refused when it is asked for, so that its recordings can still be reported."""

    def __init__(
        self, system: Any, stages: Mapping[str, Any], controller: str, own_controller: Part | None = None
    ) -> None:
        """`system` is a `System` class. `own_controller` is one that was handed over, and has no entry point."""
        self._home = package_of(system.__module__)
        self.names = {**system.stages, **{kind: name for kind, name in stages.items() if isinstance(name, str)}}
        if self.names.get("planner") == NO_PLANNER:
            del self.names["planner"]
        self.controller = controller
        self.controller_names = tuple(dict.fromkeys([*system.controllers, controller]))
        self.own_controller = own_controller
        self._parts: dict[tuple[str, str], Part | InputError] = {}
        for kind, name in self.names.items():
            self._find(kind, name, [system.stages.get(kind)])
        for name in self.controller_names:
            self._find("controller", name, system.controllers)

    def __iter__(self) -> Iterator[Part]:
        """The parts that are installed."""
        return (part for part in self._parts.values() if isinstance(part, Part))

    @property
    def is_whole(self) -> bool:
        """Whether every part is installed."""
        return len(list(self)) == len(self._parts)

    def part(self, kind: str, name: str = "") -> Part:
        """The stage of this kind, or one of `controller_names`. Raises InputError if it is not installed."""
        part = self._parts[kind, name or self.names.get(kind, self.controller)]
        if isinstance(part, InputError):
            raise part
        return part

    def _find(self, kind: str, name: str, systems_own: Collection[str | None]) -> None:
        if self.own_controller and (kind, name) == ("controller", self.controller):
            self._parts[kind, name] = self.own_controller
            return
        try:
            self._parts[kind, name] = Part.find(kind, name, self._home if name in systems_own else "")
        except InputError as error:
            self._parts[kind, name] = error
