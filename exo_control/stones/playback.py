"""Plays planned steps as the pilot releases them, and holds the pose in between."""

import numpy as np

from exo_core.arrays import Array
from exo_core.trajectories.easing import cosine_ramp
from exo_core.trajectories.quintics import Quintics
from exo_fsm.stones.step_signals import LIFT_OFF, OTHER_LEG, SHIFTED, STEP, TOUCHDOWN, WEIGHT_SHIFT, StepPhase, StepPlan

_HOVER, _SETTING_DOWN = 0.013, 0.35  # m, and the s after the planned touchdown in which they are given up


class StepPlayback:
    """The reference is C² throughout: a quintic fills every gap, however small, and it pauses only at rest.

    It keeps its own time, so a late phase or plan delays a motion and never makes it jump.
    """

    def __init__(self, pose: Array) -> None:
        self._trajectory = Quintics.between(pose, pose, 1.0)
        self._request = 0
        self._leg = "left"
        self._released = True
        self._time = self._end = self._shift = self._lift_off = self._down = -1.0

    def advance(self, interval: float, phase: StepPhase, plan: StepPlan) -> Array:
        """After `interval` (s). Rows: the joints' position, velocity and acceleration."""
        moving = phase.state in (WEIGHT_SHIFT, SHIFTED, STEP)
        if moving and self._time >= self._end and self._request != phase.request == plan.request and not plan.refusal:
            self._begin(plan)
        self._released |= phase.state == STEP and phase.request == self._request
        self._time = min(self._time + interval, self._end if self._released else self._lift_off)
        return self._trajectory.at(self._time)

    @property
    def started(self) -> bool:
        """Whether any step has been played yet."""
        return self._request != 0

    @property
    def next_leg(self) -> str:
        """The one that swings, or once it is down the one that will."""
        return self._leg if self._time < self._down else OTHER_LEG[self._leg]

    @property
    def grounded(self) -> float:
        """1 while that leg may bear load. It falls to 0 over the weight shift."""
        if self._time >= self._down:
            return 1.0
        return 1 - cosine_ramp((self._time - self._shift) / (self._lift_off - self._shift))

    @property
    def aloft(self) -> float:
        """Rises from 0 to 1 early in the swing, and is 0 again once the foot is down."""
        if self._time >= self._down:
            return 0.0
        return cosine_ramp(4 * (self._time - self._lift_off) / (self._down - self._lift_off))

    @property
    def hover(self) -> float:
        """m above the planned way. The foot stops over its target, and is only then set down."""
        return _HOVER * cosine_ramp((self._down - self._time) / _SETTING_DOWN)

    def _begin(self, plan: StepPlan) -> None:
        tables = (plan.knot_position, plan.knot_velocity, plan.knot_acceleration)
        knots = np.stack([table.reshape(len(plan.knot_time), -1) for table in tables], axis=1)
        gap = Quintics.between(self._trajectory.knots[-1, 0], knots[0, 0], plan.gap_duration)
        self._trajectory = gap.then(Quintics(plan.knot_time, knots))
        marks = self._trajectory.times[[1, LIFT_OFF + 1, TOUCHDOWN + 1, -1]].tolist()
        self._shift, self._lift_off, touchdown, end = marks
        self._down = touchdown + _SETTING_DOWN
        self._end = max(end, self._down)
        self._request = plan.request
        self._leg = plan.leg
        self._released = False
        self._time = 0.0
