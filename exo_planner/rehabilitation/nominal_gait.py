"""The nominal gait: a starting step, a step that repeats, and a stopping step."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from exo_core.arrays import Array
from exo_dynamics.anthropometry import GRAVITY
from exo_fsm.rehabilitation.machine import RehabilitationPhase
from exo_planner.rehabilitation.gait_settings import NominalGaitSettings

# The columns of a step. The left leg swings, and positions are from the right sole's midpoint. Joints are signed by
# role, so the mirrored step has the same angles with the legs exchanged.
BASE_POSITION, COM, COM_VELOCITY = slice(0, 3), slice(3, 5), slice(5, 7)
JOINTS, SWING_JOINTS, STANCE_JOINTS = slice(7, 19), slice(7, 13), slice(13, 19)


@dataclass(frozen=True)
class NominalStep:
    """One swing, from lift-off to footfall."""

    duration: float  # s
    nodes: Array  # evenly spaced in time

    @cached_property
    def curve(self) -> Any:
        """`curve(times, order)`: the columns, or their derivative of that order."""
        from scipy.interpolate import make_interp_spline

        return make_interp_spline(np.linspace(0, self.duration, len(self.nodes)), self.nodes, k=5)


@dataclass(frozen=True)
class NominalGait:
    """What the gait optimiser found for one robot and patient."""

    settings: NominalGaitSettings
    com_height: float  # m
    pitch: float  # rad, of the pelvis
    standing: Array  # rad: the joints with the feet side by side
    steps: dict[str, NominalStep]  # by kind

    @property
    def omega(self) -> float:
        """The pendulum's natural frequency, 1/s."""
        return math.sqrt(GRAVITY / self.com_height)


def step_kind(phase: RehabilitationPhase) -> str:
    """Of this swing, or of the next."""
    return "first" if phase.steps_taken == 0 else "last" if phase.final_step else "middle"
