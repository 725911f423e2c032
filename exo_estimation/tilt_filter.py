"""The direction of gravity and the gyro's bias, from an IMU."""

import math

import numpy as np
from pydantic import Field

from exo_core.arrays import Array
from exo_core.kernels import kernel
from exo_core.settings import Settings
from exo_dynamics.anthropometry import GRAVITY

_AT_REST = np.zeros(3)
STATE, _PROCESS, _CONSTANTS = range(9, 12)  # the rows of `memory` that follow the covariance


class TiltFilterSettings(Settings):
    gyro_noise: float = Field(1e-3, gt=0, description="With scale errors, rad/s/√Hz")
    bias_drift: float = Field(1e-4, gt=0, description="rad/s²/√Hz")
    accelerometer_noise: float = Field(0.02, gt=0, description="m/s²/√Hz")
    velocity_noise: float = Field(0.03, gt=0, description="Of the velocity that `step` is given, m/s/√Hz")
    initial_bias: float = Field(0.02, gt=0, description="rad/s")


class TiltFilter:
    """An extended Kalman filter on the up direction, the gyro's bias and the velocity, all in the sensor's axes.

    It does not take the accelerometer for gravity, as walking would fool it. A wrong tilt makes the integrated
    velocity run away from the one that the legs give (or from zero), and that is what corrects it.
    """

    def __init__(self, period: float, settings: TiltFilterSettings | None = None) -> None:
        self._settings = settings = settings or TiltFilterSettings()
        self.memory = np.zeros((_CONSTANTS + 1, 9))
        noises = (settings.gyro_noise, settings.bias_drift, settings.accelerometer_noise)
        self.memory[_PROCESS] = np.repeat(noises, 3) ** 2 * period
        self.memory[_CONSTANTS, :2] = period, settings.velocity_noise**2 / period
        self._state = self.memory[STATE]
        self.reset()

    def reset(self) -> None:
        self._state[:] = 0.0
        self.memory[:STATE] = np.diag(np.repeat([0.1, self._settings.initial_bias, 0.05], 3) ** 2)

    def step(self, gyro: Array, accelerometer: Array, velocity: Array = _AT_REST) -> None:
        """rad/s, m/s² and m/s."""
        step_tilt(self.memory, gyro, accelerometer, velocity)

    @property
    def up(self) -> Array:
        return self._state[:3].copy()

    @property
    def gyro_bias(self) -> Array:
        """rad/s."""
        return self._state[3:6].copy()


@kernel
def step_tilt(memory: Array, gyro: Array, accelerometer: Array, velocity: Array) -> None:
    """`TiltFilter.step` for other kernels."""
    covariance, state, process = memory[:STATE], memory[STATE], memory[_PROCESS]
    period, measurement = memory[_CONSTANTS, 0], memory[_CONSTANTS, 1]
    if state[0] == state[1] == state[2] == 0:
        # A sensor that does not read about 1 g is being shaken, and upright is then the better guess.
        length = math.sqrt(accelerometer[0] ** 2 + accelerometer[1] ** 2 + accelerometer[2] ** 2)
        for i in range(3):
            state[i] = accelerometer[i] / length if abs(length - GRAVITY) < 1.0 else 1.0 * (i == 2)
    work = np.zeros((20, 9))
    change, product, rate, column = work[:9], work[9:18], work[18], work[19]
    for i in range(3):
        rate[i] = gyro[i] - state[3 + i]
    for i in range(3):
        j, k = (i + 1) % 3, (i + 2) % 3
        for block in (0, 6):  # both vectors turn against the sensor: ẋ = x × (gyro − bias)
            change[block + i, block + j] = rate[k] * period
            change[block + i, block + k] = -rate[j] * period
            change[block + i, 3 + j] = state[block + k] * period
            change[block + i, 3 + k] = -state[block + j] * period
        change[6 + i, i] = -GRAVITY * period
    _turn(state[:3], rate, period)
    _turn(state[6:], rate, period)
    _propagate(change, covariance, product)
    _propagate(change, product, covariance)
    for i in range(9):
        covariance[i, i] += process[i]
    for i in range(3):
        state[6 + i] += (accelerometer[i] - GRAVITY * state[i]) * period

    for axis in range(3):
        for i in range(9):
            column[i] = covariance[6 + axis, i]
        spread, surprise = column[6 + axis] + measurement, velocity[axis] - state[6 + axis]
        for i in range(9):
            state[i] += column[i] * surprise / spread
            for j in range(i + 1):
                covariance[i, j] -= column[i] * column[j] / spread
                covariance[j, i] = covariance[i, j]
    length = math.sqrt(state[0] ** 2 + state[1] ** 2 + state[2] ** 2)
    for i in range(3):
        state[i] /= length


@kernel
def _propagate(change: Array, matrix: Array, result: Array) -> None:
    """result = ((1 + change) · matrix)ᵀ, for a sparse `change`."""
    for i in range(9):
        for j in range(9):
            result[j, i] = matrix[i, j]
        for k in range(9):
            if change[i, k] != 0:
                for j in range(9):
                    result[j, i] += change[i, k] * matrix[k, j]


@kernel
def _turn(vector: Array, rate: Array, period: float) -> None:
    """How a vector that is fixed in the world looks one period later, to second order."""
    a, b, c = rate[0] * period, rate[1] * period, rate[2] * period
    x, y, z = vector[1] * c - vector[2] * b, vector[2] * a - vector[0] * c, vector[0] * b - vector[1] * a
    vector[0] += x + (y * c - z * b) / 2
    vector[1] += y + (z * a - x * c) / 2
    vector[2] += z + (x * b - y * a) / 2
