"""Step libraries: every transition between the sizes on a menu (the Symbitron thesis, section 2.1.4)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from exo_core.arrays import Array
from exo_fsm.stones.step_signals import CLOSING, INTERMEDIATE, OPENING
from exo_fsm.stones.step_sizes import Size
from exo_planner.stones.generator import Refusal, Step, StepGenerator


class Transition(NamedTuple):
    """Sizes count from 1. An opening step has no previous one, and a closing step no size: those are "" and 0."""

    previous_type: str
    previous_size: int
    step_type: str
    size: int

    def __str__(self) -> str:
        own = f"{self.step_type} {self.size}" if self.size else self.step_type
        return own + (f" after {self.previous_type} {self.previous_size}" if self.previous_type else "")


def transitions(count: int) -> list[Transition]:
    """For a menu of `count` sizes. Four give 4 opening, 16 + 16 intermediate and 8 closing steps."""
    sizes = range(1, count + 1)
    stances = [(kind, size) for kind in (OPENING, INTERMEDIATE) for size in sizes]
    return [
        *(Transition("", 0, OPENING, size) for size in sizes),
        *(Transition(*stance, INTERMEDIATE, size) for stance in stances for size in sizes),
        *(Transition(*stance, CLOSING, 0) for stance in stances),
    ]


class StepLibrary:
    """Each step serves both legs, mirrored. One that is not yet in `steps` is optimised when it is asked for."""

    def __init__(self, name: str, sizes: Sequence[Size], generator: StepGenerator) -> None:
        self.name, self.sizes, self.generator = name, tuple(sizes), generator
        self.transitions = transitions(len(sizes))
        self.steps: dict[Transition, Step] = {}

    def size(self, transition: Transition) -> Array:
        """Length, width and height, m."""
        return np.array([*self.sizes[transition.size - 1], 0]) if transition.size else self.generator.closing_size

    def durations(self, transition: Transition) -> tuple[float, float]:
        """Of the weight shift, and of the step by eq. 6, s. A closing step has no length to go by."""
        previous = self.sizes[transition.previous_size - 1][0] if transition.previous_type else 0.0
        settings, length = self.generator.settings, float(self.size(transition)[0])
        return self.generator.shift_duration(previous), length / settings.virtual_velocity or settings.shortest_step

    def get(self, transition: Transition) -> Step | Refusal:
        """The stored step, or else a newly optimised one, which is then kept."""
        if transition not in self.steps:
            step = self._optimise(transition)
            if isinstance(step, Refusal):
                return step
            self.steps[transition] = step
        return self.steps[transition]

    def _optimise(self, transition: Transition) -> Step | Refusal:
        generator, start = self.generator, self.generator.neutral
        if transition.previous_type:
            # An intermediate step ends a little differently after each size. One stands for all; the rest leave a gap.
            size = transition.previous_size
            after = ("", 0) if transition.previous_type == OPENING else (OPENING, size)
            before = self.get(Transition(*after, transition.previous_type, size))
            if isinstance(before, Refusal):
                return before
            start = generator.pose_after(before)
        closing = transition.step_type == CLOSING
        return generator.step(start, self.size(transition), "right", closing, self.durations(transition))
