"""Raises a controller's gains from a set that suits any drive, and backs off when a motor torque starts to ring."""

import math

import numpy as np
from numba import njit

from exo_dynamics.arrays import Array

_RISE_TIME = 2.5  # s from the cautious gains to the full ones
_LOWEST_FREQUENCY = 4.5  # Hz; gait itself is slower
_AMPLITUDE = 3.0  # Nm
_HALF_WAVES = 5  # in a row that do not die away, as the ringing after a heel strike does
_DECAY = 0.8  # from one wave to the next
_BACK_OFF = 0.5
_SETTLING = 0.5  # s after a reset in which the robot takes up its own weight, and may bounce
_CAUTION = 8.0  # each oscillation slows the way back up by this factor


class OscillationGuard:
    """`level` runs from 0 (cautious) to 1. Each oscillation halves it, and it then recovers ever more slowly."""

    def __init__(self, joints: int, period: float) -> None:
        self._period = period
        # By joint: the torque's trend, then the current half-wave's signed peak and age, the two peaks before it,
        # and how many half-waves in a row have counted.
        self._waves = np.zeros((joints, 6))
        self.reset()

    def reset(self) -> None:
        self._waves[:] = 0.0
        self._waves[:, 0] = math.nan
        self.level, self._rise, self._age = 0.0, self._period / _RISE_TIME, 0.0
        self.ringing = -1  # the joint that rang last, until the gains are whole again

    def step(self, effort: Array) -> None:
        joint = _ringing_joint(self._waves, effort, self._period)
        self._age += self._period
        if self._age < _SETTLING:
            return
        if joint >= 0:
            self.ringing, self.level, self._rise = joint, _BACK_OFF * self.level, self._rise / _CAUTION
        self.level = min(self.level + self._rise, 1.0)
        if self.level == 1:
            self.ringing = -1


@njit(cache=True)
def _ringing_joint(waves: Array, effort: Array, period: float) -> int:
    for joint in range(len(effort)):
        trend, peak, age, previous, before, count = waves[joint]
        trend = effort[joint] if math.isnan(trend) else trend
        trend += (effort[joint] - trend) * (1 - math.exp(-2 * math.pi * _LOWEST_FREQUENCY * period))
        ripple, age = effort[joint] - trend, age + period
        if ripple * peak < 0:
            sustained = abs(peak) > max(_AMPLITUDE, _DECAY * before) and age < 0.5 / _LOWEST_FREQUENCY
            count, before, previous, peak, age = (count + 1) * sustained, previous, abs(peak), 0.0, 0.0
        waves[joint] = trend, ripple if abs(ripple) > abs(peak) else peak, age, previous, before, count
        if count >= _HALF_WAVES:
            waves[:, 5] = 0.0
            return joint
    return -1
