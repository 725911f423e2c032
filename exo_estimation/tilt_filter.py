"""The direction of gravity and the gyro's bias, from an IMU."""

import math

import numpy as np
from numba import njit
from pydantic import Field

from exo_dynamics.anthropometry import GRAVITY
from exo_dynamics.arrays import Array
from exo_dynamics.settings import Settings

_AT_REST = np.zeros(3)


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
        self._period = period
        noises = (settings.gyro_noise, settings.bias_drift, settings.accelerometer_noise)
        self._process = np.repeat(noises, 3) ** 2 * period
        self._measurement = settings.velocity_noise**2 / period
        self.reset()

    def reset(self) -> None:
        self._state = np.zeros(9)
        self._covariance = np.diag(np.repeat([0.1, self._settings.initial_bias, 0.05], 3) ** 2)
        self._started = False

    def step(self, gyro: Array, accelerometer: Array, velocity: Array = _AT_REST) -> None:
        """rad/s, m/s² and m/s."""
        if not self._started:
            # A sensor that does not read about 1 g is being shaken, and upright is then the better guess.
            length = np.linalg.norm(accelerometer)
            self._state[:3] = accelerometer / length if abs(length - GRAVITY) < 1.0 else (0, 0, 1)
            self._started = True
        _step(
            self._state, self._covariance, self._process, self._measurement, self._period, gyro, accelerometer, velocity
        )

    @property
    def up(self) -> Array:
        return self._state[:3].copy()

    @property
    def gyro_bias(self) -> Array:
        """rad/s."""
        return self._state[3:6].copy()

    @property
    def pitch(self) -> float:
        """Of yaw, pitch and roll, rad; positive when the x axis dips."""
        x, y, z = self._state[:3].tolist()
        return math.atan2(-x, math.hypot(y, z))


@njit(cache=True)
def _step(
    state: Array,
    covariance: Array,
    process: Array,
    measurement: float,
    period: float,
    gyro: Array,
    accelerometer: Array,
    velocity: Array,
) -> None:
    rate = gyro - state[3:6]
    transition = np.eye(9)
    for i in range(3):
        j, k = (i + 1) % 3, (i + 2) % 3
        for block in (0, 6):  # both vectors turn against the sensor: ẋ = x × (gyro − bias)
            transition[block + i, block + j] = rate[k] * period
            transition[block + i, block + k] = -rate[j] * period
            transition[block + i, 3 + j] = state[block + k] * period
            transition[block + i, 3 + k] = -state[block + j] * period
        transition[6 + i, i] = -GRAVITY * period
    _turn(state[:3], rate, period)
    _turn(state[6:], rate, period)
    covariance[:] = transition @ covariance @ transition.T
    for i in range(9):
        covariance[i, i] += process[i]
    for i in range(3):
        state[6 + i] += (accelerometer[i] - GRAVITY * state[i]) * period

    for axis in range(3):
        column = covariance[6 + axis].copy()
        spread, surprise = column[6 + axis] + measurement, velocity[axis] - state[6 + axis]
        for i in range(9):
            state[i] += column[i] * surprise / spread
            for j in range(i + 1):
                covariance[i, j] -= column[i] * column[j] / spread
                covariance[j, i] = covariance[i, j]
    length = math.sqrt(state[0] ** 2 + state[1] ** 2 + state[2] ** 2)
    for i in range(3):
        state[i] /= length


@njit(cache=True)
def _turn(vector: Array, rate: Array, period: float) -> None:
    """How a vector that is fixed in the world looks one period later, to second order."""
    a, b, c = rate[0] * period, rate[1] * period, rate[2] * period
    x, y, z = vector[1] * c - vector[2] * b, vector[2] * a - vector[0] * c, vector[0] * b - vector[1] * a
    vector[0] += x + (y * c - z * b) / 2
    vector[1] += y + (z * a - x * c) / 2
    vector[2] += z + (x * b - y * a) / 2
