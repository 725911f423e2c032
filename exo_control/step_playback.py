"""Plays planned steps as the pilot releases them, and holds the pose in between."""

import math

import numpy as np

from exo_dynamics.arrays import Array
from exo_fsm.step_signals import LIFT_OFF, OTHER_LEG, SHIFTED, STEP, TOUCHDOWN, WEIGHT_SHIFT, StepPhase, StepPlan
from exo_planner.steps.quintics import Quintics


class StepPlayback:
    """The reference is C² throughout: a quintic fills every gap, however small, and it pauses only at rest.

    It keeps its own time, so a late phase or plan delays a motion and never makes it jump.
    """

    def __init__(self, pose: Array) -> None:
        self._trajectory = Quintics.between(pose, pose, 1.0)
        self._request, self._leg, self._released = 0, "left", True
        self._time = self._end = self._shift = self._lift_off = self._touchdown = -1.0

    def advance(self, interval: float, phase: StepPhase, plan: StepPlan) -> Array:
        """After `interval` (s). Rows: the joints' position, velocity and acceleration."""
        moving = phase.state in (WEIGHT_SHIFT, SHIFTED, STEP)
        if moving and self._time >= self._end and self._request != phase.request == plan.request and not plan.refusal:
            self._begin(plan)
        self._released |= phase.state == STEP and phase.request == self._request
        self._time = min(self._time + interval, self._end if self._released else self._lift_off)
        return self._trajectory.at(self._time)

    @property
    def next_leg(self) -> str:
        """The one that swings, or after touchdown the one that will."""
        return self._leg if self._time < self._touchdown else OTHER_LEG[self._leg]

    @property
    def grounded(self) -> float:
        """1 while that leg may bear load. It falls to 0 over the second half of the weight shift."""
        if self._time >= self._touchdown:
            return 1.0
        return 1 - ease(2 * (self._time - self._shift) / (self._lift_off - self._shift) - 1)

    @property
    def swing_share(self) -> float:
        """From 0 at lift-off to 1 at touchdown; 0 with both feet down."""
        if not self._lift_off < self._time < self._touchdown:
            return 0.0
        return (self._time - self._lift_off) / (self._touchdown - self._lift_off)

    def _begin(self, plan: StepPlan) -> None:
        tables = (plan.knot_position, plan.knot_velocity, plan.knot_acceleration)
        knots = np.stack([table.reshape(len(plan.knot_time), -1) for table in tables], axis=1)
        gap = Quintics.between(self._trajectory.knots[-1, 0], knots[0, 0], plan.gap_duration)
        self._trajectory = gap.then(Quintics(plan.knot_time, knots))
        marks = self._trajectory.times[[1, LIFT_OFF + 1, TOUCHDOWN + 1, -1]].tolist()
        self._shift, self._lift_off, self._touchdown, self._end = marks
        self._request, self._leg, self._released, self._time = plan.request, plan.leg, False, 0.0


def ease(share: float) -> float:
    """Smoothly from 0 to 1."""
    return math.sin(math.pi / 2 * min(max(share, 0.0), 1.0)) ** 2
