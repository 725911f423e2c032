"""The direction of gravity and the gyro's bias, from an IMU.

An extended Kalman filter on the up direction, the gyro's bias and the IMU's velocity, all in base axes. It does not
take the accelerometer for gravity, as walking would fool it. A wrong tilt makes the integrated velocity run away from
the one that the legs give (or from zero), and that is what corrects it.
"""

import math
from collections.abc import Sequence

import numpy as np
from pydantic import Field

from exo_core.arrays import Array
from exo_core.kernels import Record, formula, in_place_kernel, record
from exo_core.settings import Settings
from exo_dynamics.anthropometry import GRAVITY
from exo_dynamics.models.vectors import Vector, X, Y, Z, cross, dot, minus, plus, scaled, store, times, vector

_UP, _BIAS, _VELOCITY, _STATES = 0, 3, 6, 9  # where each part starts in the covariance, and its size
_FIRST_TILT_ERROR, _FIRST_VELOCITY_ERROR = 0.1, 0.05  # rad and m/s
_SHAKEN = 1.0  # m/s² between the accelerometer and 1 g
_SQUARE = (float, (_STATES, _STATES))
TILT = record(
    period=float,  # s
    imu_rotation=(float, (3, 3)),  # from the IMU's axes to the base's
    imu_position=(float, 3),  # m from the base
    process_variance=(float, _STATES),
    measurement_variance=float,
    measured_velocity=(float, 3),  # of the IMU, m/s. Whoever knows the legs writes it, for the next step
    up=(float, 3),  # a unit vector; zero before the first step
    bias=(float, 3),  # rad/s
    velocity=(float, 3),  # m/s
    covariance=_SQUARE,
    change=_SQUARE,  # the transition matrix, less the identity
    room=_SQUARE,  # to work in
)


class TiltFilterSettings(Settings):
    """The noises that the tilt filter assumes."""

    gyro_noise: float = Field(1e-3, gt=0, description="With scale errors, rad/s/√Hz")
    bias_drift: float = Field(1e-4, gt=0, description="rad/s²/√Hz")
    accelerometer_noise: float = Field(0.02, gt=0, description="m/s²/√Hz")
    velocity_noise: float = Field(0.03, gt=0, description="Of the velocity that `step` is given, m/s/√Hz")
    initial_bias: float = Field(0.02, gt=0, description="rad/s")


def set_up_tilt(
    tilt: np.ndarray, period: float, settings: TiltFilterSettings, imu_rotation: Array, imu_position: Sequence[float]
) -> None:
    """Fill in new `TILT` records."""
    tilt["period"] = period
    tilt["imu_rotation"] = imu_rotation
    tilt["imu_position"] = imu_position
    noises = settings.gyro_noise, settings.bias_drift, settings.accelerometer_noise
    tilt["process_variance"] = np.repeat(noises, 3) ** 2 * period
    tilt["measurement_variance"] = settings.velocity_noise**2 / period
    tilt["covariance"] = np.diag(np.repeat([_FIRST_TILT_ERROR, settings.initial_bias, _FIRST_VELOCITY_ERROR], 3) ** 2)


@formula
def in_base_axes(tilt: Record, angular_velocity: Array, linear_acceleration: Array) -> tuple[Vector, Vector]:
    """The gyro's reading (rad/s) and the accelerometer's (m/s²), turned from the IMU's own axes."""
    return times(tilt.imu_rotation, angular_velocity), times(tilt.imu_rotation, linear_acceleration)


@formula
def roll_and_pitch(tilt: Record) -> tuple[float, float]:
    """The base's, as URDF defines them, rad."""
    return math.atan2(tilt.up[Y], tilt.up[Z]), math.atan2(-tilt.up[X], math.hypot(tilt.up[Y], tilt.up[Z]))


