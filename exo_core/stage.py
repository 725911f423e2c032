"""The shape of an estimator, state machine, planner or controller, and what each says of itself."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

Factory = TypeVar("Factory", bound=Callable[..., Any])


class Stage(Protocol):
    """A plain object that reads no clock and does no I/O, so that a recording replays exactly.

    The parameter names of `step` are its wiring: any of `sensors`, `state`, `phase`, `plan`, `log` and the names of
    the scenario's channels. It returns a new signal each cycle. `reset` forgets everything that `step` has seen.
    """

    def reset(self) -> None: ...

    @property
    def step(self) -> Callable[..., Any]: ...


@dataclass(frozen=True, kw_only=True)
class Declaration:
    """A decorator for a stage's class or factory. exo refuses a scenario that does not meet the needs stated here."""

    joints: Collection[str] = ()  # that the robot must drive
    modes: Collection[str] = ()  # one of which those drives must be in; with no `joints`, every drive
    sensors: Collection[str] = ()  # that the robot must have, by the names of `Robot.sensors`
    reads: Collection[str] = ()  # the fields of `State` that it needs, beyond time, position and velocity
    fills: Collection[str] = ()  # of an estimator: the fields of `State` that it gives, beyond those three
    gives: type | None = None  # its phase or plan class, where no annotation of `step` says so
    torqueless: bool = False  # under this controller the bridge sends no torque at all
    # This planner may take many periods over one step. It then skips to the newest inputs, always has a process of
    # its own in real time, and is not watched for lateness: its last plan must stay safe to follow.
    off_cycle: bool = False
    # For a state machine that runs by itself: the button that the bridge holds down while no controller drives.
    stopped_button: int | None = None
    button_ends_walk: bool = False  # this state machine finishes its step on a press, so the console offers one

    def __call__(self, factory: Factory) -> Factory:
        setattr(factory, "declaration", self)  # noqa: B010
        return factory


declare = Declaration


def declaration_of(factory: object) -> Declaration:
    """What `declare` said of it. A stage that says nothing needs nothing."""
    declared = getattr(factory, "declaration", None)
    return declared if isinstance(declared, Declaration) else Declaration()
