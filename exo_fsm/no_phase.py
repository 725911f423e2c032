"""The state machine of a system that needs none."""

from dataclasses import dataclass

from exo_core.signals import State


@dataclass
class NoPhase:
    """It says nothing."""


class NoStateMachine:
    """It answers every state, so that the cycle is wired and watched as with any other."""

    def reset(self) -> None:
        pass

    def step(self, state: State) -> NoPhase:
        return NoPhase()
