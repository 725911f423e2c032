"""The shape of an estimator, state machine, planner or controller."""

from collections.abc import Callable
from typing import Any, Protocol


class Stage(Protocol):
    """A plain object that reads no clock and does no I/O, so that a recording replays exactly.

    The parameter names of `step` are its wiring: any of `sensors`, `state`, `phase` and `plan`. It returns a new
    signal each cycle. `reset` forgets everything that `step` has seen.
    """

    def reset(self) -> None: ...

    @property
    def step(self) -> Callable[..., Any]: ...
