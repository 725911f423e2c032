"""The Kalman filter of one coordinate (a joint, or x, z or pitch of the base), once its gain has settled.

Each step is then one product: new estimate = update · (old estimate, measurement). Both have a position, a velocity
and an acceleration. Filters differ only in their `update`.
"""

import numpy as np
from scipy.linalg import solve_discrete_are

from exo_core.arrays import Array
from exo_core.kernels import Record, formula, record
from exo_dynamics.models.vectors import Vector, dot, store, vector

TRACK = record(update=(float, (3, 6)), estimate=(float, 3), started=bool)
POSITION, VELOCITY, ACCELERATION = range(3)
MEASURED = 3  # the column of `update` at which the measurement starts


def constant_acceleration(period: float) -> Array:
    """The matrix that takes a position, a velocity and an acceleration one `period` (s) on."""
    return np.array([[1, period, period**2 / 2], [0, 1, period], [0, 0, 1]])


def steady_update(transition: Array, process: Array, noises: tuple[float, ...]) -> Array:
    """A track's `update`, for a state of two or three of position, velocity and acceleration.

    `process` is the covariance that a step adds. `noises` are the standard deviations of what is measured: the
    position, the velocity and, if there is a third, the acceleration.
    """
    states, measurement = len(transition), np.diag(noises) ** 2
    observation = np.eye(len(noises), states)
    predicted = solve_discrete_are(transition.T, observation.T, process, measurement)
    gain = np.linalg.solve(observation @ predicted @ observation.T + measurement, observation @ predicted).T
    update = np.zeros(TRACK["update"].shape)
    update[:states, :states] = (np.eye(states) - gain @ observation) @ transition
    update[:states, MEASURED : MEASURED + len(noises)] = gain
    return update


@formula
def start_track(track: Record, measured: Vector) -> None:
    """Start at the measured position and velocity, with no acceleration."""
    store(track.estimate, (measured[POSITION], measured[VELOCITY], 0.0))
    track.started = True


@formula
def step_track(track: Record, measured: Vector) -> Vector:
    """The new estimate of position, velocity and acceleration, from their measurement."""
    if not track.started:
        start_track(track, measured)
    before = vector(track.estimate)
    for row in range(3):
        track.estimate[row] = dot(track.update[row], before) + dot(vector(track.update[row], MEASURED), measured)
    return vector(track.estimate)
