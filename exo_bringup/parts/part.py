"""One part's factory, with all that its signature and annotations say of it."""

import inspect
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from exo_bringup.parts.registry import SHIPPED, installed, load_part, package_of
from exo_core.errors import InputError
from exo_core.settings import Settings
from exo_core.stage import Declaration, declaration_of
from exo_dynamics.robot import Robot

KIND_WORDS = {"fsm": "state machine"}


@dataclass(frozen=True)
class Part:
    """exo calls `factory(robot, …)`. A further parameter that is annotated with a `Settings` class gets the
    scenario's section of its name, and one that is annotated with a `System` class gets the system.
    """

    kind: str
    name: str
    factory: Callable[..., Any]
    known_product: type | None = None  # for a factory that does not say what it makes

    @classmethod
    def find(cls, kind: str, name: str, home: str = "") -> "Part":
        """The installed part of this name. Raises InputError."""
        return cls(kind, name, load_part(kind, name, home))

    @classmethod
    def of_controller(cls, given: Any) -> "Part":
        """A controller with no entry point: an object with `reset` and `step`, or a factory that takes the robot."""
        is_object = hasattr(given, "step") and not isinstance(given, type)
        if not is_object and not callable(given):
            raise InputError(
                f"controller= is {given!r:.60}. Give an object with reset() and step(), a factory that takes the "
                "robot, or an installed controller's name."
            )
        name = getattr(given, "__name__", type(given).__name__).strip("<>")
        if any(entry.name == name for entry in installed("controller")):  # a replay must not take one for the other
            name = f"own_{name}"
        return (
            cls("controller", name, lambda robot: given, type(given)) if is_object else cls("controller", name, given)
        )

    def __str__(self) -> str:
        return f"the {KIND_WORDS.get(self.kind, self.kind)} '{self.name}'"

    @property
    def declared(self) -> Declaration:
        """By `declare`, on the factory or else on the class that it makes."""
        return declaration_of(self.factory if hasattr(self.factory, "declaration") else self.product)

    @property
    def is_shipped(self) -> bool:
        """Whether exo's tests hold it to never writing into a signal."""
        return not self.known_product and package_of(getattr(self.factory, "__module__", None) or "") == SHIPPED

    @cached_property
    def product(self) -> type | None:
        """The class of what the factory makes, if that can be told without calling it."""
        if isinstance(self.factory, type):
            return self.factory
        return self.known_product or annotated_classes(self.factory).get("return")

    @property
    def may_log(self) -> bool:
        """False if its `step` is known to take no `log`."""
        step = getattr(self.product, "step", None)
        return "log" in inspect.signature(step).parameters if callable(step) else not self.is_shipped

    @cached_property
    def sections(self) -> dict[str, type[Settings]]:
        """The settings that it takes, by their key in the scenario."""
        return {name: kind for name, kind in self._parameters.items() if issubclass(kind, Settings)}

    @cached_property
    def systems(self) -> dict[str, type]:
        """The parameters that take the system, with the class that it must be."""
        return {name: kind for name, kind in self._parameters.items() if hasattr(kind, "scenario_type")}

    @cached_property
    def gives(self) -> type | None:
        """The class of a stage's output."""
        return self.declared.gives or annotated_classes(getattr(self.product, "step", None)).get("return")

    def make(self, robot: Robot, system: Any, keywords: Mapping[str, Any]) -> Any:
        """`keywords` are what it takes beyond its sections and the system."""
        arguments = {name: system.section(name) for name in self.sections} | dict.fromkeys(self.systems, system)
        signature = inspect.signature(self.factory)
        if twice := arguments.keys() & keywords.keys():
            raise InputError(f"{self.kind}_settings.{min(twice)} is a section of its own. Move it to the top level.")
        try:
            signature.bind(robot, **arguments, **keywords)
        except TypeError as error:
            if not signature.parameters:
                raise InputError(f"{self} is made with the robot. Give {self.name}() a parameter for it.") from None
            given = f"{self.kind}_settings" if self.kind in ("controller", "backend") else "the scenario's sections"
            raise InputError(f"{given} do not fit {self.name}{signature}: {error}.") from None
        return self.factory(robot, **arguments, **keywords)

    @cached_property
    def _parameters(self) -> dict[str, type]:
        return {name: kind for name, kind in annotated_classes(self.factory).items() if name != "return"}


def annotated_classes(function: Any) -> dict[str, type]:
    """The parameters, and `return`, whose annotation is a plain class. One that cannot be resolved is left out."""
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return {}
    annotations = {name: each.annotation for name, each in signature.parameters.items()}
    module = sys.modules.get(getattr(function, "__module__", ""))
    classes = {}
    for name, annotation in (annotations | {"return": signature.return_annotation}).items():
        if isinstance(annotation, str):
            first, *rest = annotation.split(".")
            annotation = getattr(module, first, None)
            for attribute in rest:
                annotation = getattr(annotation, attribute, None)
        is_plain = isinstance(annotation, type) and not hasattr(annotation, "__origin__")
        if is_plain and annotation not in (signature.empty, Any):
            classes[name] = annotation
    return classes
