"""The first release's path to `exo_fsm.stones.step_signals`, which programs may still import."""

from exo_fsm.stones.step_signals import StepPhase, StepPlan

__all__ = ["StepPhase", "StepPlan"]