@in_place_kernel
def step_tilt(tilt: Record, gyro: Vector, force: Vector) -> Vector:
    """One period, from the readings `in_base_axes`. Returns the base's rate of turn, free of the bias, rad/s."""
    if dot(tilt.up, tilt.up) == 0:
        # A sensor that does not read about 1 g is being shaken, and upright is then the better guess.
        length = math.sqrt(dot(force, force))
        store(tilt.up, scaled(force, 1 / length) if abs(length - GRAVITY) < _SHAKEN else (0.0, 0.0, 1.0))
    turn = scaled(minus(gyro, tilt.bias), tilt.period)
    _predict_covariance(tilt, turn)
    store(tilt.up, _after_turn(vector(tilt.up), turn))
    acceleration = plus(force, tilt.up, -GRAVITY)
    store(tilt.velocity, plus(_after_turn(vector(tilt.velocity), turn), acceleration, tilt.period))
    for axis in range(3):
        _correct(tilt, axis)
    store(tilt.up, scaled(tilt.up, 1 / math.sqrt(dot(tilt.up, tilt.up))))
    return minus(gyro, tilt.bias)


@formula
def _after_turn(fixed: Vector, turn: Vector) -> Vector:
    """How a vector that is fixed in the world looks after the base's `turn` (rad), to second order."""
    first = cross(fixed, turn)
    return plus(fixed, plus(first, cross(first, turn), 0.5))


@formula
def _predict_covariance(tilt: Record, turn: Vector) -> None:
    """Up and velocity both turn against the base: ẋ = x × (gyro − bias)."""
    for part, value in ((_UP, vector(tilt.up)), (_VELOCITY, vector(tilt.velocity))):
        _store_cross_matrix(tilt.change, part, part, scaled(turn, -1.0))
        _store_cross_matrix(tilt.change, part, _BIAS, scaled(value, -tilt.period))
    for axis in range(3):
        tilt.change[_VELOCITY + axis, _UP + axis] = -GRAVITY * tilt.period
    _propagate(tilt.change, tilt.covariance, tilt.room)
    _propagate(tilt.change, tilt.room, tilt.covariance)
    for i in range(_STATES):
        tilt.covariance[i, i] += tilt.process_variance[i]


@formula
def _store_cross_matrix(matrix: Array, row: int, column: int, a: Vector) -> None:
    """The 3 × 3 block that multiplies like `a ×`."""
    store(matrix[row + X], (0.0, -a[Z], a[Y]), column)
    store(matrix[row + Y], (a[Z], 0.0, -a[X]), column)
    store(matrix[row + Z], (-a[Y], a[X], 0.0), column)


@formula
def _propagate(change: Array, matrix: Array, result: Array) -> None:
    """result = ((1 + change) · matrix)ᵀ, for a sparse `change`."""
    for i in range(_STATES):
        for j in range(_STATES):
            result[j, i] = matrix[i, j]
        for k in range(_STATES):
            if change[i, k] != 0:
                for j in range(_STATES):
                    result[j, i] += change[i, k] * matrix[k, j]


@formula
def _correct(tilt: Record, axis: int) -> None:
    """The Kalman update by one axis of the measured velocity."""
    covariance, with_velocity = tilt.covariance, tilt.room[0]
    store(with_velocity, covariance[_VELOCITY + axis])
    variance = with_velocity[_VELOCITY + axis] + tilt.measurement_variance
    surprise = (tilt.measured_velocity[axis] - tilt.velocity[axis]) / variance
    store(tilt.up, plus(tilt.up, vector(with_velocity, _UP), surprise))
    store(tilt.bias, plus(tilt.bias, vector(with_velocity, _BIAS), surprise))
    store(tilt.velocity, plus(tilt.velocity, vector(with_velocity, _VELOCITY), surprise))
    for i in range(_STATES):
        gain = with_velocity[i] / variance
        for j in range(i + 1):
            covariance[i, j] -= gain * with_velocity[j]
            covariance[j, i] = covariance[i, j]
