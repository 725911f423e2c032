"""What a stage lacks of its robot and its neighbours. It is refused by name before anything moves."""

import inspect
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, fields, is_dataclass
from typing import Any

from exo_bringup.parts.lineup import Lineup
from exo_bringup.parts.part import Part, annotated_classes
from exo_core.errors import InputError, choices_hint
from exo_core.signals import State
from exo_dynamics.robot import Robot

ALWAYS_FILLED = ("time", "position", "velocity")
# What each stage's `step` may take, beside `log` and the channels.
INPUTS = {
    "estimator": ("sensors", "phase", "plan"),
    "fsm": ("sensors", "state", "plan"),
    "planner": ("sensors", "state", "phase"),
    "controller": ("sensors", "state", "phase", "plan"),
}
_MAKERS = {"phase": "fsm", "plan": "planner"}
_SENSOR_WORDS = {"imu": "an IMU", "feet": "foot sensors", "link_torque": "a torque sensor in every drive"}


@dataclass(frozen=True)
class Fit:
    """One scenario's robot, stages and channels."""

    system: object
    robot: Robot
    lineup: Lineup
    channel_groups: Collection[str]

    def require(self, part: Part, step: Callable[..., Any] | None = None) -> None:
        """Raises InputError with all that it lacks. `step` is that of the stage, once it has been made."""
        if lacking := self.lacks(part, step):
            raise InputError("\n  ".join([f"{part} does not fit this scenario.", *lacking]))

    def lacks(self, part: Part, step: Callable[..., Any] | None = None) -> list[str]:
        """A sentence for each cause, with its mend."""
        lacking = [*self._of_robot(part), *self._of_estimator(part)]
        for kind in part.systems.values():
            if not isinstance(self.system, kind):
                lacking.append(f"It works only within the system {kind.__name__}. Choose another {part.kind}.")
        return [*lacking, *self._of_inputs(part, step or getattr(part.product, "step", None))]

    def _of_robot(self, part: Part) -> Iterator[str]:
        robot, declared = self.robot, part.declared
        if joints := [name for name in declared.joints if name not in robot.names]:
            yield (
                f"It needs a drive at {', '.join(joints)}, and {robot.name} drives only {', '.join(robot.names)}. "
                "Choose another robot, or parts that suit this one: `exo list` shows them."
            )
        for name, drive in robot.drives.items() if declared.modes else ():
            if drive.mode not in declared.modes and name in (declared.joints or robot.names):
                yield (
                    f"It needs {name} in {' or '.join(declared.modes)} mode, not in {drive.mode} mode. "
                    f"Set robot.overrides.joints.{name}.drive.mode."
                )
        if sensors := [_SENSOR_WORDS.get(name, name) for name in declared.sensors if name not in robot.sensors]:
            yield f"It needs {' and '.join(sensors)}, which {robot.path} does not have. Choose another {part.kind}."

    def _of_estimator(self, part: Part) -> Iterator[str]:
        known = [field.name for field in fields(State)]
        for name in (*part.declared.reads, *part.declared.fills):
            if name not in known:
                yield f"It declares '{name}', which is no field of State. {choices_hint(name, known)}"
        estimator = self.lineup.part("estimator")
        filled = (*ALWAYS_FILLED, *estimator.declared.fills)
        if unfilled := [f"state.{name}" for name in part.declared.reads if name in known and name not in filled]:
            yield (
                f"It needs {', '.join(unfilled)}, which {estimator} does not fill. Choose another stages.estimator, "
                "or add them to that one's `declare(fills=…)`."
            )

    def _of_inputs(self, part: Part, step: Callable[..., Any] | None) -> Iterator[str]:
        if not callable(step):
            return
        offered = [*INPUTS[part.kind], "log", *self.channel_groups]
        wanted = annotated_classes(step)
        for name in [name for name in inspect.signature(step).parameters if name != "self"]:
            if name not in offered:
                yield (
                    f"Its step() takes '{name}', which is neither a signal that it can have nor a channel of the "
                    f"scenario's `sensors`. {choices_hint(name, offered)}"
                )
            elif name == "plan" and "planner" not in self.lineup.names:
                yield "Its step() takes a plan, and there is no planner. Set stages.planner."
            elif name in _MAKERS and name in wanted:
                maker = self.lineup.part(_MAKERS[name])
                if absent := sorted(_fields_of(wanted[name]) - set(dir(maker.gives)) - _fields_of(maker.gives)):
                    yield (
                        f"It needs a {name} like {wanted[name].__name__}, and that of {maker} has no "
                        f"{', '.join(absent)}. Choose another stages.{maker.kind}."
                    )


def output_class(part: Part) -> type:
    """A state machine's phase class, or a planner's plan class. Raises InputError for one that cannot be sent."""
    kind = part.gives
    if kind is None or not is_dataclass(kind):
        raise InputError(f"{part} does not say what it gives. Annotate its step() as returning a dataclass.")
    try:
        kind()
    except TypeError:
        raise InputError(
            f"{part}: give each field of {kind.__name__} a default. The first cycle gets those, before any is made."
        ) from None
    return kind


def _fields_of(kind: Any) -> set[str]:
    """Of a dataclass, or of a protocol that names what is read."""
    if is_dataclass(kind):
        return {field.name for field in fields(kind)}
    properties = {name for name, member in getattr(kind, "__dict__", {}).items() if isinstance(member, property)}
    return properties | set(getattr(kind, "__annotations__", ()))
